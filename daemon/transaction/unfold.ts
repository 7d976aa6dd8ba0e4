import { splitRecords } from "../../protocol/bytes.ts";
import { newEntry, smallIndex } from "../git/index/entry-bytes.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { readableCacheTree } from "../git/index/new-trees.ts";
import { type PathChange, pathChanges, type Unfolder } from "../git/index/path-changes.ts";
import { withoutSlash } from "../repo-path.ts";
import type { Workplace } from "./strays.ts";
import { Refusal } from "./troubles.ts";

export interface Indexes {
  readonly real: GitIndex;
  readonly given: GitIndex;
  readonly result: GitIndex;
  readonly isFolded: boolean;
  /** False if the real index has changed since `given` was made from it. */
  readonly isInStep: boolean;
}

/** What Git has changed. The real index has the files of most folded directories, and Git lists the others. */
export function changesIn({ git, location }: Workplace, indexes: Indexes): Promise<PathChange[]> {
  const { real, given, isInStep } = indexes;
  const unfold: Unfolder = async (oid, prefix) => {
    const isGiven = isInStep && given.find(prefix) >= 0 && given.oid(given.find(prefix)) === oid;
    if (isGiven || readableCacheTree(real).find(withoutSlash(prefix))?.known?.oid === oid)
      return [real, ...real.range(prefix)];
    const { status, stdout } = await git.run(location, ["ls-tree", "-r", "-z", oid]);
    if (status !== 0) throw new Refusal(`the tree of '${prefix}' cannot be read`);
    const entries = splitRecords(stdout).map((line) => {
      const [, mode, id, path] = /^(\d+) \w+ (\w+)\t(.*)$/s.exec(line)!;
      return newEntry(prefix + path!, parseInt(mode!, 8), id!, false);
    });
    return [smallIndex(entries, real.hashLength), 0, entries.length];
  };
  return pathChanges({ ...indexes, unfold });
}
