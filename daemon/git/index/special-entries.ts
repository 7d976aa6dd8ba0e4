import { ATTRIBUTES_FILE } from "../rules/attributes.ts";
import { isNamed } from "../../repo-path.ts";
import { type GitIndex, NAME_MASK, OID_OFFSET } from "./git-index.ts";

/** The positions of the few entries that are of interest whether or not their files have changed. */
export interface SpecialEntries {
  /** Unmerged, intended to be added, assumed unchanged, or skipped. */
  readonly flagged: readonly number[];
  readonly unmerged: readonly number[];
  readonly intendedToAdd: readonly number[];
  readonly attributeFiles: readonly number[];
  readonly hasAssumedUnchanged: boolean;
}

const DOT = ".".charCodeAt(0);
const byIndex = new WeakMap<GitIndex, SpecialEntries>();

/** One pass for each version of the index, on first use. */
export function specialEntriesOf(index: GitIndex): SpecialEntries {
  return byIndex.get(index) ?? findSpecialEntriesAmong(index, candidatesIn(index));
}

/** For whoever knows that all special entries are among `positions`, which are in order. */
export function findSpecialEntriesAmong(index: GitIndex, positions: readonly number[]): SpecialEntries {
  const flagged = positions.filter((at) => !index.isPlain(at));
  const entries = {
    flagged,
    unmerged: flagged.filter((at) => index.stage(at) > 0),
    intendedToAdd: flagged.filter((at) => index.isIntentToAdd(at)),
    hasAssumedUnchanged: flagged.some((at) => index.isAssumedUnchanged(at)),
    attributeFiles: positions.filter((at) => isNamed(index.path(at), ATTRIBUTES_FILE)),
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
