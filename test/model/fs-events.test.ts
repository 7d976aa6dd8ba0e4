import { expect, test } from "vitest";
import { CAN_IMITATE, MacSandbox } from "../support/mac-sandbox.ts";
import { steps } from "./actions.ts";
import { play } from "./play.ts";

const STEPS = Number(process.env.MODEL_STEPS ?? 40);

/** macOS refuses names that are not UTF-8. There, only the audit finds a write through a hard link that is ignored or outside. */
function forMacos(plan) {
  const rounds = JSON.parse(JSON.stringify(plan).replaceAll("\xff", "\xc3\xbf"));
  return rounds.map((round) => ({ ...round, actions: round.actions.filter(([kind]) => kind !== "link") }));
}

function newSandbox() {
  // The model has names that differ only in case.
  const sandbox = new MacSandbox({ isExact: true, disposeWithTest: false });
  sandbox.env.FSEVENTS_DROP_EVERY = "997";
  return sandbox;
}

test.runIf(CAN_IMITATE)(`${STEPS} steps of the model pass on the double of FSEvents`, { timeout: 0 }, async () => {
  const { audits } = await play(STEPS, (count) => steps(count).map(forMacos), newSandbox);
  expect(audits).toBeGreaterThan(0);
});
