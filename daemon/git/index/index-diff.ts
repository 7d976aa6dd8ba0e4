import type { RepoPath } from "../../../protocol/bytes.ts";
import type { GitIndex } from "./git-index.ts";

/** Doubling the run up to this many entries keeps both the calls and the bytes compared twice few. */
const MAX_RUN = 4096;

/**
 * Calls `different` for each entry that is not the same in both versions; a position is -1 where that version has no
 * such path and stage. Long runs of bytes are compared at once, so the cost in script follows what differs.
 */
export function diffIndexes(old: GitIndex, next: GitIndex, different: (before: number, after: number) => void): void {
  let [i, j, run] = [0, 0, MAX_RUN];
  while (i < old.count && j < next.count) {
    const count = Math.min(run, old.nextSeam(i) - i, next.nextSeam(j) - j);
    const [start, end] = [next.offsets[j]!, next.entryEnd(j + count - 1)];
    const [oldStart, oldEnd] = [old.offsets[i]!, old.entryEnd(i + count - 1)];
    if (end - start === oldEnd - oldStart && old.data.compare(next.data, start, end, oldStart, oldEnd) === 0) {
      [i, j, run] = [i + count, j + count, Math.min(count * 2, MAX_RUN)];
    } else if (count > 1) {
      run = count >> 1;
    } else {
      const [was, is] = [old.path(i), next.path(j)];
      const order = was === is ? old.stage(i) - next.stage(j) : was < is ? -1 : 1;
      const [before, after] = [order <= 0 ? i++ : -1, order >= 0 ? j++ : -1];
      different(before, after);
    }
  }
  for (; i < old.count; i++) different(i, -1);
  for (; j < next.count; j++) different(-1, j);
}

export interface IndexChanges {
  readonly paths: ReadonlySet<RepoPath>;
  /** The positions of each entry that differs, as `diffIndexes` gives them. */
  readonly pairs: readonly (readonly [before: number, after: number])[];
}

const NONE: IndexChanges = { paths: new Set(), pairs: [] };
/** By the older index, then the newer. Each follower of the index takes the same step, and it is worked out once. */
const known = new WeakMap<GitIndex, WeakMap<GitIndex, IndexChanges>>();

export function indexChanges(old: GitIndex, next: GitIndex): IndexChanges {
  const kept = old === next ? NONE : known.get(old)?.get(next);
  if (kept) return kept;
  const pairs: [number, number][] = [];
  diffIndexes(old, next, (before, after) => pairs.push([before, after]));
  return noteIndexChanges(old, next, pairs);
}

/** For whoever knows what differs without comparing. */
export function noteIndexChanges(old: GitIndex, next: GitIndex, pairs: IndexChanges["pairs"]): IndexChanges {
  const paths = new Set(pairs.map(([before, after]) => (after >= 0 ? next.path(after) : old.path(before))));
  const changes = { paths, pairs };
  known.set(old, new WeakMap([[next, changes]]));
  return changes;
}
