import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { TGIT_COMMAND } from "../../../protocol/installation.ts";
import { namespacedSandbox } from "../../support/confined-sandbox.ts";
import { useClients } from "../../support/installations.ts";
import { untilDecided } from "../../support/admission.ts";
import { isAlive, Sandbox, SCANNING, until } from "../../support/sandbox.ts";
import { startLongRunning } from "../../support/tool-scenes.ts";

const THREE_FILES = { a: "a\n", b: "b\n", c: "c\n" };
const TRACE = { env: { TGIT_TRACE: "1" } };

/** A machine on which three files make a large repository. */
function machine(settings = {}) {
  const sandbox = new Sandbox();
  for (const [key, value] of Object.entries({ minFiles: 3, ...settings })) configure(sandbox, key, value);
  return sandbox;
}

const configure = (sandbox, key, value) => sandbox.run("git", ["config", "--global", `tgit.${key}`, String(value)]);

function tgit(sandbox, ...args) {
  const { status, stdout, stderr } = sandbox.run(TGIT_COMMAND, args);
  expect({ status, stderr }, args.join(" ")).toEqual({ status: 0, stderr: "" });
  return stdout;
}

/** Every name below a directory, with each file's bytes. */
function contentsOf(directory) {
  const describeOne = (file) => (fs.lstatSync(file).isFile() ? fs.readFileSync(file, "latin1") : "no file");
  const names = fs.readdirSync(directory, { recursive: true });
  return Object.fromEntries(names.map((name) => [name, describeOne(path.join(directory, name))]));
}

/** Asks once, and returns the trace and whether that started a daemon. */
async function ask(repository, command = TGIT_COMMAND) {
  const before = repository.sandbox.daemonPids();
  const { stderr: trace } = repository.run(command, ["-C", repository.path, "status"], TRACE);
  await untilDecided(repository.sandbox);
  const watched = repository.sandbox.daemonPids().some((pid) => !before.includes(pid));
  if (watched) await repository.untilWarm();
  return { trace, watched };
}

for (const client of useClients("native", "node")) {
  test.skipIf(client.missing)(`the ${client.name} client starts a daemon from tgit.minFiles entries on`, async () => {
    const sandbox = machine({ minFiles: 4 });
    const repository = sandbox.repository(THREE_FILES);
    const config = fs.readFileSync(repository.file(".git/config"), "latin1");
    tgit(sandbox, "enable", "--global");
    const small = "tgit: handed to Git: the repository has fewer files than tgit.minFiles\n";
    expect(repository.run(client.command, ["status"], TRACE).stderr).toBe(small);
    expect(fs.readdirSync(sandbox.runtime), "nothing was started").toEqual([]);

    configure(sandbox, "minFiles", 3);
    expect(await ask(repository, client.command)).toMatchObject({ watched: true });
    await repository.untilWarm();
    repository.write("a", "edited\n");
    expect(repository.expectAnswered(["status", "-s"])).toBe(" M a\n");
    expect(fs.readFileSync(repository.file(".git/config"), "latin1")).toBe(config);

    const { pid } = repository.info();
    repository.tgit("disable");
    expect(isAlive(pid)).toBe(false);
    const disabled = "tgit: handed to Git: the repository is disabled\n";
    expect(await ask(repository, client.command)).toEqual({ trace: disabled, watched: false });
  });
}

test("tgit.minFiles counts wherever Git reads it, and so do both halves of a split index", async () => {
  const sandbox = machine({ minFiles: 5 });
  const [own, included] = ["own", "work/included"].map((name) => sandbox.repository(THREE_FILES, { name }));
  const split = sandbox.repository({ ...THREE_FILES, d: "", e: "" }, { name: "split" });
  tgit(sandbox, "enable", "--global");
  own.git("config", "tgit.minFiles", "1");
  split.git("update-index", "--split-index");
  for (const repository of [own, split]) expect(await ask(repository)).toMatchObject({ watched: true });

  own.git("config", "--global", "includeIf.gitdir:work/.path", "work.inc");
  expect(await ask(included)).toMatchObject({ watched: false });
  fs.writeFileSync(`${sandbox.home}/work.inc`, "[tgit]\nminFiles = 2\n");
  expect(await ask(included)).toMatchObject({ watched: true });
});

test("a repository that Git refuses, or that is another user's, gets no daemon", async () => {
  const sandbox = machine();
  const [refused, foreign] = ["refused", "foreign"].map((name) => sandbox.repository(THREE_FILES, { name }));
  tgit(sandbox, "enable", "--global");
  refused.git("config", "core.repositoryFormatVersion", "99");
  await ask(refused);
  if (process.geteuid() === 0) {
    foreign.git("config", "--global", "safe.directory", "*");
    foreign.sh("chown -R 12345 .");
    await ask(foreign);
  }
  expect(sandbox.daemonPids()).toEqual([]);
});

test("a repository on a remote file system gets no daemon, and doctor says why", async (context) => {
  const sandbox = await namespacedSandbox(context);
  sandbox.repository(THREE_FILES);
  fs.mkdirSync(`${sandbox.root}/mounted`);
  const mount = sandbox.run("sh", ["-c", "bindfs --no-allow-other repo mounted"]);
  if (mount.status !== 0) context.skip(`cannot mount with bindfs: ${mount.stderr}`);
  context.onTestFinished(() => void sandbox.run("umount", ["-l", "mounted"]));
  configure(sandbox, "minFiles", 3);
  tgit(sandbox, "enable", "--global");
  expect(await ask(sandbox.open("mounted"))).toEqual({ trace: expect.stringContaining("yet"), watched: false });
  expect(sandbox.open("mounted").run("tgit", ["doctor"]).stdout).toContain("left to Git: it is on fuse");
});

test("twenty worktrees asked at once leave eight daemons and twenty right answers", async () => {
  const sandbox = machine();
  const main = sandbox.repository(THREE_FILES);
  const worktrees = Array.from({ length: 20 }, (_, at) => {
    main.git("worktree", "add", "-q", `../tree${at}`);
    sandbox.open(`tree${at}`).write(`new${at}`);
    return sandbox.open(`tree${at}`);
  });
  tgit(sandbox, "enable", "--global");
  const expected = worktrees.map((each) => each.run("git", [...SCANNING, "status", "-sb"]));
  const askAll = () => Promise.all(worktrees.map((each) => sandbox.start("tgit", ["-C", each.path, "status", "-sb"])));
  expect(await askAll()).toEqual(expected);
  await untilDecided(sandbox);
  const pids = sandbox.daemonPids();
  expect(pids).toHaveLength(8);
  expect(await askAll()).toEqual(expected);
  expect(tgit(sandbox, "disable", "--global")).toContain("stopped 8 daemons");
  await untilDecided(sandbox);
  expect([pids.filter(isAlive), sandbox.daemonPids()]).toEqual([[], []]);
});

test("an idle daemon makes room, unless it has a subscriber, and an enabled repository takes none", async () => {
  const sandbox = machine({ maxDaemons: 1 });
  const names = ["enabled", "first", "early", "blocked", "last"];
  const [enabled, first, early, blocked, last] = names.map((name) => sandbox.repository(THREE_FILES, { name }));
  tgit(sandbox, "enable", "--global");
  await ask(enabled);
  enabled.enable();
  expect(await ask(first)).toMatchObject({ watched: true });
  expect(await ask(early)).toMatchObject({ watched: false });

  configure(sandbox, "yieldAfter", 0);
  const watch = startLongRunning(sandbox, TGIT_COMMAND, ["watch", "--json"], { cwd: first.path });
  await watch.until(({ stdout }) => stdout.includes("\n"));
  expect(await ask(blocked)).toMatchObject({ watched: false });
  watch.child.kill();
  await until(() => first.info().subscribers === 0);
  expect(await ask(last)).toMatchObject({ watched: true });
  expect(sandbox.daemonPids().sort()).toEqual([enabled.info().pid, last.info().pid].sort());
});

describe("undoing", () => {
  test("disable --global leaves the home directory and the repositories byte for byte as they were", async () => {
    const sandbox = machine();
    const [large, optedOut] = ["large", "out"].map((name) => sandbox.repository(THREE_FILES, { name }));
    const before = [contentsOf(sandbox.home), contentsOf(optedOut.path)];
    const bin = path.join(sandbox.home, "it's my/bin");
    const said = tgit(sandbox, "enable", "--global", "--link", bin);
    const line = /PATH does not lead to it.*\n +(export .*)/.exec(said)[1];
    expect(sandbox.run("sh", ["-c", `${line}; command -v git`]).stdout).toBe(`${bin}/git\n`);
    expect(sandbox.run("sh", ["-c", `${line}; tgit enable --global`]).stdout).toContain("reach tgit, through");
    expect(await ask(large, `${bin}/git`)).toMatchObject({ watched: true });
    optedOut.tgit("disable");

    tgit(sandbox, "disable", "--global");
    expect([contentsOf(sandbox.home), contentsOf(optedOut.path)]).toEqual(before);
    expect(await ask(large)).toEqual({ trace: "tgit: handed to Git: the repository is not enabled\n", watched: false });
    expect(tgit(sandbox, "disable", "--global")).toBe("tgit was not enabled globally\n");
  });

  test("a file named git is never replaced or removed, and bad input sets nothing up", () => {
    const sandbox = machine();
    const git = path.join(sandbox.home, "bin/git");
    const hint = tgit(sandbox, "enable", "--global").match(/^ +(tgit enable .*)/m)[1];
    expect(hint).toBe(`tgit enable --global --link '${sandbox.home}/.local/bin'`);
    tgit(sandbox, "enable", "--global", "--link=~/bin");
    fs.rmSync(git);
    fs.writeFileSync(git, "mine");
    tgit(sandbox, "disable", "--global");
    const before = contentsOf(sandbox.home);
    expect(before["bin/git"]).toBe("mine");

    const fails = (args, status, cause) =>
      expect(sandbox.run("tgit", args)).toMatchObject({ status, stderr: expect.stringContaining(cause) });
    fails(["enable", "--global", "--link", path.dirname(git)], 128, "exists and is not tgit's");
    fails(["enable", "--global", "--link", git], 128, "cannot make the link");
    fails(["-c", "tgit.minFiles=many", "enable", "--global"], 128, "'many' for 'tgit.minfiles'");
    fails(["enable", "--link", "bin"], 129, "--link goes with --global");
    expect(contentsOf(sandbox.home)).toEqual(before);
  });

  test("enable --list shows each enabled repository, and disable --all undoes everything", () => {
    const sandbox = machine();
    const [one, two, gone] = ["one", "two", "gone"].map((name) => sandbox.repository(THREE_FILES, { name }));
    two.git("worktree", "add", "-q", "../linked");
    const state = () => [contentsOf(sandbox.home), ...[one, two].map((each) => each.sh("cat .git/config"))];
    const before = state();
    for (const repository of [one, sandbox.open("linked"), gone]) repository.enable();
    fs.rmSync(gone.path, { recursive: true, maxRetries: 5 });
    expect(tgit(sandbox, "enable", "--list")).toBe(`${one.path}\n${two.path}\n`);

    tgit(sandbox, "enable", "--global", "--link", `${sandbox.home}/bin`);
    const warning = expect.stringContaining(`'${gone.path}' is gone`);
    expect(sandbox.run("tgit", ["disable", "--all"])).toMatchObject({ status: 0, stderr: warning });
    expect([state(), sandbox.daemonPids()]).toEqual([before, []]);
    expect(one.tgit("disable")).toBe(`tgit was not enabled in '${one.path}'; nothing changed\n`);
  });
});
