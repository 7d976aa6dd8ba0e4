import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { describe, it, type TestContext } from "node:test";
import koffi from "koffi";
import { windowsFunction } from "../../daemon/system/kernel32.ts";
import { accessListOf, refuseRemoteClients } from "../../daemon/system/local-pipe.ts";
import { findGit } from "../../protocol/git/run-git.ts";
import { endpointOf } from "../../protocol/place/endpoint.ts";
import { NO_TOKEN } from "../../protocol/wire/token.ts";
import { NEEDS_GIT } from "./watched-repository.ts";
import { eventually, LAUNCHER, WorkTree } from "./work-tree.ts";

const RESCAN = `${NO_TOKEN}\0/\0`;
const AWKWARD = [
  "",
  "two words",
  'a"b',
  '"',
  "end\\",
  "end with\\",
  '\\"\\\\"',
  "*",
  "{a,b}",
  "%PATH%",
  "^&|",
  "t\tb",
  "\u00e9\u{1f600}",
];

/** Node under the name `git.exe`, for what needs a Git that waits: its first argument is a script. */
function nodeAsGit(tree: WorkTree, script: string): NodeJS.ProcessEnv {
  fs.copyFileSync(process.execPath, path.join(tree.scratch, "git.exe"));
  tree.write("log", script);
  return { ...process.env, PATH: tree.scratch };
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** A pipe that belongs to the account of guests, and is open to everyone. Wine lets anyone name any owner. */
function makeGuestsPipe(t: TestContext, name: string): void {
  const parse = koffi
    .load("advapi32.dll")
    .func("int ConvertStringSecurityDescriptorToSecurityDescriptorW(str16, uint32_t, void *, void *)");
  const attributes = Buffer.alloc(24);
  attributes.writeUInt32LE(attributes.length);
  assert.ok(parse("O:BGG:BGD:(A;;GA;;;WD)", 1, attributes.subarray(8), null));
  const create = windowsFunction("CreateNamedPipeW", "intptr_t", `str16, ${"uint32_t, ".repeat(6)}void *`);
  const pipe = create(name, 3, 0, 2, 4096, 4096, 0, attributes);
  assert.ok(pipe > 0);
  t.after(() => windowsFunction("CloseHandle", "int", "intptr_t")(pipe));
}

void describe("a pipe's access list", () => {
  void it("gains a denial of network logons, and keeps what it allowed", (t) => {
    const { socket } = endpointOf(new WorkTree().location.gitDir);
    // Each look at the list uses up one instance of the pipe.
    for (let instance = 0; instance < 2; instance++) makeGuestsPipe(t, socket);
    refuseRemoteClients(socket);
    assert.match(accessListOf(socket) ?? "", /^D:\(D;[^)]*;NU\)\(A;[^)]*;WD\)$/);
  });
});

void describe("the native launcher", () => {
  void it("passes every argument to Git as it came", NEEDS_GIT, async () => {
    const [tree, args] = [new WorkTree(), ["rev-parse", "--sq-quote", ...AWKWARD]];
    const { stdout } = await tree.run(LAUNCHER, args);
    assert.equal(stdout, `${AWKWARD.map((word) => ` '${word}'`).join("")}\n`);
  });

  void it("ends with Git's exit code and messages", NEEDS_GIT, async () => {
    const tree = new WorkTree();
    const codes = new Set<number | null>();
    for (const line of ["config no.such", "log \u00e9", "log -h", "branch --no-such-option"]) {
      const expected = await tree.run(findGit()!, line.split(" "));
      assert.deepEqual(await tree.run(LAUNCHER, line.split(" ")), expected);
      codes.add(expected.status);
    }
    assert.ok(codes.size >= 3, "Git itself gave different codes");
  });

  void it("runs no git.exe from the work tree", async () => {
    const tree = new WorkTree();
    fs.copyFileSync(process.execPath, tree.file("git.exe"));
    const { status, stderr } = await tree.run(LAUNCHER, ["log"], { PATH: `${tree.scratch};;` });
    assert.equal(status, 127);
    assert.match(stderr, /cannot find git on PATH/);
  });

  void it("takes Git with it when it is killed", async () => {
    const tree = new WorkTree();
    const env = nodeAsGit(tree, "console.log(process.pid); setTimeout(() => {}, 60_000)");
    const launcher = spawn(LAUNCHER, ["log"], { cwd: tree.directory, env });
    const git = Number(await once(launcher.stdout, "data"));
    assert.ok(isAlive(git));
    launcher.kill();
    await eventually("Git to end", () => !isAlive(git));
  });

  void it("leaves Ctrl-C to Git, and waits for its exit code", async () => {
    const tree = new WorkTree();
    const signal = `require(${JSON.stringify(path.resolve(LAUNCHER, "../../../node_modules/koffi"))})
      .load("kernel32.dll").func("int GenerateConsoleCtrlEvent(uint32_t, uint32_t)")(0, 0)`;
    const env = nodeAsGit(
      tree,
      `process.on("SIGINT", () => setTimeout(process.exit, 200, 7)); ${signal}; setTimeout(() => {}, 20_000)`,
    );
    // With no window, it gets a console of its own, so the signal reaches nothing else.
    const launcher = spawn(LAUNCHER, ["log"], { cwd: tree.directory, env, stdio: "ignore", windowsHide: true });
    assert.deepEqual(await once(launcher, "exit"), [7, null]);
  });

  void it("refuses a pipe that belongs to another user", async (t) => {
    const tree = new WorkTree();
    makeGuestsPipe(t, endpointOf(tree.location.gitDir).socket);
    assert.match((await tree.tgit("status")).stderr, /^tgit: handed to Git: another user serves the daemon's pipe\n/);
  });

  void it("gives up on a daemon that does not answer, and leaves word at a path of over 260 characters", async (t) => {
    const tree = new WorkTree();
    process.env["TGIT_RUNTIME_DIR"] = path.join(tree.scratch, "\u00e9".repeat(100), "x".repeat(200));
    t.after(() => delete process.env["TGIT_RUNTIME_DIR"]);
    const { socket, stalled } = endpointOf(tree.location.gitDir);
    fs.mkdirSync(path.dirname(stalled), { recursive: true });
    const server = net.createServer((connection) => connection.on("error", () => {}).resume()).listen(socket);
    t.after(() => server.close());
    assert.equal((await tree.tgit("fsmonitor--hook", "2", "token")).stdout, RESCAN);
    assert.ok(fs.existsSync(stalled));
  });
});
