import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { isAlive, Sandbox, until } from "../../support/sandbox.ts";
import { useClients } from "../../support/installations.ts";
import { lateBackend, withPatchedDaemon } from "../../support/patched-daemon.ts";
import { endpointIn } from "../answer/mock-daemon.ts";

const FILES = { "sub/file": "one\n" };
const { PEER_GIT } = process.env;

const daemonCommand = (repository, ...args) => repository.run("tgit", ["fsmonitor--daemon", ...args]);

for (const client of useClients("native", "node")) {
  test.skipIf(client.missing)(`start, status and stop have Git's words and codes (${client.name} client)`, () => {
    const repository = new Sandbox().repository(FILES);
    const run = (...args) => repository.run(client.command, ["-C", "sub", "fsmonitor--daemon", ...args]);
    const where = `'${repository.path}'\n`;
    expect(run("status")).toMatchObject({ status: 1, stdout: `fsmonitor-daemon is not watching ${where}` });
    expect(run("start")).toMatchObject({ status: 0, stdout: "", stderr: "" });
    expect(run("status")).toMatchObject({ status: 0, stdout: `fsmonitor-daemon is watching ${where}` });
    const { pid, gitSocket } = JSON.parse(run("status", "--json").stdout);
    expect(fs.statSync(gitSocket).isSocket()).toBe(true);
    for (const again of ["start", "run"]) {
      expect(run(again)).toMatchObject({ status: 128, stderr: `fatal: fsmonitor--daemon is already running ${where}` });
    }
    expect(run("stop")).toMatchObject({ status: 0, stdout: "", stderr: "" });
    expect(isAlive(pid)).toBe(false);
    expect(run("stop")).toMatchObject({ status: 128, stderr: "fatal: fsmonitor--daemon is not running\n" });
  });
}

describe("fsmonitor--daemon", () => {
  test.for([
    [[], 129, /usage: /],
    [["start", "--bogus"], 129, /--bogus/],
    [["start", "--start-timeout=soon"], 129, /expects an integer/],
    [["start", "--ipc-threads=0"], 128, /invalid 'ipc-threads' value \(0\)/],
    [["restart"], 128, /Unhandled subcommand 'restart'/],
  ])("refuses %j", ([args, status, message]) => {
    const sandbox = new Sandbox();
    const result = sandbox.run("tgit", ["fsmonitor--daemon", ...args]);
    expect(result).toMatchObject({ status, stderr: expect.stringMatching(message) });
  });

  test("start gives up after fsmonitor.startTimeout", () => {
    const repository = new Sandbox().repository(FILES);
    const args = ["-c", "fsmonitor.startTimeout=0", "fsmonitor--daemon", "start"];
    const result = repository.run(withPatchedDaemon(repository.sandbox, lateBackend(5000)), args);
    expect(result).toMatchObject({ status: 1, stderr: "error: daemon not online yet\n" });
  });

  test("start makes the daemon of an enabled repository serve Git's socket too", () => {
    const repository = new Sandbox().repository(FILES).enable();
    const { pid, gitSocket } = repository.info();
    expect(gitSocket).toBeNull();
    repository.tgit("fsmonitor--daemon", "start");
    expect(repository.info()).toMatchObject({ pid, gitSocket: `${repository.path}/.git/fsmonitor--daemon.ipc` });
  });

  test("run serves in its own process until it is stopped", async () => {
    const sandbox = new Sandbox();
    const repository = sandbox.repository(FILES);
    const args = ["fsmonitor--daemon", "run", "--detach", "--ipc-threads=8"];
    const running = sandbox.start("tgit", args, { cwd: repository.path });
    await until(() => daemonCommand(repository, "status").status === 0, "the daemon");
    expect(repository.info().pid).toBe(running.child.pid);
    repository.tgit("fsmonitor--daemon", "stop");
    expect(await running).toMatchObject({ status: 0, stderr: "" });
  });

  test("list shows every daemon, a frozen one too, and stop --all ends them", () => {
    const sandbox = new Sandbox();
    const [healthy, frozen] = ["a", "b"].map((name) => sandbox.repository(FILES, { name }).enable().info());
    const anywhere = (...args) => sandbox.run("tgit", ["fsmonitor--daemon", ...args]);
    expect(anywhere("list").stdout).toMatch(
      new RegExp(`^${healthy.pid} +\\d+ MB +${healthy.watches} +${healthy.backend} +${healthy.worktree}$`, "m"),
    );
    process.kill(frozen.pid, "SIGSTOP");
    const listed = JSON.parse(anywhere("list", "--json").stdout).map(({ pid, responding }) => [pid, responding]);
    expect(Object.fromEntries(listed)).toEqual({ [healthy.pid]: true, [frozen.pid]: false });
    expect(anywhere("stop", "--all")).toMatchObject({ status: 0, stdout: "stopped 2 daemons\n" });
    expect([healthy.pid, frozen.pid].filter(isAlive)).toEqual([]);
    expect(anywhere("list").stdout).toBe("no daemon is running\n");
  });

  test("stop spares a process that has only inherited a dead daemon's id", async () => {
    const repository = new Sandbox().repository(FILES);
    const bystander = spawn("cat");
    onTestFinished(() => void bystander.kill());
    await once(bystander, "spawn");
    fs.mkdirSync(repository.sandbox.runtime, { mode: 0o700 });
    fs.writeFileSync(endpointIn(repository).lock, `${bystander.pid}\n`);
    expect(daemonCommand(repository, "stop").status).toBe(128);
    expect(isAlive(bystander.pid)).toBe(true);
  });

  test.skipIf(!PEER_GIT)("Git's own daemon counts as running, and stop quits it", () => {
    const repository = new Sandbox().repository(FILES);
    const peer = (subcommand) => repository.run(PEER_GIT, ["fsmonitor--daemon", subcommand]).status;
    expect(peer("start")).toBe(0);
    expect(["status", "start", "stop"].map((word) => daemonCommand(repository, word).status)).toEqual([0, 128, 0]);
    expect(peer("status")).toBe(1);
  });
});
