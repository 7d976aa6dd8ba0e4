import { spawn } from "node:child_process";
import { expect, onTestFinished, test, vi } from "vitest";
import { GitAtWork } from "../../../daemon/git/git-at-work.ts";

/** A rest that lasts for a running process, on a clock that only the test moves. */
function restingForAProcess() {
  const clock = vi.spyOn(performance, "now").mockReturnValue(1000);
  const child = spawn("cat");
  onTestFinished(() => (clock.mockRestore(), void child.kill()));
  const git = new GitAtWork();
  git.expectScan(1);
  git.noteScanner(child.pid);
  clock.mockReturnValue(1050);
  expect(git.holdsUp("scans")).toBe(true);
  return { git, child, clock };
}

test.runIf(process.platform === "linux")("scans rest until the Git that was left the command has ended", async () => {
  const { git, child } = restingForAProcess();
  child.stdin.end();
  await git.waitBefore("scans");
  expect(git.holdsUp("scans")).toBe(false);
});

test.runIf(process.platform === "linux")("scans rest for half of the time at most", async () => {
  const { git, clock } = restingForAProcess();
  clock.mockReturnValue(1500);
  await git.waitBefore("scans");
  clock.mockReturnValue(1999);
  git.expectScan(1);
  expect(git.holdsUp("scans")).toBe(false);
  clock.mockReturnValue(2000);
  git.expectScan(1);
  expect(git.holdsUp("scans")).toBe(true);
});

test.runIf(process.platform === "linux")(
  "background work waits while a Git writes, and not while it idles",
  async () => {
    const clock = vi.spyOn(performance, "now").mockReturnValue(1000);
    const child = spawn("cat");
    onTestFinished(() => (clock.mockRestore(), void child.kill()));
    const git = new GitAtWork();
    git.noteStart(child.pid, undefined);
    expect([git.holdsUp("background"), git.holdsUp("scans")]).toEqual([true, false]);
    clock.mockReturnValue(2000);
    expect(git.waitBefore("background")).toBeUndefined();
    git.noteWrite();
    const wait = git.waitBefore("background");
    expect(wait).toBeDefined();
    child.stdin.end();
    await wait;
    git.followTransactions(() => true);
    expect(git.holdsUp("background")).toBe(true);
  },
);
