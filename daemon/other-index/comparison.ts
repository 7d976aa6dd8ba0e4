import type { RepoPath } from "../../protocol/bytes.ts";
import { FIELD, type GitIndex, OID_OFFSET } from "../git/index/git-index.ts";
import { HandOff } from "../hand-off.ts";

/** The daemon looks at each of these files itself, and Git may then do so again. */
export const MAX_DIFFERING = 5000;
/** Equal entries are passed over in runs of up to this many. */
const MAX_RUN = 4096;
/** One call that compares bytes costs as much as a loop over this many entries. */
const MIN_RUN = 8;

/** How another index differs from the real one. */
export interface Comparison {
  /** Where the two differ in more than stat data. */
  readonly paths: ReadonlySet<RepoPath>;
  /** For each entry that differs in its stat data alone: its position, and then that of the real one. In order. */
  readonly stale: readonly number[];
}

/** One pass, which makes no object for an entry that differs in its stat data alone: after `read-tree` all do. */
export function compareWithReal(other: GitIndex, real: GitIndex): Comparison {
  const [ours, theirs] = [viewOf(other), viewOf(real)];
  const [paths, stale] = [new Set<RepoPath>(), [] as number[]];
  const isSame = (a: number, b: number, from: number, to: number): boolean => {
    for (let at = from; at < to; at += 4) if (ours.getInt32(a + at) !== theirs.getInt32(b + at)) return false;
    return true;
  };
  let [i, j, run] = [0, 0, MAX_RUN];
  while (i < other.count && j < real.count) {
    const [a, b] = [other.offsets[i]!, real.offsets[j]!];
    if (run >= MIN_RUN) {
      const count = Math.min(run, other.nextSeam(i) - i, real.nextSeam(j) - j);
      const [end, realEnd] = [other.entryEnd(i + count - 1), real.entryEnd(j + count - 1)];
      if (end - a !== realEnd - b || other.data.compare(real.data, b, realEnd, a, end) !== 0) run = count >> 1;
      else [i, j, run] = [i + count, j + count, Math.min(run * 2, MAX_RUN)];
      continue;
    }
    const length = other.entryEnd(i) - a;
    const isAlike =
      length === real.entryEnd(j) - b && isSame(a, b, OID_OFFSET, length) && isSame(a, b, FIELD.mode, FIELD.mode + 4);
    if (isAlike) {
      if (isSame(a, b, 0, OID_OFFSET)) run++;
      else {
        stale.push(i, j);
        run = 0;
      }
      i++;
      j++;
      continue;
    }
    const [path, realPath] = [other.path(i), real.path(j)];
    const order = path === realPath ? other.stage(i) - real.stage(j) : path < realPath ? -1 : 1;
    checkFew(paths.add(order <= 0 ? path : realPath).size);
    if (order <= 0) i++;
    if (order >= 0) j++;
  }
  checkFew(paths.size + other.count - i + real.count - j);
  while (i < other.count) paths.add(other.path(i++));
  while (j < real.count) paths.add(real.path(j++));
  return { paths, stale };
}

export function checkFew(differing: number): void {
  if (differing > MAX_DIFFERING)
    throw new HandOff("git-is-faster", "so much of this index is unlike the real one that Git is quicker alone");
}

export function viewOf({ data }: GitIndex): DataView {
  return new DataView(data.buffer, data.byteOffset, data.length);
}
