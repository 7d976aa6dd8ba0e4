import { spawn } from "node:child_process";
import { setTimeout as delay } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { ScanRest } from "../../../daemon/status/scan-rest.ts";

/** A rest that lasts for a running process, on a clock that only the test moves. */
async function restingForAProcess() {
  const clock = vi.spyOn(performance, "now").mockReturnValue(1000);
  const child = spawn("cat");
  onTestFinished(() => (clock.mockRestore(), void child.kill()));
  const rest = new ScanRest();
  rest.begin(1);
  rest.extendFor(child.pid);
  await delay(50);
  expect(rest.end).toBeDefined();
  return { rest, child, clock };
}

test.runIf(process.platform === "linux")("scans rest until the Git that was left the command has ended", async () => {
  const { rest, child } = await restingForAProcess();
  child.stdin.end();
  await rest.end;
  expect(rest.end).toBeUndefined();
});

test.runIf(process.platform === "linux")("scans rest for half of the time at most", async () => {
  const { rest, clock } = await restingForAProcess();
  clock.mockReturnValue(1500);
  await rest.end;
  clock.mockReturnValue(1999);
  rest.begin(1);
  expect(rest.end).toBeUndefined();
  clock.mockReturnValue(2000);
  rest.begin(1);
  expect(rest.end).toBeDefined();
  await rest.end;
});
