// What `restore`, and `checkout` and `reset` with paths, have in common.
import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { MODE_DIRECTORY } from "../../git/index/git-index.ts";
import { compareTrees } from "../../git/objects/tree-differences.ts";
import { Pathspec } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { namesOnlyFiles } from "../../private-index/entry-ranges.ts";
import { headOf, stagedAgainst } from "../../private-index/fold-plan.ts";
import { checkBlobsAreHere, isPartialClone } from "../../private-index/partial-clone.ts";
import { PartialPlan } from "../../private-index/partial-plan.ts";
import type { PlanSources, WritePlan } from "../../private-index/plan.ts";
import type { Line } from "./line.ts";

/** Git tries each pathspec on each entry. */
export const MAX_NAMED = 1000;

export interface PathsRequest {
  readonly line: Line;
  readonly pathspec: Pathspec;
  /** Where the entries come from. Undefined for the index. */
  readonly source: { readonly tree: string } | undefined;
  /** What stands between the options and the paths, if the line is written anew. */
  readonly beforePaths: readonly Bytes[];
  /** Entries that the source lacks are left alone, and are no match for a pathspec. */
  readonly isOverlay?: boolean;
  readonly writesFiles: boolean;
  /** The command goes on to refresh the whole index. */
  readonly refreshes?: boolean;
}

export async function planPaths(sources: PlanSources, request: PathsRequest): Promise<WritePlan> {
  const { line, pathspec, source, beforePaths, writesFiles } = request;
  const plan = await PartialPlan.begin(sources);
  const { index } = plan.caches.snapshot;
  if (writesFiles && index.hasGitlinks && sources.config.boolean("submodule.recurse", false))
    throw new HandOff("submodule", "submodule.recurse is set");
  if (request.refreshes) plan.keepDoubtful(Pathspec.ALL);
  if (!source) {
    // A conflict can be brought back at a path that looks unchanged.
    const merges = line.has("merge", "conflict");
    if (merges) plan.keepAll(pathspec);
    else plan.keepDoubtful(pathspec);
    return { ...plan.finish({ writesFiles }), merges };
  }
  await sources.cache.files.revisions.checkHistory();
  // Git would take each file of the source that the partial index lacks for a new one. So either all entries that the
  // pathspec takes in are there, or the pathspec is narrowed to the paths at which there is something to do.
  const isPlain =
    !line.has("merge", "conflict") &&
    pathspec.excludes.length === 0 &&
    !pathspec.includes.some(({ hasWildcards }) => hasWildcards);
  const isFew = namesOnlyFiles(pathspec, index);
  const differing = isFew && !writesFiles ? [] : await differingPaths(sources, plan, source, pathspec, isFew);
  if (writesFiles && isPartialClone(sources.config)) {
    const { files } = sources.cache;
    await checkBlobsAreHere(
      files,
      await Promise.all(differing.map((path) => files.objects.entryAt(source.tree, path))),
    );
  }
  const named = isPlain && !isFew ? await pathsToName(sources, plan, request, differing) : undefined;
  if (named) for (const path of named) plan.keepTree(path);
  else plan.keepAll(pathspec);
  const args = named && [...line.optionWords(), ...beforePaths, ...named.map((path) => line.literally(path))];
  return plan.finish({ args, writesFiles, untracked: differing });
}

/** The paths in the pathspec at which the source may not be as the index is. */
export async function differingPaths(
  { cache }: PlanSources,
  { caches }: PartialPlan,
  source: { readonly tree: string },
  pathspec: Pathspec,
  isFew: boolean,
): Promise<RepoPath[]> {
  const { objects } = cache.files;
  if (isFew) {
    const paths = pathspec.includes.map(({ pattern }) => pattern.replace(/\/$/, ""));
    const entries = await Promise.all(paths.map((path) => objects.entryAt(source.tree, path)));
    if (!entries.some((entry) => entry?.mode === MODE_DIRECTORY)) return paths;
  }
  const head = await headOf(cache);
  const staged = await stagedAgainst(head, cache, caches);
  const { files } = await compareTrees(objects, [head.tree, source.tree], caches.snapshot.index.count, { pathspec });
  return [...staged.map(({ path }) => path), ...files.keys()].filter((path) => pathspec.matches(path, true));
}

/** Undefined unless naming these does all that the user's pathspecs would, and brings the same complaints: none. */
async function pathsToName(
  { cache }: PlanSources,
  plan: PartialPlan,
  { pathspec, source, isOverlay }: PathsRequest,
  differing: readonly RepoPath[],
): Promise<RepoPath[] | undefined> {
  const { index } = plan.caches.snapshot;
  const doubtful = plan.keepDoubtful(pathspec).filter((path) => pathspec.matches(path, index.isGitlink(path)));
  const matches = pathspec.includes.flatMap((item) => plan.keepMatchOf(item, pathspec) ?? []);
  const candidates = [...new Set([...differing, ...doubtful, ...matches])];
  const isSkipped = (path: RepoPath): boolean => index.find(path) >= 0 && index.isSkipWorktree(index.find(path));
  if (candidates.length > MAX_NAMED || candidates.some(isSkipped)) return undefined;
  const entries = await Promise.all(candidates.map((path) => cache.files.objects.entryAt(source!.tree, path)));
  // One name for a file and a directory would match twice, or name what only the other side has.
  if (candidates.some((path, at) => entries[at]?.mode === MODE_DIRECTORY || index.hasEntriesBelow(path)))
    return undefined;
  // A pathspec such as `dir/` takes in a submodule of that name, but not a file.
  if (candidates.some((path) => !pathspec.matches(path))) return undefined;
  const named = candidates.filter((path, at) => entries[at] !== undefined || (!isOverlay && index.find(path) >= 0));
  return pathspec.includes.every((item) => named.some((path) => item.match(path))) ? named : undefined;
}
