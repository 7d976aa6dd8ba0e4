import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { launcherKind } from "../../protocol/installation.ts";
import { branchedRepository } from "../support/branched-repository.ts";
import { PEER_GIT, sandboxWithPeer } from "../support/peer.ts";
import { Sandbox, SCANNING, until } from "../support/sandbox.ts";
import { writeScript } from "../support/settled-repository.ts";

const SOCKET = ".git/fsmonitor--daemon.ipc";
const SET_UPS = { global: "git config --global tgit.minFiles 1000; tgit enable --global", enabled: "tgit enable" };

const hasClient = (sandbox) => sandbox.run("git", ["version", "--build-options"]).stdout.includes("fsmonitor--daemon");

/** Every write is handed off, and the index has the daemon's token. */
async function lendingRepository(setUp, sandbox = sandboxWithPeer()) {
  const repository = branchedRepository(sandbox);
  repository.sh(`git config tgit.writes never; ${SET_UPS[setUp]}; tgit status`);
  await repository.untilWarm();
  for (const text of ["2", "33"]) await traced(repository, `echo ${text} >top; tgit commit -qam ${text}`);
  return repository;
}

/** Runs a shell line, waits for the end of its loan, and returns what Git has traced. */
async function traced(repository, line) {
  const file = `${repository.sandbox.root}/perf`;
  fs.rmSync(file, { force: true });
  const { status, stderr } = repository.run("sh", ["-ec", line], { env: { GIT_TRACE2_PERF: file } });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  await until(() => !fs.existsSync(repository.file(SOCKET)), "the socket to go");
  return fs.readFileSync(file, "utf8");
}

const hook = (repository, name, body) => writeScript(repository.sandbox, `repo/.git/hooks/${name}`, body);
const filesLookedAt = (trace) => [...trace.matchAll(/sum_lstat:(\d+)/g)].reduce((sum, [, count]) => sum + +count, 0);

test("a Git with no client for the socket keeps the hook", async ({ skip }) => {
  const sandbox = new Sandbox();
  if (hasClient(sandbox)) skip();
  const repository = await lendingRepository("global", sandbox);
  expect(await traced(repository, "echo 444 >top; tgit commit -qam three")).toContain("fsm_hook");
});

const canRelay = PEER_GIT && process.platform === "linux" && launcherKind() === "native";

describe.skipIf(!canRelay).each(["global", "enabled"])("Git's socket, %s", (setUp) => {
  test("a write and its children ask there, look at few files, and leave nothing", async () => {
    const repository = await lendingRepository(setUp);
    hook(repository, "pre-commit", "echo 22 >d/f; git add -u");
    const trace = await traced(repository, "echo 444 >top; tgit commit -qam three");
    expect(trace).toContain("fsm_client");
    expect(trace).not.toMatch(/fsm_hook|trivial-response/);
    expect(filesLookedAt(trace)).toBeLessThan(100);
    expect(repository.git("show", "--name-only", "--format=")).toBe("d/f\ntop\n");
    expect(fs.readdirSync(repository.sandbox.runtime).join()).not.toContain("listening");
  });

  test("a read makes no socket, which an editor that watches the git directory would see", async () => {
    const repository = await lendingRepository(setUp);
    expect(await traced(repository, "tgit submodule status; tgit stash list")).not.toContain("fsm_client");
  });

  test.for([
    ["stopped", "tgit fsmonitor--daemon stop"],
    ["killed", "kill -KILL $PID; while grep -qs ') [RSD] ' /proc/$PID/stat; do :; done"],
    ["frozen", "kill -STOP $PID"],
    ["killed, and the socket deleted", `kill -KILL $PID; rm ${SOCKET}`],
  ])("with the daemon %s meanwhile, Git sees an edit and starts no daemon", async ([, mishap]) => {
    const repository = await lendingRepository(setUp);
    const [pid] = repository.sandbox.daemonPids();
    hook(repository, "pre-commit", `PID=${pid}; ${mishap}; echo 22 >d/f; git add -u`);
    const trace = await traced(repository, "echo 444 >top; tgit commit -qam three");
    expect(trace).not.toMatch(/fsmonitor--daemon run/);
    expect(repository.git("show", "--name-only", "--format=")).toBe("d/f\ntop\n");
  });

  test("a child that marks a file assume-unchanged takes the monitor from the next", async () => {
    const repository = await lendingRepository(setUp);
    hook(repository, "post-commit", "git update-index --assume-unchanged top; echo mine >top; git switch -q other");
    const { stderr } = repository.run("tgit", ["commit", "-qm", "empty", "--allow-empty"]);
    expect(stderr).toContain("would be overwritten");
  });

  test("a child with another work tree, or with other rules for comparing, checks every file", async () => {
    const repository = await lendingRepository(setUp);
    repository.sh(`mkdir ../copy; cp -a top d many ../copy; echo 22 >../copy/d/f
      git config core.fileMode false; chmod +x many/1`);
    await traced(repository, "tgit add -u; tgit reset -q; tgit reset -q");
    const asked = ["--work-tree=../copy", "--config-env=core.fileMode=YES", "-c core.fileMode=true"];
    const lines = (options) =>
      asked.map((option) => `YES=true git ${options} ${option} status -s -uno -- d many/1`).join("; ");
    hook(repository, "post-commit", `unset GIT_INDEX_FILE; { ${lines("--no-optional-locks")}; } >../seen`);
    await traced(repository, "tgit commit -qm empty --allow-empty");
    expect(repository.sh("cat ../seen")).toBe(repository.sh(lines(SCANNING.join(" "))));
    expect(repository.sh("cat ../seen")).toBe(" M d/f\n M many/1\n M many/1\n");
  });

  test("a child that outlives the command has the hook", async () => {
    const repository = await lendingRepository(setUp);
    hook(repository, "post-commit", 'printf %s "$GIT_CONFIG_PARAMETERS" >../parameters');
    await traced(repository, "tgit commit -qm empty --allow-empty");
    const trace = await traced(repository, 'GIT_CONFIG_PARAMETERS="$(cat ../parameters)" git status');
    expect(trace).toContain("fsm_hook");
  });

  test("the socket is taken for no daemon, and tgit's own may have it", async () => {
    const repository = await lendingRepository(setUp);
    hook(
      repository,
      "post-commit",
      "tgit fsmonitor--daemon stop; tgit fsmonitor--daemon status; tgit fsmonitor--daemon start",
    );
    expect(repository.run("tgit", ["commit", "-qm", "empty", "--allow-empty"]).stderr).toMatch(/not watching[^\n]*\n$/);
    expect(repository.info().gitSocket).toBe(`${repository.path}/${SOCKET}`);
    expect(repository.git("fsmonitor--daemon", "status")).toContain("is watching");
  });

  test("the socket goes with a Git that is killed, and one that nobody serves is replaced", async () => {
    const repository = await lendingRepository(setUp);
    hook(repository, "post-commit", `ln ${SOCKET} ../socket; kill -KILL $PPID`);
    expect(repository.run("tgit", ["commit", "-qm", "empty", "--allow-empty"]).signal).toBe("SIGKILL");
    await until(() => !fs.existsSync(repository.file(SOCKET)), "the socket to go");
    const trace = await traced(repository, `mv ../socket ${SOCKET}; tgit reset -q`);
    expect(trace).toMatch(/fsm_client.*apply_count/s);
  });
});
