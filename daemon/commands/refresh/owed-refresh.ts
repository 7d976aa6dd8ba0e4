import type { RepoPath } from "../../../protocol/bytes.ts";
import { Pathspec } from "../../git/rules/pathspec.ts";
import type { StatusCache } from "../../status/status-cache.ts";
import { parseDiffLine } from "../diff/diff-line.ts";
import { readOperands } from "../diff/operands.ts";
import type { Invocation } from "../invocation.ts";
import { parseStatusOptions } from "../status-options.ts";

/** What Git's own run of a command would leave in the index. */
export interface OwedRefresh {
  /** The files whose stat data is not their entries', and whose content is, or may be. */
  readonly paths: readonly RepoPath[];
  /** False if a pathspec has Git leave the other entries as they are. */
  readonly isWhole: boolean;
  /** The same inside submodules, where Git runs a `status` of their own. */
  readonly inSubmodules: readonly RepoPath[];
}

const REFRESHING = new Set(["status", "diff", "describe"]);

/** Undefined if Git would store no new stat data. To be called once the command has been answered from `cache`. */
export async function owedRefresh(invocation: Invocation, cache: StatusCache): Promise<OwedRefresh | undefined> {
  const { command, environment } = invocation;
  if (!REFRESHING.has(command)) return undefined;
  // Only `status` heeds this.
  const takesLocks = environment.get("GIT_OPTIONAL_LOCKS") === undefined || environment.isTrue("GIT_OPTIONAL_LOCKS");
  if (command === "status" && !takesLocks) return undefined;
  const [touched, nested] = [touchedIn(cache), takesLocks ? touchedInSubmodules(cache) : []];
  if (touched.length + nested.length === 0) return undefined;

  const { pathspec } = command === "status" ? parseStatusOptions(invocation) : { pathspec: Pathspec.ALL };
  const met = command === "diff" ? await metByDiff(invocation, cache) : (path: RepoPath) => pathspec.matches(path);
  // Once a diff has met one such file, it refreshes them all.
  const paths = command === "diff" ? (touched.some(met) ? touched : []) : touched.filter(met);
  const inSubmodules = nested.filter(met);
  return paths.length + inSubmodules.length > 0 ? { paths, isWhole: pathspec.isEmpty, inSubmodules } : undefined;
}

function touchedIn({ live: { tracked } }: StatusCache): RepoPath[] {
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
async function metByDiff(invocation: Invocation, cache: StatusCache): Promise<(path: RepoPath) => boolean> {
  const config = cache.files.current().config.with(invocation.overrides);
  const line = parseDiffLine(invocation.args);
  const { sides, pathspec } = readOperands(line, invocation);
  if (sides === "staged" || !config.boolean("diff.autorefreshindex", true)) return () => false;
  const staged =
    sides === "both" ? await cache.staged.list({ pathspec, renames: undefined, ignoreGitlinks: false }) : [];
  const differing = new Set(staged.map(({ path }) => path));
  // With `--quiet`, Git stops at the first change.
  const isQuiet = line.options.some(([name]) => name === "quiet");
  const changes = isQuiet ? [...differing, ...(cache.live.tracked?.changes.keys() ?? [])] : [];
  const [end] = changes.filter((path) => pathspec.matches(path)).toSorted();
  return (path) => pathspec.matches(path) && !differing.has(path) && (end === undefined || path < end);
}
