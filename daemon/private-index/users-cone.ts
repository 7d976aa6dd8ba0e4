// A partial index in the user's own sparse checkout. It has no folded directory, and Git runs with the user's patterns.
// Whatever may concern a path outside the cone is left to Git, with its advice.
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import type { Config } from "../git/config/config.ts";
import { type GitIndex, MODE_DIRECTORY } from "../git/index/git-index.ts";
import { entriesAt } from "../git/index/path-changes.ts";
import { specialEntriesOf } from "../git/index/special-entries.ts";
import type { Pathspec, PathspecItem } from "../git/rules/pathspec.ts";
import { readSparseCone } from "../git/rules/sparse-cone.ts";
import { HandOff } from "../hand-off.ts";
import { withoutSlash } from "../repo-path.ts";
import type { Caches } from "../status/status-cache.ts";
import { rangesOfItem } from "./entry-ranges.ts";
import type { WritePlan } from "./plan.ts";

const REACHING_OUT = ["--sparse", "--ignore-skip-worktree-bits"];

interface CommandLine {
  readonly command: Bytes;
  readonly args: readonly Bytes[];
  readonly givesAdvice?: boolean;
}

/** For a command that needs more than a partial index. Folding would mean replacing the user's patterns. */
export function refuseSparseCheckout({ sparseCheckout }: { readonly sparseCheckout: boolean }): void {
  if (sparseCheckout) throw new HandOff("sparse-checkout", "this is a sparse checkout");
}

/** Hands off a pathspec for which Git may look into a folded directory. */
export function checkPathspecInCone({ includes, excludes }: Pathspec, { snapshot: { index, settings } }: Caches): void {
  if (!settings.sparseCheckout) return;
  const mayUnfold = ({ hasWildcards, literal }: PathspecItem): boolean =>
    hasWildcards || index.sparseEntryAbove(literal) !== undefined || index.find(`${withoutSlash(literal)}/`) >= 0;
  if (excludes.length > 0 || (index.isSparse && includes.some(mayUnfold))) throw outside("a pathspec");
}

/** For an item that matches no ordinary entry. Git has advice if it matches a skipped one. */
export function checkNoneSkippedFor(item: PathspecItem, { snapshot: { index, settings } }: Caches): void {
  if (settings.sparseCheckout && rangesOfItem(index, item).some((range) => hasSkipped(index, range)))
    throw outside("a pathspec");
}

/** The next file stands in for each folded directory, since that may be there to show its parent to be tracked. */
export function withoutFolded(index: GitIndex, positions: ReadonlySet<number>): ReadonlySet<number> {
  if (!index.isSparse) return positions;
  const files = new Set<number>();
  for (let at of positions) {
    while (at < index.count && index.mode(at) === MODE_DIRECTORY) at++;
    if (at < index.count) for (const entry of entriesAt(index, index.path(at))) files.add(entry.at);
  }
  return files;
}

/** Hands off unless all that the plan lets Git touch lies in the cone. */
export function checkPlanInCone(
  plan: WritePlan,
  line: CommandLine,
  config: Config,
  location: RepositoryLocation,
): void {
  const [{ caches, files }, { args }] = [plan, line];
  const { snapshot, tracked } = caches;
  const { index, settings } = snapshot;
  if (!settings.sparseCheckout) return;
  const option = args.find((arg) => REACHING_OUT.includes(arg));
  if (option !== undefined) throw outside(option);
  // Git would clear the bit of each, in the whole index.
  if (tracked.unskipped.size > 0) throw new HandOff("sparse-checkout", "a file that is marked skip-worktree is there");
  const isInCone = readSparseCone(location, snapshot);
  const givesHint = line.givesAdvice !== false && config.boolean("advice.sparseindexexpanded", true);
  // With a conflict, Git also leaves it expanded.
  const showsExpansion = givesHint || plan.merges || specialEntriesOf(index).unmerged.length > 0;
  if (index.isSparse && showsExpansion && mayExpand(plan, line, isInCone))
    throw new HandOff("sparse-index", "Git may expand the sparse index");
  const isOutside = (path: RepoPath): boolean =>
    !isInCone(path) ||
    index.sparseEntryAbove(path) !== undefined ||
    [index.stagesOf(path), index.range(`${path}/`)].some((range) => hasSkipped(index, range));
  const found = files.find(isOutside);
  if (found !== undefined) throw outside(`'${found}'`);
}

/** `rm` and `reset` go by each pathspec as it was typed, wherever they run. */
function mayExpand(
  { merges }: WritePlan,
  { command, args }: CommandLine,
  isInCone: (path: RepoPath) => boolean,
): boolean {
  const isDoubtful = (arg: Bytes): boolean =>
    /^(:|--pathspec-from-file)|(^|\/)\.\.?(\/|$)/.test(arg) || !isInCone(withoutSlash(arg));
  if (command === "rm" || command === "reset") return args.some(isDoubtful);
  return command === "mv" || command === "am" || (merges === true && command !== "apply");
}

function hasSkipped(index: GitIndex, [start, end]: readonly [number, number]): boolean {
  for (let at = start; at < end; at++) if (index.isSkipWorktree(at)) return true;
  return false;
}

function outside(what: Bytes): HandOff {
  return new HandOff("sparse-checkout", `${what} may reach outside the sparse checkout`);
}
