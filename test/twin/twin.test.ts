import { describe, expect, test } from "vitest";
import { CAN_WRITE } from "../daemon/writing/pair.ts";
import { carelessBuild } from "../support/careless-build.ts";
import { MODES } from "./modes.ts";
import { play } from "./play.ts";

const { TWIN_STEPS, TWIN_RUN, TWIN_BUILD } = process.env;
const STEPS = Number(TWIN_STEPS ?? 60);

/** An old Git is given a monitor for few commands. With fewer still, the mode would test little. */
const LEAST_MONITORED = 0.2;

describe.skipIf(process.platform !== "linux")("the twin model", () => {
  for (const [name, mode] of Object.entries(MODES)) {
    test.skipIf(mode.newWay && !CAN_WRITE)(
      `${name}: ${mode.about} leaves what a Git with no monitor does`,
      { timeout: 0 },
      async () => {
        const { steps, newWay, monitored } = await play({ name, ...mode }, STEPS);
        if (TWIN_RUN || TWIN_BUILD === "none") return;
        const [counted, least] = mode.newWay ? [newWay, mode.newWay] : [monitored, LEAST_MONITORED];
        expect(counted / steps, `the share ${mode.newWay ? "on a private index" : "with a monitor"}`).toBeGreaterThan(
          least,
        );
      },
    );
  }

  test.skipIf(TWIN_BUILD || !CAN_WRITE)("fails if the daemon opens one directory too few", async () => {
    const careless = { name: "careless", ...MODES.history, command: carelessBuild() };
    await expect(play(careless, 24)).rejects.toThrow(/only Git: |changed a folded entry/);
  });
});
