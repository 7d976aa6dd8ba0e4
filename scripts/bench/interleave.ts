import { type Contender, LABELS } from "./contenders.ts";
import type { Samples, Stage } from "./row.ts";

export interface Trial {
  readonly label: string;
  /** Returns one sample. */
  readonly run: () => Promise<number>;
}

export interface Turns {
  /** A turn lasts at least so long, so that a quick contender gives enough samples for a 99th percentile. */
  readonly ms?: number;
  /** How many turns each trial has in a round. */
  readonly perRound?: number;
  /** Whether each trial first has a turn that is not counted. */
  readonly warmUp?: boolean;
}

/** `items`, starting with another one for each `turn`. */
export function rotated<T>(items: readonly T[], turn: number): T[] {
  return [...items.slice(turn % items.length), ...items.slice(0, turn % items.length)];
}

/** Has the trials take turns, so that a drift in the machine's speed falls on all alike. A turn is at least one run. */
export async function interleave(trials: readonly Trial[], rounds: number, turns: Turns = {}): Promise<Samples> {
  const { ms = 100, perRound = 1, warmUp = true } = turns;
  const samples: Samples = Object.fromEntries(trials.map(({ label }) => [label, []]));
  for (let turn = warmUp ? -1 : 0; turn < rounds * perRound; turn++) {
    for (const { label, run } of rotated(trials, turn + 1)) {
      const round = turn < 0 ? [] : (samples[label]![Math.floor(turn / perRound)] ??= []);
      const end = performance.now() + ms;
      do round.push(await run());
      while (performance.now() < end);
    }
  }
  return samples;
}

/** The same work for each of a stage's contenders. */
export function trialsOf({ contenders }: Stage, run: (contender: Contender) => Promise<number>): Trial[] {
  return contenders.map((contender) => ({ label: LABELS[contender.name], run: () => run(contender) }));
}
