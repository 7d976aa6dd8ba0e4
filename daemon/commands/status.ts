import type { Bytes } from "../../protocol/bytes.ts";
import { resolveFrom } from "../../protocol/place/repository.ts";
import { readBytes, stat } from "../system/disk.ts";
import { formatLong, type LongContext } from "../format/long.ts";
import { NO_COLOUR } from "../format/palette.ts";
import { formatPorcelainV2 } from "../format/porcelain-v2.ts";
import { formatShort } from "../format/short.ts";
import type { Config } from "../git/config/config.ts";
import { MODE_GITLINK } from "../git/index/git-index.ts";
import { checkComparesAsFull } from "../git/outside-cone.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { Pathspec } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import type { Narrowing } from "../private-index/narrower.ts";
import { changedSubmodules, stagedPaths, unstagedPaths } from "../private-index/selection.ts";
import { buildReport } from "../status/report-builder.ts";
import type { Report, StatusQuery } from "../status/report.ts";
import type { Caches, StatusCache } from "../status/status-cache.ts";
import type { Command, Sources } from "./command.ts";
import type { Invocation } from "./invocation.ts";
import { parseStatusOptions, queryOf, type StatusOptions, styleOf } from "./status-options.ts";

/** While one of these exists, the long form describes an operation that Git renders itself. */
const OPERATION_FILES = ["rebase-merge", "rebase-apply", "CHERRY_PICK_HEAD", "REVERT_HEAD", "sequencer", "BISECT_LOG"];
const IN_PROGRESS = "a rebase, cherry-pick, revert or bisection is in progress";

export const status: Command = (invocation) => {
  const options = parseStatusOptions(invocation);
  return {
    fromMemory: (sources) => statusFromMemory(options, invocation, sources),
    narrowed: (sources) => narrowedStatus(options, invocation, sources),
  };
};

async function statusFromMemory(
  options: StatusOptions,
  invocation: Invocation,
  { cache, config }: Sources,
): Promise<Bytes> {
  const query = queryOf(options, config, invocation);
  const style = { ...styleOf(options, config, invocation), turns: cache.files.turns };
  const hasWords = style.form === "long" || (style.form === "short" && style.showBranch);
  if (hasWords && !invocation.environment.speaksEnglish()) throw new HandOff("language", "Git translates this form");
  if (style.nulTerminated && style.palette !== NO_COLOUR)
    throw new HandOff("output-form", "versions of Git colour -z differently");
  if (options.switches.get("column") || (options.switches.get("verbose") && style.form === "long"))
    throw new HandOff("output-form", "Git adds patches and lays out columns");
  if (style.form === "long" && OPERATION_FILES.some((name) => stat(`${cache.files.location.gitDir}/${name}`)))
    throw new HandOff("in-progress", IN_PROGRESS);
  // Status sorts its entries itself, but Git still fails on an order file that it cannot read.
  const order = config.path("diff.orderfile");
  if (order !== undefined && readBytes(resolveFrom(cache.files.location.worktree, order)) === undefined)
    throw new HandOff("config", "diff.orderFile names no file");
  const report = await buildReport(cache, query);
  if (style.form === "porcelain-v2") return formatPorcelainV2(report, style);
  if (style.form !== "long") return formatShort(report, style);

  const columns = options.switches.has("column") ? "never" : (config.string("column.ui", "column.status") ?? "never");
  const inColumns = !columns.includes("never") && (invocation.stdoutIsTerminal || !columns.includes("auto"));
  if (inColumns && report.untracked.length + report.ignored.length > 0)
    throw new HandOff("output-form", "Git lays out columns");
  if (config.boolean("status.submodulesummary", false) && (await hasMovedSubmodules(cache, report.caches, query)))
    throw new HandOff("submodule", "Git sums up the submodules' commits");
  return formatLong(report, style, {
    ...longContext(cache, report, config, invocation),
    listsUntracked: query.untracked !== "no",
  });
}

/** For the forms that need Git's own wording, or its patches. */
async function narrowedStatus(
  options: StatusOptions,
  invocation: Invocation,
  { cache, config }: Sources,
): Promise<Narrowing> {
  const query = queryOf(options, config, invocation);
  const { untracked, ignored } = query;
  // The patches of `-v` and the summary of the submodules take no notice of pathspecs, or of `--ignore-submodules`.
  const scope = { pathspec: Pathspec.ALL, overrides: query.overrides };
  if (ignored !== "no")
    throw new HandOff("output-form", "Git searches the whole work tree for ignored files in this form");
  const caches = await cache.update(false);
  const { index, settings } = caches.snapshot;
  const tellsOfCone = settings.sparseCheckout && styleOf(options, config, invocation).form === "long";
  // Git gives no share of the files while the index is sparse. A pathspec or a patch may make it expand that.
  const staysSparse =
    index.isSparse && settings.sparseIndex && query.pathspec.isEmpty && !options.switches.get("verbose");
  if (tellsOfCone && !staysSparse) throw new HandOff("sparse-checkout", "Git counts the files of a sparse checkout");
  const against = await stagedPaths(cache, caches, scope.pathspec);
  checkComparesAsFull(cache.files, { paths: against.paths, pathspec: query.pathspec });
  return {
    caches,
    args: [invocation.command, ...invocation.args],
    against,
    seemsSparse: tellsOfCone,
    // Outside its pathspecs Git refreshes nothing, and so reads the files that were only touched for its patches.
    paths: await unstagedPaths(cache, caches, scope, !query.pathspec.isEmpty),
    untracked: untracked === "no" ? undefined : query.pathspec,
  };
}

/** Whether HEAD, the index and the work tree differ on any submodule's commit. */
async function hasMovedSubmodules(cache: StatusCache, caches: Caches, { overrides }: StatusQuery): Promise<boolean> {
  const pathspec = Pathspec.ALL;
  const staged = await cache.staged.list({ pathspec, renames: undefined, ignoreGitlinks: false });
  const { index } = caches.snapshot;
  return (
    staged.some(({ before, after }) => before?.mode === MODE_GITLINK || after?.mode === MODE_GITLINK) ||
    (index.hasGitlinks && [...caches.tracked.changes.keys()].some((path) => index.isGitlink(path))) ||
    (await changedSubmodules(cache, caches, { pathspec, overrides, ignoreSubmodules: "dirty" })).length > 0
  );
}

function longContext(
  cache: StatusCache,
  { branch, caches }: Report,
  config: Config,
  { givesAdvice }: Invocation,
): Omit<LongContext, "listsUntracked"> {
  if (branch.isPicking || (branch.name === null && branch.description.length === 0))
    throw new HandOff("in-progress", IN_PROGRESS);
  if (config.raw("status.comparebranches") !== undefined) throw new HandOff("config", "status.compareBranches is set");
  const comment = config.boolean("status.displaycommentprefix", false)
    ? (config.string("core.commentchar") ?? "#")
    : "";
  if (comment.length > 1 || (comment && config.raw("core.commentstring")))
    throw new HandOff("output-form", "the comment prefix is not understood");
  return {
    hints: config.boolean("advice.statushints", true) && givesAdvice,
    comment,
    merging: stat(`${cache.files.location.gitDir}/MERGE_HEAD`) !== undefined,
    sparse: sparseNote(cache.files, caches),
  };
}

function sparseNote(files: RepositoryFiles, { snapshot: { index, settings }, tracked }: Caches): LongContext["sparse"] {
  if (!settings.sparseCheckout || index.count === 0) return undefined;
  // Conflicts can keep the index full, whatever index.sparse says.
  if (index.isSparse !== settings.sparseIndex) files.checkReadsSparseIndex();
  if (index.isSparse) return { percent: undefined };
  return { percent: 100 - Math.floor((100 * (index.skipWorktreeCount - tracked.unskipped.size)) / index.count) };
}
