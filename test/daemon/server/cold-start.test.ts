import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { liveRepository } from "../../support/live-repository.ts";

/** Daemons as the system sees them, whether or not they hold the lock. */
function daemonProcesses({ path }) {
  return fs.readdirSync("/proc").filter((pid) => {
    try {
      return fs.readFileSync(`/proc/${pid}/cmdline`, "utf8").includes(`daemon.cjs\0${path}\0`);
    } catch {
      return false;
    }
  });
}

describe.skipIf(process.platform !== "linux")("a cold start", () => {
  test.for(["tgit status --porcelain", "git status --porcelain", "tgit fsmonitor--daemon start && git status -s"])(
    "by `%s` lets go of the caller's pipe, lock and directory",
    async (command) => {
      const repository = liveRepository();
      repository.tgit("fsmonitor--daemon", "stop");
      repository.write("a", "edited\n");
      // cat ends only once nobody holds the pipe, on any descriptor.
      const script = `(flock 9; ${command}) 8>&1 9>../held 2>&1 | cat; flock -n ../held echo released`;
      expect(repository.sh(script)).toBe(" M a\nreleased\n");
      await repository.expectRecovery(" M a\n");
      expect(fs.readlinkSync(`/proc/${repository.info().pid}/cwd`)).not.toContain(repository.sandbox.root);
    },
  );

  test.for([
    ["with no socket", (repository) => repository.tgit("fsmonitor--daemon", "stop")],
    ["over a stale socket", (repository) => repository.signal("SIGKILL")],
  ])("by twenty statuses at once, %s, answers all and leaves one daemon", async ([, endDaemon]) => {
    const repository = liveRepository();
    await endDaemon(repository);
    repository.write("a", "edited\n");
    for (const result of await Promise.all(Array.from({ length: 20 }, () => repository.startStatus()))) {
      expect(result).toMatchObject({ status: 0, stdout: " M a\n" });
    }
    await repository.expectRecovery(" M a\n");
    await expect.poll(() => daemonProcesses(repository)).toEqual([`${repository.info().pid}`]);
  });

  test("by several explicit starts at once has one winner", async () => {
    const repository = liveRepository();
    await repository.signal("SIGKILL");
    const start = () => repository.sandbox.start("tgit", ["fsmonitor--daemon", "start"], { cwd: repository.path });
    const losers = (await Promise.all([start(), start(), start(), start()])).filter(({ status }) => status !== 0);
    expect(losers.map(({ stderr }) => stderr)).toEqual(Array(3).fill(expect.stringContaining("already running")));
    await repository.expectRecovery("");
    await expect.poll(() => daemonProcesses(repository)).toHaveLength(1);
  });
});
