import fc from "fast-check";
import { expect } from "vitest";
import { World } from "./world.ts";

const SEED = Number(process.env.MODEL_SEED ?? 1);
const ROUNDS_PER_WORLD = 200;

/** Plays `total` rounds from `rounds`, in a new world every so often, and throws the first difference. */
export async function play(total, rounds, newSandbox) {
  const tally = {
    rounds: 0,
    answered: 0,
    handedOff: {},
    audits: 0,
    unheard: 0,
    mounts: 0,
    restarts: 0,
    crashesOfGit: 0,
  };
  const property = fc.asyncProperty(fc.noShrink(rounds(Math.min(total, ROUNDS_PER_WORLD))), async (plan) => {
    const sandbox = await newSandbox();
    const world = new World(sandbox, tally);
    try {
      await world.open();
      for (const [at, round] of plan.entries()) {
        await world.play(round).catch((error) => {
          const recent = plan.slice(0, at + 1).flatMap(({ actions }) => actions);
          error.message = `round ${at}, after ${JSON.stringify(recent.slice(-Math.max(round.actions.length, 5)))} in ${JSON.stringify(round.probe.cwd)}: ${error.message}`;
          throw error;
        });
      }
    } catch (error) {
      // The daemon keeps running, so that it can be inspected.
      if (process.env.MODEL_KEEP) sandbox.dispose = () => console.info(`kept ${sandbox.root}`);
      throw error;
    } finally {
      world.close();
      sandbox.dispose();
    }
  });
  const { errorInstance, counterexamplePath } = await fc.check(property, {
    seed: SEED,
    unbiased: true,
    numRuns: process.env.MODEL_RUN ? 1 : Math.ceil(total / ROUNDS_PER_WORLD),
    path: process.env.MODEL_RUN,
  });
  console.info(JSON.stringify({ seed: SEED, failedRun: counterexamplePath, ...tally }));
  if (errorInstance) throw errorInstance;

  const handedOff = Object.values({ ...tally.handedOff, "a restart": 0 }).reduce((sum, count) => sum + count, 0);
  expect(tally.answered / (tally.answered + handedOff), "the daemon's share of the answers").toBeGreaterThan(0.9);
  return tally;
}
