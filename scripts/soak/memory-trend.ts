import { figure, median } from "../lab/statistics.ts";
import type { MemorySample } from "./tally.ts";

/** A younger daemon is still filling its journal and sizing its heap. */
const MIN_LIFE_SECONDS = 300;
/** Room for the swing of garbage collection. */
const MAX_GROWTH = 1.1;

export interface MemoryTrend {
  readonly verdict: "levels off" | "grows" | "too short to judge";
  readonly detail: string;
}

/** Compares the last quarter of the last daemon's life with the second; the first quarter is its warm-up. */
export function memoryTrend(samples: readonly MemorySample[]): MemoryTrend {
  const life = samples.filter(({ pid }) => pid === samples.at(-1)?.pid);
  const seconds = (life.at(-1)?.seconds ?? 0) - (life[0]?.seconds ?? 0);
  const span = `the last daemon was sampled for ${figure(seconds / 60)} min`;
  if (seconds < MIN_LIFE_SECONDS) return { verdict: "too short to judge", detail: span };
  const quarters = [0, 1, 2, 3].map((at) => {
    return median(life.slice((life.length * at) / 4, (life.length * (at + 1)) / 4).map(({ megabytes }) => megabytes));
  });
  return {
    verdict: quarters[3]! <= quarters[1]! * MAX_GROWTH ? "levels off" : "grows",
    detail: `${span}; medians by quarter: ${quarters.map(figure).join(", ")} MB`,
  };
}
