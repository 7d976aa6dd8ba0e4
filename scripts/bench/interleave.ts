import { type Contender, LABELS } from "./contenders.ts";
import type { Samples, Stage } from "./row.ts";

export interface Trial {
  readonly label: string;
  /** Returns one sample. */
  readonly run: () => Promise<number>;
  /** Shown for comparison only, and slow: it runs in every third round. */
  readonly sparing?: boolean;
}

/** Every turn is as long, so that a quick contender gives enough samples for a 99th percentile. */
const TURN_MS = 100;

/**
 * Gives each trial a turn in each round, so that a drift in the machine's speed falls on all alike. A turn is at
 * least one run. Round 0 warms up and is not counted.
 */
export async function interleave(trials: readonly Trial[], rounds: number, turnMs = TURN_MS): Promise<Samples> {
  const samples: Samples = Object.fromEntries(trials.map(({ label }) => [label, []]));
  for (let round = 0; round <= rounds; round++) {
    const first = round % trials.length;
    for (const { label, run, sparing } of [...trials.slice(first), ...trials.slice(0, first)]) {
      if (sparing && round % 3 !== 1) continue;
      const end = performance.now() + turnMs;
      do {
        const sample = await run();
        if (round > 0) samples[label]!.push(sample);
      } while (performance.now() < end);
    }
  }
  return samples;
}

/** The same work for each of a stage's contenders. */
export function trialsOf({ contenders }: Stage, run: (contender: Contender) => Promise<number>): Trial[] {
  return contenders.map((contender) => ({ label: LABELS[contender.name], run: () => run(contender) }));
}
