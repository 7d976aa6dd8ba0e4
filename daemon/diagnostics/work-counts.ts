import type { WorkCounts } from "../../protocol/wire/calls.ts";

/** The process's running totals. */
export const work: WorkCounts = {
  answers: 0,
  narrowed: 0,
  planned: 0,
  written: 0,
  indexWrites: 0,
  indexPatches: 0,
  foldIncidents: 0,
  handOffs: 0,
  faults: 0,
  lstats: 0,
  listings: 0,
  hashes: 0,
  indexReads: 0,
  processes: 0,
};

/** Runs work that no answer waits for, and leaves it out of the totals. */
export function uncounted(step: () => void): void {
  const { lstats, listings, hashes } = work;
  try {
    step();
  } finally {
    [work.lstats, work.listings, work.hashes] = [lstats, listings, hashes];
  }
}
