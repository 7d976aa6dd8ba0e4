import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import type { Pathspec } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import { childOf, parentOf, withoutSlash } from "../repo-path.ts";
import type { PathTree } from "../status/path-tree.ts";
import type { Caches } from "../status/status-cache.ts";
import { checkSearchStart } from "../status/untracked-listing.ts";
import { OpenDirectories } from "./open-directories.ts";

/** Git tries each pattern on each name that it meets. With more, its own cache of untracked files is quicker. */
export const MAX_HIDDEN = 3000;

/**
 * Keeps Git's search for untracked files out of the closed directories, where it would take every file that the
 * narrowed index lacks for one. Opens the directories that Git must search, and returns the global ignore file to use.
 */
export function hideClosedDirectories(opened: OpenDirectories, pathspec: Pathspec, caches: Caches): Bytes {
  const { index, settings, ignore } = caches.snapshot;
  checkSearchStart(pathspec, caches.worktree);
  const open = (directory: RepoPath): void => {
    opened.open(directory);
    // A pattern for one spelling would hide the others too.
    for (let above = directory; settings.compare.ignoreCase && above !== ""; above = parentOf(above))
      for (const spelling of index.spellingsOf(`${above}/`)) opened.open(withoutSlash(spelling));
  };
  for (const directory of [...opened.paths, ...holdersOf(caches.untracked.untracked, caches, pathspec)])
    open(directory);

  const patterns: Bytes[] = [];
  for (const directory of opened.closedDirectories()) {
    // Every other ignore file outranks the global one.
    if (directory.includes("\n") || caches.untracked.rules.decidingRule(directory, true)?.pattern.negated)
      open(directory);
    else patterns.push(`${directoryPattern(directory)}\n`);
    if (patterns.length > MAX_HIDDEN)
      throw new HandOff("git-is-faster", "changes lie in so many directories that Git is quicker alone");
  }
  return `${ignore.excludes[0]!}\n${patterns.join("")}`;
}

/** An ignore pattern for just this directory. */
export function directoryPattern(directory: RepoPath): Bytes {
  return `/${directory.replace(/[\\*?[]/g, "\\$&")}/`;
}

/** Opens the directories that the pathspecs name or lead through. Git would complain that a hidden one is ignored. */
export function openedFor({ includes, excludes }: Pathspec, { snapshot }: Caches): OpenDirectories {
  const opened = new OpenDirectories(snapshot.index);
  for (const { literal } of [...includes, ...excludes]) opened.open(withoutSlash(literal));
  return opened;
}

/** The tracked directories with a path of `tree` somewhere below. */
export function holdersOf(tree: PathTree, { untracked }: Caches, pathspec: Pathspec): RepoPath[] {
  const found = new Map([["", tree.root]]);
  for (const [directory, branches] of found) {
    for (const [name, node] of branches) {
      if (typeof node !== "object") continue;
      const path = childOf(directory, name);
      if (pathspec.overlaps(path) && untracked.holdsTracked(path)) found.set(path, node);
    }
  }
  return [...found.keys()];
}
