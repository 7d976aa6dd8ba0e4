import fs from "node:fs";
import { type Bytes, fsPath, type RepoPath } from "../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { RUNNING_FILE } from "../../protocol/wire/write-run.ts";
import { readBytes } from "../system/disk.ts";

/** The files in a transaction's folder, besides the links by which Git starts tgit in place of other programs. */
export const FILES = {
  record: "record",
  running: RUNNING_FILE,
  /** The private index. */
  index: "private",
  /** Another name of the version that was last in step with the real index. Git replaces the file, and so leaves this. */
  given: "given",
  /** Other names of `index.lock` and `info/sparse-checkout`, by which those are known to be this transaction's. */
  lock: "lock",
  cone: "cone",
  /** The global ignore file to use. */
  hidden: "hidden",
  /** A file in the making, which is then renamed. The drafts of a head start have a number after this name. */
  next: "next",
  /** A temporary index of Git's, as it was before it was unfolded for a hook. */
  folded: "folded",
} as const;

/** All that is needed to carry a transaction on, by a process that knows nothing else. */
export interface TransactionRecord {
  readonly location: RepositoryLocation;
  readonly hashLength: number;
  /** The real index that the file `given` is in step with; see `stampOfIndex`. */
  readonly indexStamp: string;
  /** For a folded index, the open directories. Null for a partial one. */
  readonly cone: readonly RepoPath[] | null;
  /** Whether the command brings the work tree in line with the entries that it changes. */
  readonly updatesFiles: boolean;
  /** `core.fsync` covers the index. */
  readonly syncs: boolean;
  /** The monitor's marks and the untracked cache are left out, as by a Git that has no monitor. */
  readonly dropsCaches?: boolean;
  /** The folder `info` was made for the cone's file. */
  readonly madeInfo: boolean;
  /** What Git would have started, by the name of the link that it starts instead. */
  readonly programs: Readonly<Record<string, Bytes>>;
  readonly execPath: Bytes;
  /** The caller's `GIT_INDEX_FILE`. */
  readonly callersIndexFile: Bytes | null;
  /** The process for whose program the transaction has made way, and those that it has already gone on after. */
  readonly pausedFor?: Bytes | null;
  readonly resumedAfter?: readonly Bytes[];
  /** A temporary index of Git's that a hook has been given whole, where that lies, and its stamp then. */
  readonly lent?: { readonly source: Bytes; readonly target: Bytes; readonly stamp: string } | null;
  /** The lock could not be had again, and the private index is locked in its place. */
  readonly isShutOut?: boolean;
  /** A hook has changed entries, which may lie outside the cone. */
  readonly hookChangedEntries?: boolean;
}

/** The record is a line of JSON for each change. Appending is cheaper than replacing, and as safe. */
export function appendRecord(directory: Bytes, change: Partial<TransactionRecord>): void {
  fs.appendFileSync(fsPath(`${directory}/${FILES.record}`), `\n${JSON.stringify(change)}`, "latin1");
}

/** Undefined where the transaction is over, or was never whole. */
export function readRecord(directory: Bytes): TransactionRecord | undefined {
  const record: Partial<TransactionRecord> = {};
  for (const line of readBytes(`${directory}/${FILES.record}`)?.split("\n").slice(1) ?? []) {
    try {
      Object.assign(record, JSON.parse(line));
    } catch {
      // A full disk cut this change short, so it was never acted on.
    }
  }
  return record.location && (record as TransactionRecord);
}

/** Tells versions of an index apart, in a form that the launcher makes too. Empty for a missing file. */
export function stampOfIndex(file: Bytes): string {
  const stats = fs.lstatSync(fsPath(file), { bigint: true, throwIfNoEntry: false });
  return stats ? `${stats.ino}:${stats.size}:${stats.mtimeNs}` : "";
}
