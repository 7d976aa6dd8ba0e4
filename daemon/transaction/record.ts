// A record is one line of JSON with the progress, padded to `PROGRESS_BYTES`, and one with the terms. Only the first
// changes. It is written in place, which needs no room on the disk, and which a disk does whole or not at all.
import fs from "node:fs";
import { type Bytes, fsPath, type RepoPath } from "../../protocol/bytes.ts";
import { TgitError } from "../../protocol/errors.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { LAUNCHERS_FILES } from "../../protocol/wire/write-run.ts";
import type { EditorUse, LastWrite } from "../private-index/plan.ts";
import { readBytes } from "../system/disk.ts";

/** Version 3 is read by legacy.ts. */
export const RECORD_VERSION = 4;
const PROGRESS_BYTES = 512;

/** The files in a transaction's folder, besides the links by which Git starts tgit in place of other programs. */
export const FILES = {
  ...LAUNCHERS_FILES,
  record: "record",
  /** Another name of the version that was last in step with the real index. Git replaces the file, and so leaves this. */
  given: "given",
  /** The same for the version that is being spliced. */
  taken: "taken",
  /** What `index.lock` leads to. */
  lock: "lock",
  /** The paths that the plan expects Git to change. */
  touches: "touches",
  /** The commits that the list of a rebase may name. */
  picks: "picks",
  /** Takes up the room that the next index needs. */
  room: "room",
  /** Exists once an error has been reported. */
  troubled: "troubled",
  /** The global ignore file to use. */
  hidden: "hidden",
  /** See `WritePlan.lastOperand`. */
  operand: "operand",
  /** A file in the making, which is then renamed. */
  next: "next",
  /** The temporary index of `commit <path>`: as Git wrote it, and as its hooks get it. */
  folded: "folded",
  whole: "whole",
} as const;

export interface EditorTerms {
  readonly use: EditorUse;
  /** As the user has set it. */
  readonly command: Bytes;
  /** The variable that leads Git to the bridge instead, and what the caller has in it. */
  readonly variable: string;
  readonly callersValue: Bytes | null;
  /** What Git prints if it fails. */
  readonly complaint: Bytes;
}

/** What is settled when a transaction is laid out. */
export interface Terms {
  readonly location: RepositoryLocation;
  readonly hashLength: number;
  readonly command: Bytes;
  /** For a folded index, the open directories. Null for any other. */
  readonly cone: readonly RepoPath[] | null;
  /** The commit that HEAD was at, for an index that Git can make trees of. */
  readonly head: string | null;
  /** The words that may name a ref whose commit the command takes files from. */
  readonly revisions: readonly Bytes[];
  /** Whether the command brings the work tree in line with the entries that it changes. */
  readonly updatesFiles: boolean;
  /** It can stop halfway, and be aborted. */
  readonly merges: boolean;
  readonly lastWrite: LastWrite | null;
  /** `core.fsync` covers the index. */
  readonly syncs: boolean;
  /** The monitor's marks and the untracked cache are left out, as by a Git that has no monitor. */
  readonly dropsCaches: boolean;
  /** The folder `info` was made for the cone's file. */
  readonly madeInfo: boolean;
  /** The folder of hooks as Git would name it, and the hooks that the command may run. */
  readonly hooksPath: Bytes;
  readonly events: readonly Bytes[];
  /** The hooks at which Git is to start tgit even if the user has none. */
  readonly checkpoints: readonly Bytes[];
  /** What else Git would have started, by the name of the link that it starts instead. */
  readonly programs: Readonly<Record<string, Bytes>>;
  readonly editor: EditorTerms | null;
  /** As in `WritePlan`. */
  readonly showsStatus: boolean;
  readonly readsOnce: boolean;
  readonly execPath: Bytes;
  /** The caller's `GIT_INDEX_FILE`. */
  readonly callersIndexFile: Bytes | null;
}

/** The states that a record tells apart; see states.ts. */
export type Phase = "running" | "unlocked" | "paused" | "lent" | "shut-out";

/** The stamps of a temporary index of Git's, and of the whole index that stands for it. */
export type Unfolding = readonly [folded: string, whole: string];

export interface Progress {
  readonly phase: Phase;
  /** The real index that the file `given` is in step with; see `stampOfIndex`. */
  readonly indexStamp: string;
  /** Git is not expected to write the index any more, or is not to hold the lock meanwhile. */
  readonly needsNoLock?: boolean;
  /** When the process started for whose program the transaction has made way last, by the monotonic clock. */
  readonly pausedFor?: number;
  /** For `index.lock`, and for the other temporary index of `commit <path>`, with that one's name. */
  readonly lock?: Unfolding;
  readonly next?: Unfolding;
  readonly nextName?: Bytes;
  readonly editorHasFailed?: boolean;
  /** A hook has changed entries, which may lie outside the cone. */
  readonly hookChangedEntries?: boolean;
}

export interface TransactionRecord {
  readonly terms: Terms;
  readonly progress: Progress;
}

function progressLine(progress: Progress): Bytes {
  const line = JSON.stringify({ version: RECORD_VERSION, ...progress }).padEnd(PROGRESS_BYTES - 1);
  if (line.length >= PROGRESS_BYTES) throw new RangeError("the progress of a transaction outgrows its record");
  return `${line}\n`;
}

export function writeRecord(directory: Bytes, { terms, progress }: TransactionRecord): void {
  const text = `${progressLine(progress)}${JSON.stringify(terms)}\n`;
  fs.writeFileSync(fsPath(`${directory}/${FILES.record}`), text, "latin1");
}

export function writeProgress(directory: Bytes, progress: Progress): void {
  fs.writeFileSync(fsPath(`${directory}/${FILES.record}`), progressLine(progress), { encoding: "latin1", flag: "r+" });
}

/** Undefined where the transaction is over, was never whole, or is of version 3. */
export function readRecord(directory: Bytes): TransactionRecord | undefined {
  const [first = "", second = "", ...rest] = readBytes(`${directory}/${FILES.record}`)?.split("\n") ?? [];
  const version = /^\{"version":(\d+)/.exec(first)?.[1];
  if (version !== undefined && Number(version) > RECORD_VERSION)
    throw new TgitError("UNSUPPORTED", "a later release of tgit has left a command unfinished; run that release");
  if (version === undefined || rest.length === 0) return undefined;
  // A power cut leaves zeros for each page that has not reached the disk.
  if (`${first}${second}`.includes("\0")) return undefined;
  return { progress: JSON.parse(first) as Progress, terms: JSON.parse(second) as Terms };
}

/** Tells versions of an index apart, in a form that the launcher makes too. Empty for a missing file. */
export function stampOfIndex(file: Bytes): string {
  const stats = fs.lstatSync(fsPath(file), { bigint: true, throwIfNoEntry: false });
  return stats ? stampOfStats(stats) : "";
}

export function stampOfStats({ ino, size, mtimeNs }: fs.BigIntStats): string {
  return `${ino}:${size}:${mtimeNs}`;
}
