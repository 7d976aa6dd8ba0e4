import type { RepoPath } from "../../protocol/bytes.ts";
import { bufferWithRoom } from "../git/index/buffer-room.ts";
import { cacheTreeOf, noteCacheTree } from "../git/index/cache-tree.ts";
import { GitIndex, OID_OFFSET } from "../git/index/git-index.ts";
import { specialEntriesOf } from "../git/index/special-entries.ts";
import type { Pathspec } from "../git/rules/pathspec.ts";
import { rangesOf } from "../private-index/entry-ranges.ts";
import type { Caches, StatusCache } from "../status/status-cache.ts";
import { checkFew, viewOf } from "./comparison.ts";
import { Proofs } from "./proofs.ts";

/** The entries that a command looks at. */
export interface Scope {
  /** Undefined for a command whose plan does not ask which files have changed. */
  readonly pathspec: Pathspec | undefined;
  /** Git hashes each file that the pathspec matches and whose stat data differ, and stores the new ones. */
  readonly rehashes: boolean;
}

export interface Real {
  readonly cache: StatusCache;
  readonly caches: Caches;
  /** The paths whose real entries vouch for nothing. */
  readonly doubtful: readonly RepoPath[];
}

/**
 * Sorts out the `stale` entries of a comparison. Where Git would only store the real entry's stat data, the index that is
 * returned has those already. `left` are the others in the scope.
 */
export function takeStatData(
  other: GitIndex,
  stale: readonly number[],
  { pathspec, rehashes }: Scope,
  real: Real,
): { index: GitIndex; left: RepoPath[] } {
  if (!pathspec) return { index: other, left: [] };
  const { index: realIndex } = real.caches.snapshot;
  const vouches = rehashes && stale.length > 0 && canVouch(other, real.caches) ? judgeOf(real) : undefined;
  const takesAll =
    pathspec.isEmpty || (pathspec.excludes.length === 0 && pathspec.includes.some(({ pattern }) => pattern === ""));
  const [taken, left, ranges] = [[] as number[], [] as number[], rangesOf(other, pathspec)];
  for (let pair = 0, range = 0; pair < stale.length; pair += 2) {
    const at = stale[pair]!;
    while (range < ranges.length && ranges[range]![1] <= at) range++;
    if (range === ranges.length || at < ranges[range]![0]) continue;
    if (!takesAll && !pathspec.matches(other.path(at))) continue;
    if (other.isPlain(at) && vouches?.(stale[pair + 1]!)) taken.push(pair);
    else left.push(at);
  }
  checkFew(left.length);
  const paths = left.map((at) => other.path(at));
  if (taken.length === 0) return { index: other, left: paths };

  const data = bufferWithRoom(other.data.length);
  other.data.copy(data);
  const { offsets, seams, hashLength } = other;
  const index = new GitIndex({ data, offsets, seams, hashLength }, other);
  const [to, from] = [viewOf(index), viewOf(realIndex)];
  for (const pair of taken) {
    const [target, source] = [offsets[stale[pair]!]!, realIndex.offsets[stale[pair + 1]!]!];
    for (let at = 0; at < OID_OFFSET; at += 4) to.setInt32(target + at, from.getInt32(source + at));
  }
  noteCacheTree(index, cacheTreeOf(other));
  return { index, left: paths };
}

/** Not where an edit may leave the stat data alone, or where Git takes attributes from one index or the other. */
function canVouch(other: GitIndex, { snapshot: { index: real, settings }, worktree }: Caches): boolean {
  const hasItsFiles = (index: GitIndex): boolean =>
    specialEntriesOf(index).attributeFiles.every((at) => worktree.lstat(index.path(at))?.isFile());
  return settings.compare.trustCtime && settings.compare.checkStat && hasItsFiles(real) && hasItsFiles(other);
}

function judgeOf({ cache, caches, doubtful }: Real): (at: number) => boolean {
  const { index } = caches.snapshot;
  const isDoubtful = new Uint8Array(index.count);
  for (const path of doubtful) isDoubtful[index.find(path)] = 1;
  const isProven = Proofs.of(cache, caches).judge(caches);
  return (at) => !isDoubtful[at] && isProven(at);
}
