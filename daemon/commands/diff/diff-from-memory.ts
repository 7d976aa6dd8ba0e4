import type { Bytes } from "../../../protocol/bytes.ts";
import { formatRawDiff } from "../../format/raw-diff.ts";
import { withBlobs } from "../../git/blob-needed.ts";
import { checkRecordedCount } from "../../git/index/index-extensions.ts";
import { checkComparesAsFull } from "../../git/outside-cone.ts";
import { HandOff } from "../../hand-off.ts";
import { mayRunDriver } from "../../private-index/children.ts";
import { changedSubmodules, checkFewChanged, type Scope } from "../../private-index/selection.ts";
import type { Conversion } from "../../status/content.ts";
import type { Difference, Version } from "../../status/raw-diff.ts";
import type { Caches } from "../../status/status-cache.ts";
import type { Printed, Sources } from "../command.ts";
import type { Invocation } from "../invocation.ts";
import type { DiffLine } from "./diff-line.ts";
import { listDifferences, mayBePaired, ON_DISK } from "./differences.ts";
import { type NameOptions, nameOptions } from "./name-options.ts";
import { existsOnDisk, type Operands } from "./operands.ts";

export interface DiffQuestion extends Operands, Scope {
  readonly invocation: Invocation;
  readonly line: DiffLine;
  /** Undefined where none is given, which for the index's side means HEAD. */
  readonly revision: Bytes | undefined;
}

export function namesHead(revision: Bytes | undefined): boolean {
  return revision === undefined || revision === "HEAD" || revision === "@";
}

/** Answers a diff whose output is names, modes, ids or an exit code. */
export async function diffFromMemory(question: DiffQuestion, sources: Sources): Promise<Printed> {
  const { invocation, line, sides, pathspec, revision, barePaths } = question;
  const { cache, config, revisions } = sources;
  const options = nameOptions(line.options, config, invocation);
  if (!namesHead(revision)) throw new HandOff("revision", "only HEAD is kept in memory");
  if (barePaths.some((word) => !existsOnDisk(word, pathspec.context) || revisions.mayName(word)))
    throw new HandOff("revision", "a path might be a revision");
  const branch = await cache.branch();
  if (revision !== undefined && branch.oid === null) throw new HandOff("no-commit", "there is no commit yet");
  const caches = await cache.update(false);
  if (sides !== "staged") checkFewChanged(caches, pathspec);
  if (sides !== "unstaged") {
    checkRecordedCount(caches.snapshot.index);
    await cache.staged.update(branch, caches.snapshot.index);
    // For an exit code, Git also reads attributes, which in a sparse directory the caches do not know.
    const isPlumbing = invocation.command !== "diff" || options.setsExitCode;
    checkComparesAsFull(cache.files, { paths: cache.staged.paths, pathspec, isPlumbing });
  }
  const staged =
    sides === "unstaged" ? [] : await cache.staged.list({ pathspec, renames: undefined, ignoreGitlinks: false });
  if (sides !== "staged" && (await changedSubmodules(cache, caches, question)).length > 0)
    throw new HandOff("submodule", "a submodule has changed");

  const found = listDifferences(caches, { sides, pathspec, options, staged });
  if (found.length === 0) return "";
  if (options.format === "content") throw new HandOff("content", "Git compares content");
  const shown = await withBlobs(() => sift(found, options, question, sources, caches));
  const code = Number(options.setsExitCode && shown.length > 0);
  if (options.format === "no-patch" || shown.length === 0) return { code };

  const { format, nulTerminated, relativeTo, abbrev } = options;
  if (format === "raw" && shown.some(({ status }) => status === "U"))
    throw new HandOff("conflicts", "there are conflicts");
  // To work out the exit code, newer versions of Git hash the files, and then show their ids.
  if (format === "raw" && options.setsExitCode && shown.some(({ after }) => after?.oid === ON_DISK))
    throw new HandOff("content", "Git may hash the files");
  if (format === "raw" && invocation.environment.get("GIT_PRINT_SHA1_ELLIPSIS"))
    throw new HandOff("output-form", "GIT_PRINT_SHA1_ELLIPSIS is set");
  const noId = "00".repeat(caches.snapshot.index.hashLength);
  const fullId = (side: Version | undefined): string => side?.oid || noId;
  const ids = (): string[] => shown.flatMap(({ before, after }) => [fullId(before), fullId(after)]);
  const shortIds = format === "raw" && abbrev !== undefined ? await sources.abbreviations.of(ids(), abbrev) : undefined;
  const stdout = formatRawDiff(shown, {
    format,
    nulTerminated,
    quoteHighBytes: config.boolean("core.quotepath", true),
    cut: relativeTo.length,
    idOf: (side) => shortIds?.get(fullId(side)) ?? fullId(side),
  });
  return { code, stdout };
}

function isConverted({ lineEnds, needsGit }: Conversion): boolean {
  return needsGit || lineEnds !== "keep";
}

/** Leaves out the files that prove unchanged when read, and those that `--diff-filter` does not let through. */
function sift(
  found: readonly Difference[],
  { quiet, filter, renames, comparesContent, setsExitCode }: NameOptions,
  { invocation }: DiffQuestion,
  { config, contents }: Sources,
  caches: Caches,
): Difference[] {
  const isSame = contents.begin(caches);
  const stopsEarly = quiet && filter === undefined;
  if (comparesContent && !stopsEarly)
    contents.checkWorthReading(found.filter(({ after }) => after?.oid === ON_DISK).map(({ path }) => path));
  const differences: Difference[] = [];
  for (const difference of found) {
    const { path, before, after } = difference;
    const isRead = comparesContent && after?.oid === ON_DISK;
    const oid = before?.oid ?? "00".repeat(caches.snapshot.index.hashLength);
    const isSettled = stopsEarly && differences.length > 0;
    // Newer versions of Git read on after the first difference, and may warn about any file that they convert.
    if (isSettled && !(isRead && isConverted(caches.tracked.conversionOf(path)))) continue;
    if (isRead && isSame(path, after.mode, oid) && before?.mode === after.mode) continue;
    if (!isSettled) differences.push(difference);
  }
  if (!stopsEarly && mayBePaired(differences, renames)) throw new HandOff("renames", "Git looks for renames");
  // For the exit code, newer versions of Git go by what the drivers say.
  const paths = setsExitCode ? differences.map(({ path }) => path) : [];
  // They read the attributes for that even where no driver is set up, and warn of a faulty line.
  for (const path of paths) caches.tracked.attributesOf(path);
  if (mayRunDriver(paths, config, caches) || (paths.length > 0 && invocation.environment.get("GIT_EXTERNAL_DIFF")))
    throw new HandOff("driver", "a diff driver decides");
  return differences.filter(({ status }) => filter?.includes(status) ?? true);
}
