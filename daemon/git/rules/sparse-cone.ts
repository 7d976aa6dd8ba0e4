import type { RepoPath } from "../../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../../protocol/place/repository.ts";
import { readBytes } from "../../system/disk.ts";
import { nameOf, parentOf } from "../../repo-path.ts";
import { parsePatternList } from "./path-pattern.ts";
import type { Snapshot } from "../repository-files.ts";

/** Whether a file belongs to the sparse checkout. The patterns of cone mode mean the same when read as plain ones. */
export function readSparseCone({ gitDir }: RepositoryLocation, { settings }: Snapshot): (path: RepoPath) => boolean {
  const text = settings.sparseCheckout ? readBytes(`${gitDir}/info/sparse-checkout`) : undefined;
  if (text === undefined) return () => true;
  const patterns = parsePatternList(text, settings.dialect);
  return (file) => {
    // The innermost path that any pattern matches decides.
    for (let path = file; path !== ""; path = parentOf(path)) {
      const pattern = patterns.lastMatch(path, nameOf(path), path !== file);
      if (pattern) return !pattern.negated;
    }
    return false;
  };
}
