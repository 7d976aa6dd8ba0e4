import { FIELD, type GitIndex } from "../git/index/git-index.ts";
import { indexChanges } from "../git/index/index-diff.ts";
import { parseIndex } from "../git/index/index-parser.ts";
import { contentOf, entriesAt } from "../git/index/path-changes.ts";
import { partialIndex, refoldedIndex, unfoldedIndex } from "../private-index/private-entries.ts";
import type { Terms } from "./record.ts";

export interface Renewal {
  readonly content: Buffer;
  /** More has changed than stat data. */
  readonly changesEntries: boolean;
  /** It has every entry, and Git must do without a cone. */
  readonly isUnfolded: boolean;
}

/**
 * The private index to go on with after a program has written the real one. The plan knew nothing of what it has staged,
 * committed or flagged, so a command that updates files goes on with the whole index.
 */
export function renewedIndex(
  real: GitIndex,
  given: GitIndex,
  { cone, updatesFiles }: Terms,
  hasCone: boolean,
): Renewal {
  const content = cone ? refoldedIndex(real, cone) : partialIndex(real, positionsLike(given, real));
  const changesEntries = differs(given, parseIndex(content, real.hashLength, 0));
  const isUnfolded = cone !== null && (!hasCone || (updatesFiles && changesEntries));
  return { content: isUnfolded ? unfoldedIndex(real) : content, changesEntries, isUnfolded };
}

function differs(old: GitIndex, next: GitIndex): boolean {
  const describe = (index: GitIndex, at: number): string =>
    at < 0 ? "" : `${contentOf([{ index, at }])} ${index.isSkipWorktree(at)} ${index.isAssumedUnchanged(at)}`;
  return indexChanges(old, next).pairs.some(([before, after]) => describe(old, before) !== describe(next, after));
}

/**
 * The positions in `index` of the paths that `model` has; of the racy entries, which Git must judge before it writes; and
 * of those that were staged with no look at a file, which it may go on to refresh.
 */
function positionsLike(model: GitIndex, index: GitIndex): Set<number> {
  const paths = Array.from({ length: model.count }, (_, at) => model.path(at));
  for (const at of index.racyPositions) paths.push(index.path(at));
  for (let at = 0; at < index.count; at++)
    if (index.field(at, FIELD.mtime) === 0 && !index.isSkipWorktree(at)) paths.push(index.path(at));
  return new Set(paths.flatMap((path) => entriesAt(index, path).map(({ at }) => at)));
}
