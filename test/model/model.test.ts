import fc from "fast-check";
import { expect, test } from "vitest";
import { Sandbox } from "../support/sandbox.ts";
import { steps } from "./steps.ts";
import { World } from "./world.ts";

const TOTAL_STEPS = Number(process.env.MODEL_STEPS ?? 400);
const SEED = Number(process.env.MODEL_SEED ?? 1);
const STEPS_PER_RUN = 200;

test(`after each of ${TOTAL_STEPS} random steps, tgit says and stages what Git does`, { timeout: 0 }, async () => {
  const tally = { steps: 0, answered: 0, racyOnly: 0, handedOff: {} };
  const property = fc.asyncProperty(fc.noShrink(steps(STEPS_PER_RUN)), async (plan) => {
    const sandbox = new Sandbox({ disposeWithTest: false });
    const world = Object.assign(new World(sandbox), { tally });
    try {
      for (const [at, step] of plan.entries()) {
        await world.play(step).catch((error) => {
          error.message = `step ${at}, after ${JSON.stringify(
            plan
              .slice(0, at + 1)
              .slice(-5)
              .map(({ action }) => action),
          )} in ${JSON.stringify(step.probe.cwd)}: ${error.message}`;
          throw error;
        });
      }
    } finally {
      world.shell.close();
      sandbox.dispose();
    }
  });
  const { errorInstance, counterexamplePath } = await fc.check(property, {
    seed: SEED,
    unbiased: true,
    numRuns: Math.ceil(TOTAL_STEPS / STEPS_PER_RUN),
    path: process.env.MODEL_RUN,
  });
  console.info(JSON.stringify({ seed: SEED, failedRun: counterexamplePath, ...tally }));
  if (errorInstance) throw errorInstance;

  const handedOff = Object.values(tally.handedOff).reduce((sum, count) => sum + count, 0);
  expect(tally.racyOnly / tally.steps, "steps at which only a monitored Git agreed").toBeLessThan(0.05);
  expect(tally.answered / (tally.answered + handedOff)).toBeGreaterThan(0.9);
});
