// For a command that makes trees of the index, and would answer a folded one by reading every tree. Its index has no
// cone: the cache-tree speaks for each closed directory.
import type { RepoPath } from "../../protocol/bytes.ts";
import type { Config } from "../git/config/config.ts";
import { FIELD } from "../git/index/git-index.ts";
import { specialEntriesOf } from "../git/index/special-entries.ts";
import { listSubtrees } from "../git/objects/tree-listings.ts";
import { HandOff } from "../hand-off.ts";
import { addAbove, parentOf } from "../repo-path.ts";
import { Budget } from "./budget.ts";
import { headOf, stagedAgainst } from "./fold-plan.ts";
import { OpenDirectories } from "./open-directories.ts";
import { isPartialClone } from "./partial-clone.ts";
import { doubtfulPaths } from "./partial-plan.ts";
import type { PlanSources, WritePlan } from "./plan.ts";
import { foldedIndex } from "./private-entries.ts";

/** How often Git alone goes through the whole index to refresh it, change it, and make a tree. */
const PASSES = 3;

/** `rewrites` are the files that the command changes first, after a refresh of the index. */
export async function planTreeMaking(
  { cache, config }: PlanSources,
  rewrites: readonly RepoPath[] = [],
): Promise<{ plan: WritePlan; hasStaged: boolean }> {
  const { objects, revisions } = cache.files;
  checkHasAllTrees(config);
  await revisions.checkHistory();
  const [head, caches] = [await headOf(cache), await cache.update(false)];
  const { index } = caches.snapshot;
  const { unmerged, intendedToAdd } = specialEntriesOf(index);
  if (unmerged.length > 0) throw new HandOff("conflicts", "there are conflicts");
  if (rewrites.some((path) => index.hasEntriesBelow(path) || index.isGitlink(path)))
    throw new HandOff("content", "a directory or a submodule is to be replaced");
  const staged = await stagedAgainst(head, cache, caches);
  const unlikeHead = [...staged.map(({ path }) => path), ...intendedToAdd.map((at) => index.path(at))];
  // Before it writes an index, Git looks at every entry that is as new as the old one.
  const isRacy = (path: string): boolean => index.field(index.find(path), FIELD.mtime) >= index.timestamp;
  const doubtful = await doubtfulPaths(caches);
  const files = rewrites.length > 0 ? [...rewrites, ...doubtful] : doubtful.filter(isRacy);
  const needed = [...unlikeHead, ...files].map(parentOf);
  new Budget(index, config, PASSES).open(needed);
  const [opened, unknown] = [new OpenDirectories(index), new Set([""])];
  for (const directory of needed) opened.open(directory);
  for (const path of unlikeHead) addAbove(unknown, path);
  const open = new Set(opened.paths);
  const subtrees = await listSubtrees(objects, head.tree, open);
  const treeOf = (directory: string): string | undefined => {
    const oid = unknown.has(directory) ? undefined : subtrees(directory);
    if (oid === undefined && !open.has(directory)) throw new HandOff("keeps-changing", "HEAD is moving");
    return oid;
  };
  const content = foldedIndex(index, open, treeOf, "stand-in");
  return {
    plan: { caches, content, head: head.oid, files, rewrites, lastWrite: "any" },
    hasStaged: unlikeHead.length > 0,
  };
}

/** Git makes a missing tree anew from the entries, and in a partial clone it would not mind the stand-in. */
function checkHasAllTrees(config: Config): void {
  const filters = config.all().filter(([key]) => key.endsWith(".partialclonefilter"));
  if (isPartialClone(config) && (filters.length === 0 || filters.some(([, value]) => !value?.startsWith("blob:"))))
    throw new HandOff("missing-object", "this partial clone may lack trees");
}
