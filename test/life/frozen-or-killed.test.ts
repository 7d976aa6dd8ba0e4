import { expect, test } from "vitest";
import { LONG_WAIT_MS } from "../../client/limits.ts";
import { liveRepository, STATUS } from "../support/live-repository.ts";
import { isAlive } from "../support/sandbox.ts";

/** The promise here is one of time, so these tests alone read the clock. */
const MAX_DELAY_MS = 3000;

function timedStatus(repository, program) {
  const start = performance.now();
  const result = repository.run(program, STATUS);
  return { ...result, ms: performance.now() - start };
}

test.for(["tgit", "git"])("a frozen daemon delays %s status once, by under three seconds", async (program) => {
  const repository = liveRepository();
  await repository.signal("SIGSTOP");
  repository.write("a", "edited\n");

  const [first, ...later] = [program, "tgit", "git"].map((asker) => timedStatus(repository, asker));
  for (const run of [first, ...later]) expect(run).toMatchObject({ status: 0, stdout: " M a\n", stderr: "" });
  expect(first.ms).toBeLessThan(MAX_DELAY_MS);
  for (const { ms } of later) expect(ms).toBeLessThan(LONG_WAIT_MS);

  await repository.signal("SIGCONT");
  await repository.expectRecovery(" M a\n");
});

test("stop ends a frozen daemon", async () => {
  const repository = liveRepository();
  const pid = await repository.signal("SIGSTOP");
  repository.tgit("fsmonitor--daemon", "stop");
  expect(isAlive(pid)).toBe(false);
  repository.write("a", "edited\n");
  await repository.expectRecovery(" M a\n");
});

test.for(["tgit", "git"])("after a kill, %s status is right at once and starts a new daemon", async (program) => {
  const repository = liveRepository();
  const pid = await repository.signal("SIGKILL");
  repository.write("a", "edited\n");
  const first = timedStatus(repository, program);
  expect(first).toMatchObject({ status: 0, stdout: " M a\n", stderr: "" });
  expect(first.ms).toBeLessThan(MAX_DELAY_MS);
  await expect.poll(() => repository.sandbox.daemonPids(), { timeout: 30_000 }).toHaveLength(1);
  await repository.expectRecovery(" M a\n");
  expect(repository.info().pid).not.toBe(pid);
});
