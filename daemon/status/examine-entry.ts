import type { RepoPath } from "../../protocol/bytes.ts";
import { repositoryAt } from "../../protocol/place/repository.ts";
import { corruptIndex } from "../git/index/byte-reader.ts";
import { MODE_DIRECTORY, MODE_FILE, MODE_GITLINK, MODE_LINK, MODE_TYPE } from "../git/index/git-index.ts";
import type { Snapshot } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";
import { withoutSlash } from "../repo-path.ts";
import { type FileStats, lstat, unlessMissing } from "../system/disk.ts";
import { type Conversion, isBlob, NO_CONVERSION, readContent } from "./content.ts";
import { compareStat, hasSameFractions, type StatVerdict, worktreeMode } from "./entry-comparison.ts";
import type { Worktree } from "./worktree.ts";

/** A larger file would hold up the event loop and swell the heap, so Git reads it. */
const MAX_HASHED_BYTES = 8 * 1024 * 1024;
const KNOWN_MODES = [MODE_FILE | 0o644, MODE_FILE | 0o755, MODE_LINK, MODE_GITLINK];

/** How a file differs from its index entry. `A` is intent-to-add and `U` unmerged. A missing file has mode 0. */
export interface UnstagedChange {
  readonly status: "M" | "T" | "D" | "A" | "U";
  readonly mode: number;
}

/** All that there is to say of one entry. It is empty for a file that is as the entry records it. */
export interface Outcome {
  readonly change?: UnstagedChange | undefined;
  /** Why the file's content decided. */
  readonly compared?: StatVerdict;
  /** Only Git can compare the content, and has not yet. */
  readonly undecided?: Conversion | undefined;
  /** A gitlink that is a directory; its state is the submodule's business. */
  readonly isGitlink?: true;
  /** A skip-worktree file that is there after all, and so counts as an ordinary one. */
  readonly isUnskipped?: true;
  /** An assume-unchanged file that is missing, which only `ls-files` tells. */
  readonly isAssumedButMissing?: true;
  /** It holds only while the path leads to the same, which can change with no event. */
  readonly isBeyondLink?: true;
  /** Names this version of a file that its entry does not describe. */
  readonly stamp?: number;
}

export interface Subject {
  readonly path: RepoPath;
  /** The position of the path's lowest stage. */
  readonly at: number;
  readonly snapshot: Snapshot;
  readonly worktree: Worktree;
  readonly stat: () => FileStats | undefined;
  readonly conversion: () => Conversion;
}

export const UNCHANGED: Outcome = {};
const DELETED: Outcome = { change: { status: "D", mode: 0 } };

/** Compares one index entry with the disk. It stores nothing. */
export function examineEntry(subject: Subject): Outcome {
  const { path, at, snapshot, worktree } = subject;
  const isSkipped = snapshot.index.isSkipWorktree(at);
  const outcome = examineInTree(subject);
  if (isSkipped && !snapshot.settings.compare.findsSkippedFiles) return outcome;
  if (!worktree.isBeyondLink(withoutSlash(path))) return outcome;
  // Git follows the link before it calls the file deleted. It reports a loop, and takes a skipped file for present.
  if (lstat(worktree.absolute(path)) && isSkipped)
    throw new HandOff("symbolic-link", `'${path}' is beyond a symbolic link`);
  return { ...outcome, isBeyondLink: true };
}

function examineInTree(subject: Subject): Outcome {
  const { path, at, snapshot, worktree } = subject;
  const mode = snapshot.index.mode(at);
  if (mode === MODE_DIRECTORY) {
    if (!worktree.lstat(withoutSlash(path))) return UNCHANGED;
    throw new HandOff("sparse-index", `'${path}' is outside the sparse index's cone, but exists`);
  }
  if (!KNOWN_MODES.includes(mode)) throw corruptIndex();
  if (!snapshot.index.isSkipWorktree(at)) return examineFile(subject, subject.stat());
  const stats = snapshot.settings.compare.findsSkippedFiles ? subject.stat() : undefined;
  return stats ? { ...examineFile(subject, stats), isUnskipped: true } : UNCHANGED;
}

function examineFile(subject: Subject, stats: FileStats | undefined): Outcome {
  const { path, at, snapshot, worktree } = subject;
  const { index } = snapshot;
  const isMerged = index.stage(at) === 0;
  if (isMerged && index.isAssumedUnchanged(at)) return stats ? UNCHANGED : { isAssumedButMissing: true };
  if (stats?.isDirectory()) {
    const isGitlink = index.mode(at) === MODE_GITLINK;
    if (isGitlink && isMerged && !index.isIntentToAdd(at)) return { isGitlink };
    if (isGitlink || repositoryAt(worktree.absolute(path)))
      throw new HandOff("submodule", `'${path}' is a repository, but not a plain submodule`);
  }
  const file = stats?.isDirectory() ? undefined : stats;
  if (!isMerged) return { change: { status: "U", mode: file ? unmergedMode(subject, file) : 0 } };
  if (!file) return DELETED;
  const outcome = compare(subject, file);
  const isRecorded =
    outcome === UNCHANGED ||
    (outcome.compared === "racy" && hasSameFractions(index, at, file, snapshot.settings.compare));
  // Every change to a file moves its ctime, and the rest tells apart files that were made in one tick.
  return isRecorded ? outcome : { ...outcome, stamp: file.ctimeMs + file.size + (file.ino % 65_536) };
}

function unmergedMode({ path, at, snapshot: { index, settings } }: Subject, stats: FileStats): number {
  const ours = at + 1 < index.count && index.stage(at + 1) === 2 && index.path(at + 1) === path;
  return worktreeMode(stats, index.mode(ours ? at + 1 : at), settings.compare);
}

function compare(subject: Subject, stats: FileStats): Outcome {
  const { path, at, snapshot, worktree } = subject;
  const { index, settings } = snapshot;
  const indexMode = index.mode(at);
  const mode = worktreeMode(stats, indexMode, settings.compare);
  if (index.isIntentToAdd(at)) return { change: { status: "A", mode } };
  if ((mode ^ indexMode) & MODE_TYPE) return { change: { status: "T", mode } };
  const isLink = stats.isSymbolicLink();
  const compared =
    mode === indexMode && (isLink || stats.isFile()) ? compareStat(index, at, stats, settings.compare) : "resized";
  if (compared === "clean") return UNCHANGED;
  if (compared === "resized") return { change: { status: "M", mode } };

  const conversion = isLink ? NO_CONVERSION : subject.conversion();
  if (conversion.needsGit || stats.size > MAX_HASHED_BYTES) return { compared, undecided: conversion };
  const content = unlessMissing(() => readContent(worktree.absolute(path), isLink));
  if (!content) return DELETED;
  worktree.turns.current?.noteHashed(content.length);
  return decided(path, { compared }, isBlob(content, index.oid(at), conversion.lineEnds) ? undefined : mode);
}

/** The outcome once the content has been compared. `modifiedMode` is the entry's mode if it differs. */
export function decided(path: RepoPath, outcome: Outcome, modifiedMode: number | undefined): Outcome {
  if (modifiedMode === undefined) return { ...outcome, undecided: undefined };
  if (outcome.compared === "subsecond")
    throw new HandOff(
      "sub-second",
      `only fractions of a second show that '${path}' changed, and not every Git compares those`,
    );
  return { ...outcome, undecided: undefined, change: { status: "M", mode: modifiedMode } };
}
