import { ATTRIBUTES_FILE } from "../rules/attributes.ts";
import { isNamed } from "../../repo-path.ts";
import { FLAG_ASSUME_UNCHANGED, type GitIndex, NAME_MASK, OID_OFFSET } from "./git-index.ts";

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
const assumedByIndex = new WeakMap<GitIndex, boolean>();

/** One pass for each version of the index, on first use. */
export function specialEntriesOf(index: GitIndex): SpecialEntries {
  return byIndex.get(index) ?? findSpecialEntriesAmong(index, candidatesIn(index));
}

/** For whoever knows that all special entries are among `positions`, which are in order. */
export function findSpecialEntriesAmong(index: GitIndex, positions: readonly number[]): SpecialEntries {
  const [flagged, unmerged, intendedToAdd, attributeFiles] = [[], [], [], []] as [
    number[],
    number[],
    number[],
    number[],
  ];
  let hasAssumedUnchanged = false;
  // In a sparse checkout most entries are flagged, so this makes no string and goes through them once.
  for (const at of positions) {
    const nameAt = index.pathEnd(at) - ATTRIBUTES_FILE.length;
    if (index.data[nameAt] === DOT && isNamed(index.path(at), ATTRIBUTES_FILE)) attributeFiles.push(at);
    if (index.isPlain(at)) continue;
    flagged.push(at);
    if (index.stage(at) > 0) unmerged.push(at);
    if (index.isIntentToAdd(at)) intendedToAdd.push(at);
    hasAssumedUnchanged ||= index.isAssumedUnchanged(at);
  }
  const entries = { flagged, unmerged, intendedToAdd, attributeFiles, hasAssumedUnchanged };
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
