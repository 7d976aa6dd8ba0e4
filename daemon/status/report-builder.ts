import type { RepoPath } from "../../protocol/bytes.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { withBlobs } from "../git/blob-needed.ts";
import type { Config } from "../git/config/config.ts";
import { type GitIndex, MODE_GITLINK } from "../git/index/git-index.ts";
import { Pathspec } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import { parseUntrackedMode, renameSettings } from "./query-settings.ts";
import { mayHaveRenames, parseRawDiff, renameArguments, type Version } from "./raw-diff.ts";
import type { Entry, Report, StatusQuery, SubmoduleState } from "./report.ts";
import type { Caches, StatusCache } from "./status-cache.ts";
import { configuredIgnore, MODULES_FILE, parseSubmoduleIgnore, type SubmoduleIgnore } from "./submodule-settings.ts";
import { listUntracked } from "./untracked-listing.ts";
import { lookIntoSubmodule } from "./cold-submodules.ts";
import { OWN_WORK } from "../git/installed-git.ts";

/** The query of a plain `git status`. */
export function defaultQuery(config: Config, overrides: StatusQuery["overrides"] = []): StatusQuery {
  return {
    pathspec: Pathspec.ALL,
    untracked: parseUntrackedMode(config.raw("status.showuntrackedfiles")),
    ignored: "no",
    renames: renameSettings(config),
    ignoreSubmodules: undefined,
    overrides,
  };
}

/** Updates the cache and puts its parts together. Unless someone has `asked`, the result is only good for warming. */
export async function buildReport(cache: StatusCache, query: StatusQuery, asked = true): Promise<Report> {
  // Git looks at HEAD while the caches are updated. If those fail, its result is of no interest.
  const pendingBranch = cache.branch();
  pendingBranch.catch(noteIfFault);
  const caches = await cache.update(asked);
  const branch = await pendingBranch;
  const { pathspec, renames } = query;
  await cache.staged.update(branch, caches.snapshot.index);

  const entries = new Map<RepoPath, Entry>();
  for (const entry of await unstagedEntries(cache, caches, query, asked)) entries.set(entry.path, entry);
  const staged = await cache.staged.list({ pathspec, renames, ignoreGitlinks: query.ignoreSubmodules === "all" });
  for (const entry of entries.values()) entry.head = entry.index;
  for (const { path, status, before, after, origin } of staged) {
    cache.files.turns.checkpoint();
    const entry = entries.get(path) ?? { path, worktreeMode: after?.mode ?? 0 };
    entries.set(path, {
      ...entry,
      staged: status,
      head: before,
      index: after ?? entry.index,
      origin: origin ?? entry.origin,
    });
  }
  if (query.ignored !== "no") await caches.untracked.updateIgnored(caches.worktree);
  const listing =
    query.untracked === "no"
      ? { untracked: [], ignored: [] }
      : listUntracked(caches.untracked, caches.worktree, {
          collapse: query.untracked === "normal",
          ignored: query.ignored,
          pathspec,
        });
  return { ...listing, branch, caches, entries: [...entries.keys()].sort().map((path) => entries.get(path)!) };
}

/** How the work tree differs from the index. */
export async function unstagedEntries(
  cache: StatusCache,
  caches: Caches,
  query: StatusQuery,
  asked = true,
): Promise<Entry[]> {
  const { index } = caches.snapshot;
  const entries: Entry[] = [];
  const ignoreOf = submodulePolicy(cache, caches, query);
  for (const [path, { status, mode }] of caches.tracked.changes) {
    cache.files.turns.checkpoint();
    const at = caches.tracked.positionOf(path);
    const isGitlink = index.mode(at) === MODE_GITLINK;
    if (!query.pathspec.matches(path, isGitlink)) continue;
    if (status === "U") entries.push({ path, stages: stagesOf(index, at), worktreeMode: mode });
    else if (!isGitlink || (await ignoreOf(path)) !== "all") {
      entries.push({
        path,
        unstaged: status,
        index: status === "A" ? undefined : versionAt(index, at),
        worktreeMode: mode,
      });
    }
  }
  for (const path of caches.tracked.gitlinks) {
    if (!query.pathspec.matches(path, true)) continue;
    const [version, ignore] = [versionAt(index, index.find(path)), await ignoreOf(path)];
    if (ignore === "all") continue;
    const state = await lookIntoSubmodule(cache, async () => {
      const submodule = await cache.submodule(path);
      return submodule && submoduleState(submodule, version.oid, { ignore, overrides: query.overrides, asked });
    });
    if (state?.newCommits || state?.modified || state?.untracked) {
      entries.push({ path, unstaged: "M", index: version, worktreeMode: MODE_GITLINK, submodule: state });
    }
  }
  return withRenames(entries, cache, caches, query);
}

function versionAt(index: GitIndex, at: number): Version {
  return { mode: index.mode(at), oid: index.oid(at) };
}

function stagesOf(index: GitIndex, first: number): (Version | undefined)[] {
  const path = index.path(first);
  const stages: (Version | undefined)[] = [undefined, undefined, undefined];
  for (let at = first; at < index.count && index.path(at) === path; at++) {
    if (index.mode(at) === MODE_GITLINK) throw new HandOff("submodule", `the submodule '${path}' is unmerged`);
    stages[index.stage(at) - 1] = versionAt(index, at);
  }
  return stages;
}

/** How much of each submodule is left out. Hands off where the settings that say so are in doubt. */
export function submodulePolicy(
  cache: StatusCache,
  { snapshot, tracked }: Caches,
  query: StatusQuery,
): (path: RepoPath) => Promise<SubmoduleIgnore> {
  return async (path) => {
    if (query.ignoreSubmodules) return query.ignoreSubmodules;
    const declared = await cache.declaredSubmodules.get();
    const isElsewhere = !declared && (snapshot.index.find(MODULES_FILE) >= 0 || cache.staged.isStaged(MODULES_FILE));
    if (isElsewhere || tracked.changes.get(MODULES_FILE)?.status === "U")
      throw new HandOff("submodule", ".gitmodules is missing or unmerged");
    const config = snapshot.config.with(query.overrides);
    const general = config.raw("diff.ignoresubmodules");
    const fallback = general === undefined ? "none" : parseSubmoduleIgnore(general);
    return (
      configuredIgnore(path, declared, config) ??
      (fallback === "none" && query.untracked === "no" ? "untracked" : fallback)
    );
  };
}

async function submoduleState(
  cache: StatusCache,
  recorded: string,
  { ignore, overrides, asked }: { ignore: SubmoduleIgnore; overrides: StatusQuery["overrides"]; asked: boolean },
): Promise<SubmoduleState> {
  const isNew = (oid: string | null): boolean => oid !== null && oid !== recorded;
  if (ignore === "dirty") return { newCommits: isNew((await cache.branch()).oid), modified: false, untracked: false };
  const plain = defaultQuery(cache.files.current().config.with(overrides), overrides);
  const query = { ...plain, renames: undefined, untracked: ignore === "untracked" ? "no" : plain.untracked } as const;
  const { branch, entries, untracked } = await buildReport(cache, query, asked);
  // A submodule of the submodule that only has untracked files makes this one untracked, not modified.
  const onlyUntracked = ({ submodule }: Entry): boolean => !!submodule && !submodule.newCommits && !submodule.modified;
  return {
    newCommits: isNew(branch.oid),
    modified: !entries.every(onlyUntracked),
    untracked: untracked.length > 0 || entries.some(({ submodule }) => submodule?.untracked),
  };
}

/** To the search for renames, a conflicted file is a new one, and our side of it a modified or deleted one. */
function statusesForRenames({ unstaged, stages, worktreeMode }: Entry): string[] {
  if (!stages) return [unstaged ?? "M"];
  const ours = stages[1] ? [worktreeMode ? "M" : "D"] : [];
  return worktreeMode ? ["A", ...ours] : ours;
}

/** An intent-to-add file can be a renamed one. Only Git can tell how alike two files are. */
async function withRenames(
  entries: Entry[],
  { files }: StatusCache,
  { tracked }: Caches,
  { renames, pathspec }: StatusQuery,
): Promise<Entry[]> {
  if (!renames || !mayHaveRenames(entries.flatMap(statusesForRenames), renames)) return entries;
  if (renames.copies || entries.some(({ stages }) => stages))
    throw new HandOff("renames", "Git looks for copies in the work tree, or for renames while there are conflicts");
  for (const { path, unstaged } of entries) {
    if (unstaged === "A" && (await withBlobs(() => tracked.conversionOf(path))).isFiltered)
      throw new HandOff("filter", `only its clean filter can tell whether '${path}' is a renamed file`);
  }
  const args = renameArguments(["diff-files", "--ignore-submodules=all"], renames, pathspec);
  const byPath = new Map(entries.map((entry) => [entry.path, entry]));
  for (const { path, origin, before } of parseRawDiff(await files.git.output(files.location, args, OWN_WORK))) {
    if (!origin) continue;
    if (byPath.get(path)?.unstaged !== "A" || !byPath.delete(origin.path))
      throw new HandOff("keeps-changing", "the work tree keeps changing");
    Object.assign(byPath.get(path)!, { unstaged: "R", origin, index: before });
  }
  return [...byPath.values()];
}
