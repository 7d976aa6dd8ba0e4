import { figure, median, percentile99 } from "../lab/statistics.ts";
import { LABELS } from "./contenders.ts";
import type { Series, Target } from "./row.ts";

export const EMPTY_PROCESS = "empty process";

/** A line of a day is slow if it takes this many times the peer's time, and so many milliseconds more. */
const [SLOW_FACTOR, SLOW_MARGIN_MS] = [1.15, 15];

/** The median of the rounds' values, and their range. */
function withSpread(values: readonly number[], unit: string, format = figure): string {
  const range = values.length > 1 ? `${format(Math.min(...values))} to ${format(Math.max(...values))}` : "one round";
  return `${format(median(values))}${unit} (${range})`;
}

const twoPlaces = (value: number): string => value.toFixed(2);

/** Each is taken within one round, so that a drift in the machine's speed cancels out. */
function ratios(above: Series, below: Series): number[] {
  return above.rounds.map((value, round) => value / below.rounds[round]!);
}

export function faster(times: number, than: string, subject = LABELS.tgit): Target {
  return {
    text: `at least ${times}× as fast`,
    labels: [subject, than],
    judge(ours, theirs) {
      const values = ratios(theirs, ours);
      return { measured: withSpread(values, "×"), met: Math.min(...values) >= times };
    },
  };
}

export function within(times: number, of: string, subject = LABELS.tgit): Target {
  return {
    text: `at most ${times}× the time`,
    labels: [subject, of],
    judge(ours, theirs) {
      const values = ratios(ours, theirs);
      return { measured: withSpread(values, "×", twoPlaces), met: Math.max(...values) <= times };
    },
  };
}

/** One round has too few samples for a 99th percentile, so this takes those of all. */
export function tailWithin(times: number): Target {
  return {
    text: `99th percentile at most ${times}× the median`,
    labels: [LABELS.tgit],
    judge({ samples }) {
      const ratio = percentile99(samples.flat()) / median(samples.flat());
      return { measured: `${twoPlaces(ratio)}×`, met: ratio <= times };
    },
  };
}

export function atMost(limit: number, unit: string, label = LABELS.tgit): Target {
  return {
    text: `at most ${limit} ${unit}`,
    labels: [label],
    judge({ rounds }) {
      const worst = Math.max(...rounds);
      return { measured: `${figure(worst)} ${unit}`, met: worst <= limit };
    },
  };
}

export function overheadWithin(processes: number): Target {
  return {
    text: `at most ${processes} empty processes more`,
    labels: [LABELS.tgit, LABELS.git, EMPTY_PROCESS],
    judge(ours, git, empty) {
      const values = ours.rounds.map((ms, round) => (ms - git.rounds[round]!) / empty.rounds[round]!);
      return { measured: withSpread(values, "", twoPlaces), met: Math.max(...values) <= processes };
    },
  };
}

/** For each line of a day, both medians over the rounds. */
export function compareLines(ours: Series, theirs: Series): { ours: number; theirs: number; isSlow: boolean }[] {
  return ours.samples[0]!.map((_, line) => {
    const [a = NaN, b = NaN] = [ours, theirs].map(({ samples }) => median(samples.map((round) => round[line]!)));
    return { ours: a, theirs: b, isSlow: a > b * SLOW_FACTOR + SLOW_MARGIN_MS };
  });
}

export const NO_SLOW_LINE: Target = {
  text: `no line over ${SLOW_FACTOR}× the time plus ${SLOW_MARGIN_MS} ms`,
  labels: [LABELS.tgit, LABELS.peer],
  judge(ours, theirs) {
    const lines = compareLines(ours, theirs);
    const slow = lines.filter(({ isSlow }) => isSlow).length;
    return { measured: `${slow} of ${lines.length} lines`, met: slow === 0 };
  },
};
