import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import type { GitIndex } from "./git-index.ts";

/** A directory of the index, and the positions of the entries below it. */
export interface Subdirectory {
  readonly name: Bytes;
  readonly start: number;
  readonly end: number;
}

/** The directories directly in `directory`, whose entries are those from `first` up to `last`. Its files lie between them. */
export function subdirectoriesIn(index: GitIndex, directory: RepoPath, first: number, last: number): Subdirectory[] {
  const skipped = directory === "" ? 0 : directory.length + 1;
  const found: Subdirectory[] = [];
  for (let at = first; at < last;) {
    if (index.isDirectlyBelow(at, skipped)) at++;
    else {
      const path = index.path(at);
      const name = path.slice(skipped, path.indexOf("/", skipped));
      // `0` is the byte after `/`.
      const end = index.lowerBound(`${name}0`, at, last, skipped);
      found.push({ name, start: at, end });
      at = end;
    }
  }
  return found;
}
