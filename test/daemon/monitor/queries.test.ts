import fs from "node:fs";
import { expect, test } from "vitest";
import { isListening } from "../../../protocol/place/is-listening.ts";
import { fromText } from "../../../protocol/bytes.ts";
import { askSocket } from "../../support/git-socket.ts";
import { lateBackend, withPatchedDaemon } from "../../support/patched-daemon.ts";
import { PEER_GIT, sandboxWithPeer } from "../../support/peer.ts";
import { Sandbox, until } from "../../support/sandbox.ts";

function started(files = { "dir/file": "1\n" }, env = {}) {
  const repo = new Sandbox().repository(files);
  Object.assign(repo.sandbox.env, env);
  repo.tgit("fsmonitor--daemon", "start");
  return { repo, ask: (request) => askSocket(`${repo.path}/.git/fsmonitor--daemon.ipc`, request) };
}

test("a client that asks before a late backend watches gets a reply that it can build on", async () => {
  const repo = new Sandbox().repository({ file: "1\n" });
  const socket = `${repo.path}/.git/fsmonitor--daemon.ipc`;
  const late = withPatchedDaemon(repo.sandbox, lateBackend(1000));
  const starting = repo.sandbox.start(late, ["fsmonitor--daemon", "start"], { cwd: repo.path });
  // The file appears a moment before it takes connections.
  await until(() => isListening(fromText(socket)), "Git's socket");

  // Served too early, this cookie would go unseen, and so would the edit.
  const { token } = await askSocket(socket, "none");
  repo.write("file", "22\n");
  expect((await askSocket(socket, token)).paths).toEqual(["file"]);
  expect((await starting).status).toBe(0);
  expect(repo.info().rescans).toEqual([]);
});

test("status is right while the backend is late", async () => {
  const repo = new Sandbox().repository({ file: "1\n" }).enable();
  repo.tgit("fsmonitor--daemon", "stop");
  // This asks for a daemon, and does not wait for it.
  repo.run(withPatchedDaemon(repo.sandbox, lateBackend(1000)), ["status"]);
  await until(() => repo.sandbox.daemonPids().length > 0, "the daemon");
  for (const name of ["one", "two", "three"]) {
    repo.write(name);
    const { stdout } = repo.expectSameAsGit(["status", "--porcelain"]);
    expect(stdout).toContain(`?? ${name}\n`);
    expect(repo.git("status", "--porcelain")).toBe(stdout);
  }
});

test("a query names each path that changed since its token, once, and directories with a slash", async () => {
  const { repo, ask } = started();
  const first = await ask("0");
  expect(first).toEqual({ token: expect.stringMatching(/^builtin:[^:]+:\d+$/), paths: ["/"] });
  repo.sh("echo 2 >>dir/file && echo 3 >>dir/file && mkdir new && touch new/inner");
  const second = await ask(first.token);
  expect(second.paths.sort()).toEqual(["dir/file", "new/", "new/inner"]);
  expect((await ask(second.token)).paths).toEqual([]);
  expect((await ask(first.token)).paths).toHaveLength(3);
  // The answer goes out before its cookie is removed.
  await until(() => fs.readdirSync(repo.file(".git/fsmonitor--daemon/cookies")).length === 0, "the cookies to go");
});

test("flush makes every earlier token mean a rescan, and quit ends the daemon", async () => {
  const { repo, ask } = started();
  const { token } = await ask("0");
  expect((await ask("flush")).paths).toEqual(["/"]);
  expect((await ask(token)).paths).toEqual(["/"]);
  await ask("quit");
  await until(() => repo.sandbox.daemonPids().length === 0, "the daemon to exit");
  expect(fs.readdirSync(repo.file(".git")).filter((name) => name.startsWith("fsmonitor"))).toEqual([]);
});

test("GIT_TRACE_FSMONITOR logs each event", async () => {
  const log = `${new Sandbox().root}/trace`;
  const { repo, ask } = started(undefined, { GIT_TRACE_FSMONITOR: log });
  repo.sh("mv dir moved");
  await ask("0");
  expect(fs.readFileSync(log, "utf8").split("\n")).toEqual(expect.arrayContaining(["event: dir/", "event: moved/"]));
});

test("ignored trees cost no watches, until a rule or the index says otherwise", async () => {
  const { repo, ask } = started({ ".gitignore": "out/\n" });
  const watches = async () => (await ask("0")) && repo.info().watches;
  const before = await watches();
  repo.sh("mkdir -p out/a/b out/c && touch out/a/b/file");
  expect(await watches()).toBe(before);
  repo.git("add", "-f", "out/a/b/file");
  expect(await watches()).toBe(before + 3);
  repo.write(".gitignore", "");
  expect(await watches()).toBe(before + 4);
  repo.sh("git rm -qr --cached out && echo out/ >.gitignore");
  expect(await watches()).toBe(before);
});

test("the starter's GIT_DIR, GIT_INDEX_FILE and -c settings do not steer the daemon", () => {
  const repo = new Sandbox().repository({ file: "1\n" });
  repo.write("untracked");
  repo.write("../ignore-all", "*\n");
  const env = {
    GIT_INDEX_FILE: "/nonexistent",
    GIT_CONFIG_PARAMETERS: `'core.excludesfile'='${repo.sandbox.root}/ignore-all'`,
  };
  expect(repo.run("tgit", ["fsmonitor--daemon", "start"], { env: { ...env, GIT_DIR: ".git" } }).status).toBe(0);
  expect(repo.expectAnswered(["status", "--porcelain"])).toBe("?? untracked\n");
});

test.skipIf(!PEER_GIT)("an unmodified Git with core.fsmonitor=true uses the daemon", () => {
  const repo = sandboxWithPeer().repository({ "dir/file": "1\n" });
  repo.sandbox.env.GIT_TRACE_FSMONITOR = `${repo.sandbox.root}/trace`;
  repo.tgit("fsmonitor--daemon", "start");
  delete repo.sandbox.env.GIT_TRACE_FSMONITOR;
  repo.sh("git config core.fsmonitor true && git config core.untrackedCache true && git status");
  repo.sh("mv dir moved && git add -A && git commit -qm moved && git status && echo 2 >>moved/file");
  expect(repo.expectStatus()).toBe(" M moved/file\n");
  expect(fs.readFileSync(`${repo.sandbox.root}/trace`, "utf8")).toContain("requested token: builtin:tgit.");
});
