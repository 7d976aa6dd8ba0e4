import type { RepoPath } from "../../../protocol/bytes.ts";
import { FIELD, type GitIndex, MODE_GITLINK } from "../../git/index/git-index.ts";
import { Pathspec } from "../../git/rules/pathspec.ts";
import type { StatusCache } from "../../status/status-cache.ts";
import { namesHead } from "../diff/diff-from-memory.ts";
import { parseDiffLine } from "../diff/diff-line.ts";
import { readOperands } from "../diff/operands.ts";
import type { Invocation } from "../invocation.ts";
import { parseStatusOptions } from "../status-options.ts";

/** What Git's own run of a command would leave in the index. */
export interface PendingRefresh {
  /** The files whose stat data is not their entries', and whose content is, or may be. */
  readonly paths: readonly RepoPath[];
  /** False if a pathspec has Git leave other such files as they are. */
  readonly isWhole: boolean;
  /** Only Git can tell whether it stores anything. */
  readonly isUnsure: boolean;
  /** The same inside submodules, where Git runs a `status` of their own. */
  readonly inSubmodules: readonly RepoPath[];
}

const REFRESHING = new Set(["status", "diff", "describe"]);

/** Undefined if Git would store no new stat data. To be called once the command has been answered from `cache`. */
export async function pendingRefresh(invocation: Invocation, cache: StatusCache): Promise<PendingRefresh | undefined> {
  const { command, environment } = invocation;
  if (!REFRESHING.has(command)) return undefined;
  // Only `status` heeds this.
  const takesLocks = environment.get("GIT_OPTIONAL_LOCKS") === undefined || environment.isTrue("GIT_OPTIONAL_LOCKS");
  if (command === "status" && !takesLocks) return undefined;
  const [touched, nested] = [touchedIn(cache), takesLocks ? touchedInSubmodules(cache) : []];
  const overtaken = command === "diff" ? undefined : entryNewerThanIndex(cache.files.current().index);
  if (touched.length + nested.length === 0 && overtaken === undefined) return undefined;

  const { pathspec } = command === "status" ? parseStatusOptions(invocation) : { pathspec: Pathspec.ALL };
  const { met, isUnsure } =
    command === "diff"
      ? await metByDiff(invocation, cache, touched)
      : { met: (path: RepoPath) => pathspec.matches(path), isUnsure: false };
  // Once a diff has met one such file, it refreshes them all.
  const paths = command === "diff" ? (isUnsure || touched.some(met) ? touched : []) : touched.filter(met);
  const isWhole = paths.length === touched.length;
  if (paths.length === 0 && overtaken !== undefined) paths.push(overtaken);
  const inSubmodules = nested.filter(met);
  return paths.length + inSubmodules.length > 0 ? { paths, isWhole, isUnsure, inSubmodules } : undefined;
}

const oldestAfterIndex = new WeakMap<GitIndex, number | undefined>();

/**
 * Every Git reads the files of such entries until the index is written again, which ends that unless they lie in the
 * future. Entries of the index's own second do not count: each `add` or `switch` leaves some, and a write changes nothing
 * that a command can tell.
 */
function entryNewerThanIndex(index: GitIndex): RepoPath | undefined {
  const timeOf = (at: number): number => index.field(at, FIELD.mtime);
  if (!oldestAfterIndex.has(index)) {
    const newer = index.racyPositions.filter((at) => timeOf(at) > index.timestamp && index.mode(at) !== MODE_GITLINK);
    oldestAfterIndex.set(index, newer.toSorted((a, b) => timeOf(a) - timeOf(b))[0]);
  }
  const at = oldestAfterIndex.get(index);
  return at !== undefined && timeOf(at) * 1000 <= Date.now() ? index.path(at) : undefined;
}

/** The files whose entries a refresh would change. */
export function touchedIn({ live: { tracked } }: StatusCache): RepoPath[] {
  const paths: RepoPath[] = [];
  for (const [path, verdict] of tracked?.compared ?? [])
    if (verdict !== "racy" && !tracked!.changes.has(path)) paths.push(path);
  return paths;
}

function touchedInSubmodules({ submodules }: StatusCache): RepoPath[] {
  return [...submodules].flatMap(([at, cache]) =>
    [...touchedIn(cache), ...touchedInSubmodules(cache)].map((path) => `${at}/${path}`),
  );
}

/** Whether a diff takes a touched file for changed at first, and then finds both sides the same. */
async function metByDiff(
  invocation: Invocation,
  cache: StatusCache,
  touched: readonly RepoPath[],
): Promise<{ met: (path: RepoPath) => boolean; isUnsure: boolean }> {
  const config = cache.files.current().config.with(invocation.overrides);
  const line = parseDiffLine(invocation.args);
  const { sides, pathspec, revisionAt } = readOperands(line, invocation);
  if (sides === "staged" || !config.boolean("diff.autorefreshindex", true))
    return { met: () => false, isUnsure: false };
  const staged =
    sides === "both" ? await cache.staged.list({ pathspec, renames: undefined, ignoreGitlinks: false }) : [];
  const differing = new Set(staged.map(({ path }) => path));
  // Another option may yet rule a change out, and a conflict is none.
  const isOnlyQuiet = line.options.length > 0 && line.options.every(([name]) => name === "quiet");
  const stopsEarly = isOnlyQuiet && cache.files.git.has("quietDiffStopsEarly");
  const unstaged = stopsEarly ? [...(cache.live.tracked?.changes ?? [])] : [];
  const changes = unstaged.filter(([, { status }]) => status !== "U").map(([path]) => path);
  const [end] = [...changes, ...(stopsEarly ? differing : [])].filter((path) => pathspec.matches(path)).toSorted();
  const met = (path: RepoPath): boolean =>
    pathspec.matches(path) && !differing.has(path) && (end === undefined || path < end);
  // A file with a conflict, or with an edit on top of a staged one, may also turn out the same as the other side.
  const mayBeSame = ([path, { status }]: [RepoPath, { status: string }]): boolean =>
    pathspec.matches(path) && (status === "U" || differing.has(path));
  const isOtherCommit = revisionAt !== undefined && !namesHead(invocation.args[revisionAt]);
  const isUnsure = isOtherCommit || (!touched.some(met) && [...(cache.live.tracked?.changes ?? [])].some(mayBeSame));
  return { met, isUnsure };
}
