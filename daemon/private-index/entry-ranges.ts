import type { RepoPath } from "../../protocol/bytes.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import type { Pathspec, PathspecItem } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import { withoutSlash } from "../repo-path.ts";

/** Git reads this many entries in about a millisecond, so up to here narrowing costs nothing worth saving. */
const FEW_ENTRIES = 5000;
/** Beyond this share of the index, copying entries takes longer than Git takes to read them all. */
const MAX_SHARE = 0.25;

/** Runs of positions, in order, outside which `pathspec` matches no entry. */
export function rangesOf(index: GitIndex, { includes, isEmpty }: Pathspec): [start: number, end: number][] {
  const candidates = isEmpty ? [index.range("")] : includes.flatMap((item) => rangesOfItem(index, item));
  const ranges: [number, number][] = [];
  for (const [start, end] of candidates.sort(([a], [b]) => a - b)) {
    const from = Math.max(start, ranges.at(-1)?.[1] ?? 0);
    if (from < end) ranges.push([from, end]);
  }
  return ranges;
}

export function rangesOfItem(
  index: GitIndex,
  { ignoresCase, hasWildcards, anchor, literal }: PathspecItem,
): [number, number][] {
  const path = withoutSlash(ignoresCase ? anchor : literal);
  if (ignoresCase || hasWildcards || path === "") return [index.range(path)];
  // The stages of that very path, and what lies below it.
  return [index.stagesOf(path), index.range(`${path}/`)];
}

/** For a command that looks at entries whether or not they have changed. Hands off if they are many. */
export function pathsIn(index: GitIndex, ranges: readonly (readonly [start: number, end: number])[]): RepoPath[] {
  const count = ranges.reduce((sum, [start, end]) => sum + end - start, 0);
  checkWorthwhile(count, index);
  return ranges.flatMap(([start, end]) => Array.from({ length: end - start }, (_, at) => index.path(start + at)));
}

export function isWorthwhile(entries: number, index: GitIndex): boolean {
  return entries <= Math.max(FEW_ENTRIES, index.count * MAX_SHARE);
}

export function checkWorthwhile(entries: number, index: GitIndex): void {
  if (!isWorthwhile(entries, index))
    throw new HandOff("git-is-faster", "the command needs so much of the index that Git is quicker alone");
}

/** Whether the pathspec takes in no tracked directory, so that it selects few entries. */
export function namesOnlyFiles({ isEmpty, includes }: Pathspec, index: GitIndex): boolean {
  const isFile = (path: string): boolean => path !== "" && !index.hasEntriesBelow(path);
  return !isEmpty && includes.every(({ hasWildcards, pattern }) => !hasWildcards && isFile(withoutSlash(pattern)));
}
