import { ATTRIBUTES_FILE } from "../rules/attributes.ts";
import { isNamed } from "../../repo-path.ts";
import { FLAG_ASSUME_UNCHANGED, type GitIndex, NAME_MASK, OID_OFFSET } from "./git-index.ts";

/** The positions of the few entries that are of interest whether or not their files have changed. */
export interface SpecialEntries {
  /** Unmerged, intended to be added, assumed unchanged, or skipped. */
  readonly flagged: readonly number[];
  /** All special entries but those that are merely skipped, as most are in a sparse checkout. */
  readonly notable: readonly number[];
  readonly mayHaveSkipped: boolean;
  readonly unmerged: readonly number[];
  readonly intendedToAdd: readonly number[];
  readonly attributeFiles: readonly number[];
  readonly hasAssumedUnchanged: boolean;
}

const DOT = ".".charCodeAt(0);
const byIndex = new WeakMap<GitIndex, SpecialEntries>();
const assumedByIndex = new WeakMap<GitIndex, boolean>();

/** One pass for each version of the index, on first use. */
export function specialEntriesOf(index: GitIndex): SpecialEntries {
  return byIndex.get(index) ?? findSpecialEntriesAmong(index, candidatesIn(index));
}

/** For whoever knows that all special entries are among `positions`, which are in order, or else `areSkippedLeftOut`. */
export function findSpecialEntriesAmong(
  index: GitIndex,
  positions: readonly number[],
  areSkippedLeftOut = false,
): SpecialEntries {
  // This makes no string for most entries.
  const isAttributeFile = (at: number): boolean =>
    index.data[index.pathEnd(at) - ATTRIBUTES_FILE.length] === DOT && isNamed(index.path(at), ATTRIBUTES_FILE);
  const isMerelySkipped = (at: number): boolean =>
    index.isSkipWorktree(at) && index.stage(at) === 0 && !index.isIntentToAdd(at) && !index.isAssumedUnchanged(at);
  const notable = positions.filter((at) => !(index.isPlain(at) || isMerelySkipped(at)) || isAttributeFile(at));
  const mayHaveSkipped = areSkippedLeftOut || positions.some((at) => index.isSkipWorktree(at));
  let flagged: readonly number[] | undefined;
  const entries = {
    get flagged() {
      return (flagged ??= (mayHaveSkipped ? candidatesIn(index) : notable).filter((at) => !index.isPlain(at)));
    },
    notable,
    mayHaveSkipped,
    unmerged: notable.filter((at) => index.stage(at) > 0),
    intendedToAdd: notable.filter((at) => index.isIntentToAdd(at)),
    attributeFiles: notable.filter(isAttributeFile),
    hasAssumedUnchanged: notable.some((at) => index.isAssumedUnchanged(at)),
  };
  byIndex.set(index, entries);
  return entries;
}

function candidatesIn({ data, offsets, count, hashLength }: GitIndex): number[] {
  const positions: number[] = [];
  const flagsOffset = OID_OFFSET + hashLength;
  for (let at = 0; at < count; at++) {
    const flagsAt = offsets[at]! + flagsOffset;
    const flags = (data[flagsAt]! << 8) | data[flagsAt + 1]!;
    // Most entries have no flag, and one byte shows that their name is another.
    if (flags >= NAME_MASK || data[flagsAt + 2 + flags - ATTRIBUTES_FILE.length] === DOT) positions.push(at);
  }
  return positions;
}

/** Git waits for this after each index that it writes, so it looks at nothing else. */
export function hasAssumedUnchanged(index: GitIndex): boolean {
  const known = byIndex.get(index)?.hasAssumedUnchanged ?? assumedByIndex.get(index);
  if (known !== undefined) return known;
  const { data, offsets, count, hashLength } = index;
  let flags = 0;
  for (let at = 0; at < count; at++) flags |= data[offsets[at]! + OID_OFFSET + hashLength]!;
  assumedByIndex.set(index, ((flags << 8) & FLAG_ASSUME_UNCHANGED) !== 0);
  return assumedByIndex.get(index)!;
}
