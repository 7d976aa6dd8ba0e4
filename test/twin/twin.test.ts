import { describe, expect, test } from "vitest";
import { MODES } from "./modes.ts";
import { play } from "./play.ts";

const { TWIN_STEPS, TWIN_RUN, TWIN_BUILD } = process.env;
const STEPS = Number(TWIN_STEPS ?? 60);

describe.skipIf(process.platform !== "linux" || !(TWIN_STEPS || TWIN_RUN))("the twin model", () => {
  for (const [name, mode] of Object.entries(MODES)) {
    test(`${name}: ${mode.about} leaves what a Git with no monitor does`, { timeout: 0 }, async () => {
      const { steps, newWay, monitored } = await play(name, STEPS);
      if (TWIN_RUN || TWIN_BUILD === "none") return;
      const [share, least] = mode.newWay ? [newWay / steps, mode.newWay] : [monitored / steps, 0.2];
      expect(share, `the share of the steps ${mode.newWay ? "on a private index" : "with a monitor"}`).toBeGreaterThan(
        least,
      );
    });
  }
});
