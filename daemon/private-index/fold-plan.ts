import type { RepoPath } from "../../protocol/bytes.ts";
import { withBlobs } from "../git/blob-needed.ts";
import { mayHaveHook } from "../git/hooks.ts";
import { type GitIndex, MODE_GITLINK } from "../git/index/git-index.ts";
import { checkRecordedCount } from "../git/index/index-extensions.ts";
import { specialEntriesOf } from "../git/index/special-entries.ts";
import type { Commit } from "../git/objects/object-reader.ts";
import { compareTrees, type TreeDifferences } from "../git/objects/tree-differences.ts";
import { listSubtrees } from "../git/objects/tree-listings.ts";
import { Pathspec } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import { Budget, PASSES } from "./budget.ts";
import { hideClosedDirectories } from "./hidden-directories.ts";
import { OpenDirectories } from "./open-directories.ts";
import { addAbove, parentOf } from "../repo-path.ts";
import type { Difference } from "../status/raw-diff.ts";
import type { Caches, StatusCache } from "../status/status-cache.ts";
import { listUntracked } from "../status/untracked-listing.ts";
import { checkBlobsAreHere, isPartialClone } from "./partial-clone.ts";
import { doubtfulPaths } from "./partial-plan.ts";
import type { LastWrite, PlanSources, WritePlan } from "./plan.ts";
import { foldedIndex } from "./private-entries.ts";
import { checkNothingInTheWay, placesOfRenames, placesToMake } from "./surprises.ts";
import { refuseSparseCheckout } from "./users-cone.ts";

/** What a command looks at, besides HEAD, the index and the changed files. */
export interface Visit {
  /** Every other tree that the command reads. */
  readonly trees?: readonly string[];
  /** It writes files, so an untracked one may be in its way. */
  readonly updatesFiles?: boolean;
  /** It merges, so a renamed directory may take new files along. */
  readonly merges?: boolean;
  /** It goes through several of the trees in turn, so that what is a file now may be a directory on the way. */
  readonly isSeries?: boolean;
  /** As in `WritePlan`. The real index catches up at `checkpoint`, by default as soon as Git has written its own. */
  readonly lastWrite?: LastWrite | undefined;
  readonly checkpoint?: "post-commit" | undefined;
  /** How often Git alone would go through the whole index, where `trees` and `merges` do not tell. */
  readonly passes?: number;
  /** It makes a stash, and then resets the files. */
  readonly stashes?: boolean;
  /** It marks entries as intended to be added. */
  readonly intendsToAdd?: boolean;
  /** Paths that its command line names. */
  readonly paths?: readonly RepoPath[];
  /** Files that it makes without one of those trees saying so. */
  readonly makes?: readonly RepoPath[];
  /** Where it searches for untracked files. */
  readonly untracked?: Pathspec | undefined;
}

export async function headOf({ files }: StatusCache): Promise<Commit> {
  const head = await files.objects.commit("HEAD");
  if (!head) throw new HandOff("no-commit", "there is no commit yet");
  return head;
}

/** How the index differs from `head`, conflicts aside. */
export async function stagedAgainst(
  head: Commit,
  cache: StatusCache,
  { snapshot }: Caches,
  budget?: Budget,
): Promise<Difference[]> {
  checkRecordedCount(snapshot.index);
  await cache.staged.update(head, snapshot.index);
  budget?.checkRoomFor(cache.staged.count);
  return cache.staged.list({ pathspec: Pathspec.ALL, renames: undefined, ignoreGitlinks: false });
}

/** Folds every directory that is the same in the index, on disk, and in each tree that the command visits. */
export async function planFold({ cache, config }: PlanSources, head: Commit, visit: Visit): Promise<WritePlan> {
  const { objects } = cache.files;
  refuseSparseCheckout(cache.files.current().settings);
  await cache.files.revisions.checkHistory();
  if (visit.merges && config.boolean("merge.renormalize", false))
    throw new HandOff("config", "merge.renormalize is set");
  const caches = await cache.update(false);
  const { index } = caches.snapshot;
  const budget = new Budget(index, config, passesOf(visit));
  budget.checkRoomFor(caches.tracked.changes.size);
  const differences = await compareTrees(objects, [head.tree, ...(visit.trees ?? [])], index.count, {
    beforeReading: (directories) => budget.open(directories),
  });
  const staged = await stagedAgainst(head, cache, caches, budget);
  const { paths: named = [], makes = [] } = visit;
  const { unmerged, intendedToAdd } = specialEntriesOf(index);
  // For paths or a stash, Git may unfold the index, and then complains of each conflict.
  if ((named.length > 0 || visit.stashes) && unmerged.length > 0) throw new HandOff("conflicts", "there are conflicts");
  if (visit.stashes) checkNoHookOnRefs({ cache, config });
  if ((intendedToAdd.length > 0 || visit.intendsToAdd) && cache.files.git.has("crashesOnSparseIndex"))
    throw new HandOff(
      "intent-to-add",
      "this Git can lose entries of a folded index beside one that is intended to be added",
    );
  const unlikeHead = new Set([
    ...staged.map(({ path }) => path),
    ...[...unmerged, ...intendedToAdd].map((at) => index.path(at)),
  ]);
  const changed = [
    ...named,
    ...makes,
    ...staged.map(({ path }) => path),
    ...(await doubtfulPaths(caches)),
    ...differences.files.keys(),
  ];
  if (config.boolean("submodule.recurse", false) && (index.hasGitlinks || hasGitlinks(differences)))
    throw new HandOff("submodule", "submodule.recurse is set");
  if (visit.updatesFiles && isPartialClone(config))
    await checkBlobsAreHere(cache.files, [...differences.files.values()].flat());

  const opened = new OpenDirectories(index);
  const needed = [...differences.directories, ...changed.map(parentOf)];
  budget.open(needed);
  for (const directory of needed) opened.open(directory);
  const cameOrWent = [
    ...staged.filter(({ before, after }) => !before || !after).map(({ path }) => path),
    ...[...differences.files].filter(([, versions]) => versions.includes(undefined)).map(([path]) => path),
  ];
  const moved = visit.merges ? placesOfRenames(cameOrWent, opened) : undefined;
  for (const directory of moved?.directories ?? []) opened.open(directory);
  // A reset brings back the files whose removal is staged.
  const paths = [...makes, ...staged.filter(({ after }) => !after).map(({ path }) => path)];
  const { isSeries = false } = visit;
  const writes = { differences, isSeries, paths, unlikeHead, moved, opened };
  if (visit.updatesFiles) checkNothingInTheWay(caches, writes);
  const { untracked: searched } = visit;
  const hidden = searched && (await withBlobs(() => hideClosedDirectories(opened, searched, caches)));

  const cone = new Set(opened.paths);
  checkNames(cone);
  if (visit.updatesFiles) checkNoneSkipped(cone, index);
  // Nothing is staged in a closed directory, so that has the tree which it has in HEAD.
  const subtrees = await listSubtrees(objects, head.tree, cone);
  const aboveUnlike = new Set<RepoPath>();
  for (const path of unlikeHead) addAbove(aboveUnlike, path);
  const treeOf = (directory: RepoPath): string | undefined => {
    // Git writes an index whose top tree is not known, and so reaches its checkpoint.
    if (aboveUnlike.has(directory) || (directory === "" && visit.lastWrite && !visit.updatesFiles)) return undefined;
    const oid = subtrees(directory);
    if (oid === undefined && !cone.has(directory)) throw new HandOff("keeps-changing", "HEAD is moving");
    return oid;
  };
  const content = foldedIndex(index, cone, treeOf);
  const listing = { collapse: false, ignored: "no", pathspec: searched ?? Pathspec.ALL } as const;
  const untracked = searched ? listUntracked(caches.untracked, caches.worktree, listing).untracked : [];
  const files = [...changed, ...untracked];
  const { merges, lastWrite, updatesFiles, checkpoint = "post-index-change" } = visit;
  const made = updatesFiles ? placesToMake(caches, writes) : undefined;
  const checkpoints = lastWrite || (isSeries && made?.length) ? [checkpoint] : [];
  const steps = isSeries ? new Set(visit.trees).size : undefined;
  const plan = { caches, content, cone, hidden, files, rewrites: updatesFiles ? files : [], merges };
  return { ...plan, head: head.oid, makes: made, steps, lastWrite, checkpoints };
}

/** For a command that updates a ref before it goes through the files. It would miss what the hook does in a fold. */
export function checkNoHookOnRefs({ cache, config }: PlanSources): void {
  if (mayHaveHook("reference-transaction", cache.files.location, config))
    throw new HandOff("hook", "a reference-transaction hook runs before Git looks at the files");
}

function passesOf({ passes, isSeries, merges, updatesFiles, trees }: Visit): number {
  if (isSeries) return passes ?? 2 + new Set(trees).size;
  return passes ?? (merges ? PASSES.merge : updatesFiles ? PASSES.checkout : PASSES.plain);
}

function hasGitlinks({ files }: TreeDifferences): boolean {
  return [...files.values()].some((versions) => versions.some((version) => version?.mode === MODE_GITLINK));
}

function checkNames(cone: ReadonlySet<RepoPath>): void {
  for (const directory of cone) {
    if (/[*\\\n\r]/.test(directory)) throw new HandOff("pathspec", `no cone can name the directory '${directory}'`);
  }
}

/** When it updates files, Git would take the mark for one of the sparse checkout's, and bring the file back. */
function checkNoneSkipped(cone: ReadonlySet<RepoPath>, index: GitIndex): void {
  const skipped = specialEntriesOf(index).flagged.find(
    (at) => index.isSkipWorktree(at) && cone.has(parentOf(index.path(at))),
  );
  if (skipped !== undefined)
    throw new HandOff("skip-worktree", `'${index.path(skipped)}' is marked skip-worktree, and lies beside a change`);
}
