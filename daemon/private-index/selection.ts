import type { RepoPath } from "../../protocol/bytes.ts";
import type { ConfigEntry } from "../git/config/config.ts";
import { checkRecordedCount } from "../git/index/index-extensions.ts";
import { specialEntriesOf } from "../git/index/special-entries.ts";
import { stampOfHead } from "../git/refs/head-stamp.ts";
import { Pathspec } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import { submodulePolicy, unstagedEntries } from "../status/report-builder.ts";
import type { Caches, StatusCache } from "../status/status-cache.ts";
import { checkWorthwhile, isWorthwhile } from "./entry-ranges.ts";

export interface Scope {
  readonly pathspec: Pathspec;
  readonly overrides: readonly ConfigEntry[];
  /** `--ignore-submodules` as it was last given. */
  readonly ignoreSubmodules?: string | undefined;
}

/**
 * The tracked files that Git may have something to say about. A command that does not refresh the index first also
 * reports `touched` files, which differ in their times alone.
 */
export function changedFiles({ tracked }: Caches, touched: boolean): RepoPath[] {
  const paths = new Set([...tracked.changes.keys(), ...tracked.undecided.keys()]);
  if (touched) for (const [path, verdict] of tracked.compared) if (verdict !== "racy") paths.add(path);
  return [...paths];
}

/** Hands off if so many files have changed that Git is through with them before the daemon has sorted them out. */
export function checkFewChanged({ tracked: { changes }, snapshot: { index } }: Caches, pathspec: Pathspec): void {
  if (isWorthwhile(changes.size, index)) return;
  checkWorthwhile(
    pathspec.isEmpty ? changes.size : [...changes.keys()].filter((path) => pathspec.matches(path)).length,
    index,
  );
}

/** The changed files and submodules that the scope may take in. */
export async function unstagedPaths(
  cache: StatusCache,
  caches: Caches,
  scope: Scope,
  touched: boolean,
): Promise<RepoPath[]> {
  checkFewChanged(caches, scope.pathspec);
  const files = changedFiles(caches, touched).filter((path) => scope.pathspec.overlaps(path));
  return files.concat(await changedSubmodules(cache, caches, scope));
}

/** The submodules that some setting or other would show as changed. In any doubt, all. */
export async function changedSubmodules(cache: StatusCache, caches: Caches, scope: Scope): Promise<RepoPath[]> {
  const { pathspec, overrides, ignoreSubmodules: chosen } = scope;
  const gitlinks = [...caches.tracked.gitlinks.keys()].filter((path) => pathspec.overlaps(path));
  if (gitlinks.length === 0 || chosen === "all") return [];
  const ignoreSubmodules = chosen === "dirty" ? chosen : "none";
  const query = {
    pathspec,
    overrides,
    ignoreSubmodules,
    untracked: "normal",
    ignored: "no",
    renames: undefined,
  } as const;
  try {
    // Git reads the settings even of a submodule that has not changed, and may complain of them.
    const ignoreOf = submodulePolicy(cache, caches, { ...query, ignoreSubmodules: undefined });
    for (const path of gitlinks) await ignoreOf(path);
    return (await unstagedEntries(cache, caches, query)).flatMap(({ path, submodule }) => (submodule ? [path] : []));
  } catch (error) {
    if (!(error instanceof HandOff)) throw error;
    return gitlinks;
  }
}

/** HEAD's stamp and tree, and the paths at which the index does not simply repeat it. */
export async function stagedPaths(
  cache: StatusCache,
  { snapshot: { index } }: Caches,
  pathspec: Pathspec,
): Promise<{ tree: string; paths: RepoPath[]; head: string }> {
  checkRecordedCount(index);
  const head = stampOfHead(cache.files.location);
  const tree = await cache.staged.update(await cache.branch(), index);
  const staged = await cache.staged.list({ pathspec: Pathspec.ALL, renames: undefined, ignoreGitlinks: false });
  if (pathspec.isEmpty) checkWorthwhile(staged.length, index);
  const { unmerged, intendedToAdd } = specialEntriesOf(index);
  const paths = [...staged.map(({ path }) => path), ...[...unmerged, ...intendedToAdd].map((at) => index.path(at))];
  return { tree, head, paths: paths.filter((path) => pathspec.overlaps(path)) };
}
