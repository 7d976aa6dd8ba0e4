import type { RepoPath } from "../../../protocol/bytes.ts";
import { MODE_GITLINK } from "../../git/index/git-index.ts";
import { specialEntriesOf } from "../../git/index/special-entries.ts";
import type { Pathspec } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { rangesOf } from "../../private-index/entry-ranges.ts";
import type { Caches, StatusCache } from "../../status/status-cache.ts";
import { lstat } from "../../system/disk.ts";
import type { ListingRequest } from "./listing-options.ts";

/** Trying the ignore rules on more entries than this would hold the daemon up. */
const MAX_ENTRIES_TRIED = 20_000;

/** Why an entry is listed, as the tag that `-t` gives it: `R` is removed and `C` changed. */
export type Reason = "entry" | "R " | "C ";

/** Calls `show` for each line about an entry of the index, in Git's order. */
export async function listTracked(
  { pathspec, has, listsEntries }: ListingRequest,
  cache: StatusCache,
  caches: Caches,
  show: (path: RepoPath, at: number, reason: Reason) => void,
): Promise<void> {
  const { index } = caches.snapshot;
  const changed =
    has("deleted") || has("modified") ? await changedEntries(cache, caches, pathspec, has("modified")) : undefined;
  const deduplicates = has("deduplicate") && !["tags", "stage", "unmerged"].some(has);
  const [onlyUnmerged, onlyIgnored, deleted, modified] = ["unmerged", "ignored", "deleted", "modified"].map(has);
  let [last, tried] = ["", 0];
  const add = (path: RepoPath, at: number, reason: Reason): void => {
    if (!deduplicates || path !== last) show((last = path), at, reason);
  };
  const visit = (at: number): void => {
    const path = index.path(at);
    const isGitlink = index.mode(at) === MODE_GITLINK;
    if (!pathspec.matches(path, isGitlink)) return;
    if (onlyIgnored && ++tried > MAX_ENTRIES_TRIED)
      throw new HandOff("git-is-faster", "there are many entries to try the rules on");
    if (onlyIgnored && !isIgnoredEntry(path, at, caches)) return;
    if (listsEntries && (!onlyUnmerged || index.stage(at) > 0)) add(path, at, "entry");
    const isGone = changed?.get(at);
    if (isGone && deleted) add(path, at, "R ");
    if (isGone !== undefined && modified) add(path, at, "C ");
  };

  if (listsEntries && !onlyUnmerged) {
    for (const [start, end] of rangesOf(index, pathspec)) for (let at = start; at < end; at++) visit(at);
  } else {
    const few = new Set([...(onlyUnmerged ? specialEntriesOf(index).unmerged : []), ...(changed?.keys() ?? [])]);
    for (const at of Uint32Array.from(few).sort()) visit(at);
  }
}

/** Git holds the rules against the kind of thing that is on disk, and not the kind that the entry records. */
function isIgnoredEntry(path: RepoPath, at: number, { snapshot, tracked, untracked, worktree }: Caches): boolean {
  const isFile = snapshot.index.isPlain(at) && !tracked.outcomes.has(path);
  return untracked.rules.ignores(path, !isFile && (lstat(worktree.absolute(path))?.isDirectory() ?? false));
}

/** By position: whether the changed file is gone. */
async function changedEntries(
  cache: StatusCache,
  { tracked, snapshot: { index }, worktree }: Caches,
  pathspec: Pathspec,
  withModified: boolean,
): Promise<Map<number, boolean>> {
  const changed = new Map<number, boolean>();
  for (const path of [...tracked.assumedButMissing.keys(), ...tracked.changes.keys()]) {
    const at = index.find(path);
    if (!pathspec.matches(path, index.mode(at) === MODE_GITLINK)) continue;
    const status = tracked.changes.get(path)?.status ?? "D";
    if (status === "U") throw new HandOff("conflicts", "there are conflicts");
    // Unlike status, ls-files looks beyond symbolic links, and takes a directory in a file's place for a change.
    const found = status === "D" ? lstat(worktree.absolute(path)) : undefined;
    if (found && !worktree.isDirectory(path)) throw new HandOff("symbolic-link", `'${path}' is beyond a symbolic link`);
    changed.set(at, status === "D" && !found);
  }
  for (const path of withModified ? tracked.gitlinks.keys() : []) {
    const head = pathspec.matches(path, true) ? (await (await cache.submodule(path))?.branch())?.oid : undefined;
    if (head && head !== index.oid(index.find(path))) changed.set(index.find(path), false);
  }
  return changed;
}
