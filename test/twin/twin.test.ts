import { describe, expect, test } from "vitest";
import { CAN_WRITE } from "../daemon/writing/pair.ts";
import { carelessBuild } from "../support/careless-build.ts";
import { hasTrait } from "../support/git-traits.ts";
import { Sandbox } from "../support/sandbox.ts";
import { MODES } from "./modes.ts";
import { play } from "./play.ts";
import { sparseRun, variantOf, writingRun } from "./variants.ts";

const { TWIN_STEPS, TWIN_RUN, TWIN_BUILD } = process.env;
const IS_JUDGED = !TWIN_RUN && TWIN_BUILD !== "none";

/** An old Git is given a monitor for few commands. With fewer still, the mode would test little. */
const LEAST_MONITORED = 0.2;

const shareOf = (steps, key) => steps.filter((step) => step[key]).length / steps.length;

describe.skipIf(process.platform !== "linux")("the twin model", { timeout: 0 }, () => {
  for (const mode of [MODES.hook, MODES.lent]) {
    test(`${mode.name}: ${mode.about} leaves what a Git with no monitor does`, async () => {
      const describeRun = (run) => ({ mode, variant: variantOf(mode, mode === MODES.hook ? run : run + 2) });
      const steps = await play(describeRun, { total: Number(TWIN_STEPS ?? 24), leastRuns: 2 });
      if (!IS_JUDGED) return;
      expect(shareOf(steps, "isMonitored"), "the share with a monitor").toBeGreaterThan(LEAST_MONITORED);
    });
  }

  test.skipIf(!CAN_WRITE)("writes: each command, in each state, leaves what a Git with no monitor does", async () => {
    const inFull = Boolean(TWIN_STEPS || TWIN_RUN);
    const steps = await play(writingRun, { total: Number(TWIN_STEPS ?? 120), leastRuns: 6, inFull });
    for (const { name, newWay } of IS_JUDGED ? [MODES.staging, MODES.history] : []) {
      const ordinary = steps.filter(({ mode, isOrdinary }) => mode === name && isOrdinary);
      expect(shareOf(ordinary, "isPrivate"), `the share of ${name} on a private index`).toBeGreaterThan(newWay);
    }
    // The first in each second git directory is Git's, and so weighs much in short runs.
    const checkpoints = steps.flatMap(({ checkpoint }) => checkpoint ?? []);
    if (!IS_JUDGED) return;
    expect(shareOf(checkpoints, "isPrivate"), "checkpoints").toBeGreaterThan(Number(TWIN_STEPS) >= 500 ? 0.8 : 0.4);
  });

  test.skipIf(!CAN_WRITE)("sparse: staging in the cone of a blobless clone leaves what Git alone does", async () => {
    const canBeSparse = !hasTrait(new Sandbox(), "crashesOnSparseIndex");
    const length = { total: Number(TWIN_STEPS ?? 40), leastRuns: 2, inFull: Boolean(TWIN_STEPS || TWIN_RUN) };
    const steps = await play((run) => sparseRun(run, canBeSparse), length);
    if (!IS_JUDGED) return;
    expect(shareOf(steps, "isPrivate"), "the share on a private index").toBeGreaterThan(MODES.sparse.newWay);
  });

  test.skipIf(TWIN_BUILD || !CAN_WRITE)("fails if the daemon opens one directory too few", async () => {
    const mode = { ...MODES.history, command: carelessBuild() };
    const playing = play(() => ({ mode, variant: variantOf(mode, 0) }), { total: 40, leastRuns: 1 });
    await expect(playing).rejects.toThrow(/only Git: |changed a folded entry/);
  });
});
