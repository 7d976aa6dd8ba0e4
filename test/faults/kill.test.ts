import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { liveRepository } from "../support/live-repository.ts";
import { RawClient } from "../support/raw-client.ts";
import { until } from "../support/sandbox.ts";
import { writeLongStatus } from "./long-status.ts";

const canTrace = spawnSync("strace", ["-o", "/dev/null", "true"]).status === 0;

/** strace kills the daemon as it enters a system call, which may be narrowed to a path. */
const KILL_POINTS = {
  "before it binds its socket": { call: "bind" },
  "between binding and listening": { call: "listen" },
  "with half of its watches set": { call: "inotify_add_watch", path: "dir/deep" },
  "as it opens the index": { call: "openat", path: ".git/index" },
  "in the middle of its first scan": { call: "%%stat", path: "dir/deep/c" },
  "as it accepts a client": { call: "accept4" },
};

describe.skipIf(!canTrace)("a daemon that is killed", () => {
  test.for(Object.entries(KILL_POINTS))("%s leaves right answers and a way back", async ([, { call, path }]) => {
    const repository = liveRepository();
    repository.tgit("fsmonitor--daemon", "stop");
    repository.write("a", "edited\n");
    const narrowing = path ? ["-P", `${repository.path}/${path}`] : [];
    const strace = ["-o", "/dev/null", ...narrowing, "-e", `trace=${call}`, "-e", `inject=${call}:signal=KILL`];
    const options = { cwd: repository.path };
    const daemon = repository.sandbox.start("strace", [...strace, "tgit", "fsmonitor--daemon", "run"], options);
    let isOver = false;
    const over = daemon.finally(() => (isOver = true));
    // Asking any sooner would start another daemon.
    await until(() => isOver || repository.sandbox.daemonPids().length > 0, "the daemon to take its lock");
    await until(() => {
      if (call === "accept4") repository.run("tgit", ["fsmonitor--daemon", "status"]);
      return isOver;
    }, "the kill");
    expect((await over).signal).toBe("SIGKILL");
    await repository.expectRecovery(" M a\n");
  });
});

test("a cookie that a killed daemon left is removed by the next", async () => {
  const repository = liveRepository();
  const pid = await repository.signal("SIGKILL");
  repository.write(`.git/fsmonitor--daemon/cookies/tgit-${pid}-1`, "");
  await repository.expectRecovery("");
});

test.skipIf(process.platform !== "linux")("a kill in mid-reply gives Git's whole answer and no half", async () => {
  const repository = liveRepository();
  const expected = writeLongStatus(repository);
  const raw = new RawClient(repository);
  const answers = async () => (await raw.call("info")).result.work.answers;
  repository.expectStatus("-uall");
  const before = await answers();

  // The client is held still, so the daemon can write only as much as the socket buffers.
  await repository.signal("SIGSTOP");
  const client = repository.startStatus();
  const proc = `/proc/${client.child.pid}`;
  const isSocket = (fd) => fd > 2 && fs.statSync(`${proc}/fd/${fd}`, { throwIfNoEntry: false })?.isSocket();
  const isWaiting = () => /\) S /.test(fs.readFileSync(`${proc}/stat`, "latin1"));
  await until(() => fs.readdirSync(`${proc}/fd`).some(isSocket) && isWaiting(), "the client to ask");
  client.child.kill("SIGSTOP");
  await repository.signal("SIGCONT");
  await until(async () => (await answers()) > before, "the daemon to reply");
  await repository.signal("SIGKILL");
  client.child.kill("SIGCONT");

  expect(await client).toMatchObject({ status: 0, stdout: expected, stderr: expect.stringContaining("handed to Git") });
  await repository.expectRecovery(expected);
});
