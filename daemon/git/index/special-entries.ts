import { ATTRIBUTES_FILE } from "../rules/attributes.ts";
import { isNamed } from "../../repo-path.ts";
import { type GitIndex, NAME_MASK, OID_OFFSET } from "./git-index.ts";

/** The positions of the few entries that are of interest whether or not their files have changed. */
export interface SpecialEntries {
  readonly unmerged: readonly number[];
  readonly intendedToAdd: readonly number[];
  readonly attributeFiles: readonly number[];
  readonly hasAssumedUnchanged: boolean;
}

const DOT = ".".charCodeAt(0);
const byIndex = new WeakMap<GitIndex, SpecialEntries>();

/** One pass for each version of the index, on first use. */
export function specialEntriesOf(index: GitIndex): SpecialEntries {
  let entries = byIndex.get(index);
  if (!entries) byIndex.set(index, (entries = scan(index)));
  return entries;
}

function scan(index: GitIndex): SpecialEntries {
  const [unmerged, intendedToAdd, attributeFiles]: [number[], number[], number[]] = [[], [], []];
  const { data, offsets, count } = index;
  const flagsOffset = OID_OFFSET + index.hashLength;
  let hasAssumedUnchanged = false;
  for (let at = 0; at < count; at++) {
    const flagsAt = offsets[at]! + flagsOffset;
    const flags = (data[flagsAt]! << 8) | data[flagsAt + 1]!;
    // Most entries have no flag, and one byte shows that their name is another.
    if (flags < NAME_MASK && data[flagsAt + 2 + flags - ATTRIBUTES_FILE.length] !== DOT) continue;
    if (index.stage(at) > 0) unmerged.push(at);
    hasAssumedUnchanged ||= index.isAssumedUnchanged(at);
    if (index.isIntentToAdd(at)) intendedToAdd.push(at);
    if (isNamed(index.path(at), ATTRIBUTES_FILE)) attributeFiles.push(at);
  }
  return { unmerged, intendedToAdd, attributeFiles, hasAssumedUnchanged };
}
