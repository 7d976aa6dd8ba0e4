import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { Recent } from "../../system/recent.ts";
import type { GitIndex } from "./git-index.ts";

/** A directory of the index, and the positions of the entries below it. */
export interface Subdirectory {
  readonly name: Bytes;
  readonly path: RepoPath;
  readonly start: number;
  readonly end: number;
}

/** A plan lists each open directory several times, and the next command mostly lists the same ones. */
const MAX_KEPT_LISTINGS = 256;

const listingsByIndex = new WeakMap<GitIndex, Recent<readonly Subdirectory[]>>();

/**
 * The directories directly in `directory`, whose entries are those from `first` up to `last`. Its files lie between them.
 * The search may stop once it has found more than `most`.
 */
export function subdirectoriesIn(
  index: GitIndex,
  directory: RepoPath,
  first: number,
  last: number,
  most = Infinity,
): readonly Subdirectory[] {
  const listings = listingsByIndex.get(index) ?? new Recent(MAX_KEPT_LISTINGS);
  listingsByIndex.set(index, listings);
  const found = listings.get(directory) ?? search(index, directory, first, last, most);
  return found.length > most ? found : listings.set(directory, found);
}

/** For a version of the index that has each path where `old` has it. */
export function shareSubdirectories(old: GitIndex, next: GitIndex): void {
  const listings = listingsByIndex.get(old);
  if (listings) listingsByIndex.set(next, listings);
}

function search(index: GitIndex, directory: RepoPath, first: number, last: number, most: number): Subdirectory[] {
  const skipped = directory === "" ? 0 : directory.length + 1;
  const found: Subdirectory[] = [];
  for (let at = first; at < last && found.length <= most;) {
    if (index.isDirectlyBelow(at, skipped)) at++;
    else {
      const path = index.path(at);
      const name = path.slice(skipped, path.indexOf("/", skipped));
      // `0` is the byte after `/`.
      const end = index.lowerBound(`${name}0`, at, last, skipped);
      found.push({ name, path: path.slice(0, skipped + name.length), start: at, end });
      at = end;
    }
  }
  return found;
}
