import { figure, median, percentile99 } from "../lab/statistics.ts";
import { LABELS } from "./contenders.ts";
import type { Target } from "./row.ts";

export const EMPTY_PROCESS = "empty process";

function target(
  text: string,
  labels: readonly string[],
  judge: (...series: number[][]) => { measured: string; met: boolean },
): Target {
  return {
    text,
    judge: (samples) => {
      const series = labels.map((label) => samples[label] ?? []);
      return series.every(({ length }) => length > 0) ? judge(...series) : undefined;
    },
  };
}

export function faster(times: number, than: string, subject = LABELS.tgit): Target {
  return target(`${subject} at least ${times}× as fast as ${than}`, [subject, than], (ours, theirs) => {
    const ratio = median(theirs) / median(ours);
    return { measured: `${figure(ratio)}×`, met: ratio >= times };
  });
}

export function within(times: number, of: string, subject = LABELS.tgit): Target {
  return target(`${subject} at most ${times}× the time of ${of}`, [subject, of], (ours, theirs) => {
    const ratio = median(ours) / median(theirs);
    return { measured: `${ratio.toFixed(2)}×`, met: ratio <= times };
  });
}

export function tailWithin(times: number): Target {
  return target(`tgit's 99th percentile at most ${times}× its median`, [LABELS.tgit], (ours) => {
    const ratio = percentile99(ours) / median(ours);
    return { measured: `${ratio.toFixed(2)}×`, met: ratio <= times };
  });
}

export function atMost(limit: number, unit: string, label = LABELS.tgit): Target {
  return target(`${label} at most ${limit} ${unit}`, [label], (ours) => {
    return { measured: `${figure(median(ours))} ${unit}`, met: median(ours) <= limit };
  });
}

export function overheadWithin(processes: number): Target {
  const labels = [LABELS.tgit, LABELS.git, EMPTY_PROCESS];
  return target(`tgit at most ${processes} empty processes more than Git`, labels, (ours, git, empty) => {
    const extra = (median(ours) - median(git)) / median(empty);
    return { measured: extra.toFixed(2), met: extra <= processes };
  });
}
