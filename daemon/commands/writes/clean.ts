import { HandOff } from "../../hand-off.ts";
import { directoryPattern, holdersOf, MAX_HIDDEN, openedFor } from "../../private-index/hidden-directories.ts";
import { parentOf } from "../../repo-path.ts";
import { checkSearchStart } from "../../status/untracked-listing.ts";
import { PartialPlan } from "../../private-index/partial-plan.ts";
import { refuseSparseCheckout } from "../../private-index/users-cone.ts";
import type { Command } from "../command.ts";
import { Line, optionTable } from "./line.ts";

const TABLE = optionTable("quiet,q dry-run,n force,f directories,d exclude=,e with-ignored,x");

/**
 * Git must not take a tracked file that the partial index lacks for an untracked one. So each closed directory is given
 * with `-e`, which outranks every ignore file, whatever happens to those meanwhile.
 */
export const clean: Command = (invocation) => {
  const line = new Line(invocation, TABLE);
  if (line.values("exclude").some((pattern) => pattern.startsWith("!")))
    throw new HandOff("option", "a negated pattern may bring back any file");
  return {
    async written(sources) {
      refuseSparseCheckout(sources.cache.files.current().settings);
      const pathspec = line.pathspec();
      const plan = await PartialPlan.begin(sources);
      const { caches } = plan;
      const { untracked, worktree } = caches;
      checkSearchStart(pathspec, worktree);
      if (line.has("with-ignored")) await untracked.updateIgnored(worktree);
      const opened = openedFor(pathspec, caches);
      const trees = [
        untracked.untracked,
        untracked.directories,
        ...(line.has("with-ignored") ? [untracked.ignored] : []),
      ];
      for (const tree of trees) for (const directory of holdersOf(tree, caches, pathspec)) opened.open(directory);
      // A tracked file may have become a directory.
      for (const path of plan.keepDoubtful(pathspec)) if (worktree.isDirectory(path)) opened.open(parentOf(path));
      plan.keepOpen(opened);
      const patterns = Array.from(
        opened.closedDirectories(),
        (directory) => `--exclude=${directoryPattern(directory)}`,
      );
      if (patterns.length > MAX_HIDDEN || patterns.some((pattern) => pattern.includes("\n")))
        throw new HandOff("git-is-faster", "untracked files lie in so many directories that Git is quicker alone");
      return { ...plan.finish({ args: [...patterns, ...invocation.args], writesFiles: true }), needsNoLock: true };
    },
  };
};
