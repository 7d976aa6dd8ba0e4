import type { RepoPath } from "../../../protocol/bytes.ts";
import { FIELD, MODE_GITLINK } from "../../git/index/git-index.ts";
import { specialEntriesOf } from "../../git/index/special-entries.ts";
import type { Pathspec } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { changedFiles } from "../../private-index/selection.ts";
import type { Difference } from "../../status/raw-diff.ts";
import type { Caches } from "../../status/status-cache.ts";
import type { NameOptions } from "./name-options.ts";
import type { Sides } from "./operands.ts";
import { statusOf } from "../../status/staged-cache.ts";

/** The id of a side that is a file on disk, which Git does not hash for a raw diff. */
export const ON_DISK = "";

export interface Comparison {
  readonly sides: Sides;
  readonly pathspec: Pathspec;
  readonly options: NameOptions;
  /** How the index differs from HEAD. Empty where that plays no part. */
  readonly staged: readonly Difference[];
}

/** What Git finds by modes, ids and times, before it reads any file. Sorted by path. */
export function listDifferences(caches: Caches, { sides, pathspec, options, staged }: Comparison): Difference[] {
  const { tracked, snapshot } = caches;
  const { index } = snapshot;
  const isWanted = (path: RepoPath): boolean =>
    path.startsWith(options.relativeTo) && pathspec.matches(path, index.hasGitlinks && index.isGitlink(path));
  const found = new Map(
    staged.flatMap((each) => (each.path.startsWith(options.relativeTo) ? [[each.path, each]] : [])),
  );
  const conflicts: Difference[] = [];

  const { unmerged, intendedToAdd } = specialEntriesOf(index);
  for (const path of intendedToAdd.map((at) => index.path(at)).filter(isWanted)) {
    const isPlain = sides === "both" ? tracked.changes.has(path) : options.showsIntentAsNew;
    if (!isPlain) throw new HandOff("intent-to-add", `'${path}' is only intended to be added`);
  }
  for (const path of new Set(unmerged.map((at) => index.path(at)).filter(isWanted))) {
    if (sides === "both") throw new HandOff("conflicts", "there are conflicts");
    conflicts.push({ status: "U", path, before: undefined, after: undefined });
  }

  for (const path of sides === "staged" ? [] : changedFiles(caches, true)) {
    if (!isWanted(path)) continue;
    if (tracked.undecided.has(path)) throw new HandOff("content", `only Git can tell whether '${path}' has changed`);
    if (tracked.compared.get(path) === "subsecond" && (sides === "both" || !options.comparesContent))
      throw new HandOff("sub-second", `not every Git sees that '${path}' was touched`);
    const change = tracked.changes.get(path);
    const at = change?.status === "U" ? ourStage(caches, path) : tracked.positionOf(path);
    if (at === undefined) continue;
    const recorded = { mode: index.mode(at), oid: index.oid(at) };
    const mode = change?.mode ?? recorded.mode;
    const isNew = index.isIntentToAdd(at) && (mode !== 0 || sides === "both");
    const before = found.has(path) ? found.get(path)!.before : isNew ? undefined : recorded;
    const after = mode === 0 ? undefined : { mode, oid: ON_DISK };
    if (before ?? after) found.set(path, { status: statusOf(before, after) ?? "M", path, before, after });
    else found.delete(path);
  }
  const all = [...conflicts, ...found.values()];
  if (all.some(({ before, after }) => before?.mode === MODE_GITLINK || after?.mode === MODE_GITLINK))
    throw new HandOff("submodule", "a submodule has changed");
  return all.sort((a, b) => (a.path < b.path ? -1 : Number(a.path > b.path)));
}

/** After a conflict's own line, Git compares the file with our side. A merge records no times for that. */
function ourStage({ snapshot: { index } }: Caches, path: RepoPath): number | undefined {
  for (let at = index.find(path); at < index.count && index.path(at) === path; at++) {
    if (index.stage(at) !== 2) continue;
    if (index.field(at, FIELD.mtime) !== 0 || index.isAssumedUnchanged(at) || index.isSkipWorktree(at))
      throw new HandOff("conflicts", `our side of '${path}' may match its file`);
    return at;
  }
  return undefined;
}

/** False where no search could pair two of the differences. Git may take a conflicted file for a new one. */
export function mayBePaired(differences: readonly Difference[], renames: NameOptions["renames"]): boolean {
  const statuses = differences.map(({ status }) => status);
  if (!renames || !statuses.some((status) => status === "A" || status === "U")) return false;
  return statuses.some((status) => status === "D" || (renames === "copies" && status !== "A"));
}
