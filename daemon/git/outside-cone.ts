import type { RepoPath } from "../../protocol/bytes.ts";
import { HandOff } from "../hand-off.ts";
import { parentOf, topmostIn } from "../repo-path.ts";
import type { RepositoryFiles } from "./repository-files.ts";
import type { Pathspec } from "./rules/pathspec.ts";
import { readSparseCone } from "./rules/sparse-cone.ts";

export interface Comparison {
  /** Every path at which the index and the tree differ, whatever the pathspec. */
  readonly paths: Iterable<RepoPath>;
  readonly pathspec: Pathspec;
  /** As `diff-index`, which may name a directory in place of its files. */
  readonly isPlumbing?: boolean;
}

/** Hands off unless Git, comparing a sparse index with a tree, comes to the same as with a full index. */
export function checkComparesAsFull(files: RepositoryFiles, { paths, pathspec, isPlumbing }: Comparison): void {
  const snapshot = files.current();
  const all = new Set(snapshot.index.isSparse ? paths : []);
  if (all.size === 0) return;
  const isInCone = readSparseCone(files.location, snapshot);
  const outside = [...all].filter((path) => !isInCone(path) || snapshot.index.sparseEntryAbove(path));
  if (outside.length === 0) return;
  files.checkReadsSparseIndex();
  // Git tries a pathspec on the names inside a sparse directory without that directory's own path.
  const tops = new Set(outside.map((path) => path.replace(/\/.*/s, "")));
  const selects = !pathspec.isEmpty && [...tops].some((top) => pathspec.overlaps(top) || pathspec.overlaps(`${top}/`));
  // It dies where the tree has a file in a sparse directory's place.
  const isSwapped = (path: RepoPath): boolean => {
    const file = topmostIn(all, parentOf(path));
    return file !== undefined && snapshot.index.hasEntriesBelow(file);
  };
  if (isPlumbing || selects || outside.some(isSwapped))
    throw new HandOff("sparse-index", "Git has ways of its own with such a change outside a sparse index's cone");
}
