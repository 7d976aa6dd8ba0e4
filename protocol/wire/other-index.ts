// A command on another index of the work tree, such as one that `GIT_INDEX_FILE` names. The client opens that index and
// takes its lock, and the daemon reaches both only through the client's descriptors. The lock file doubles as the private
// index, and at last becomes the new version. Until that rename, leaving the command to Git is always right.
import { type Bytes, joinRecords } from "../bytes.ts";
import { encodeNarrowedRun, type NarrowedRun } from "./narrowed-run.ts";

/** A client that can carry out an `other` reply accepts this. */
export const OPENS_INDEXES = "other-index";

/** Among the accepted actions, `<one of these><descriptor>:<inode>` tells of a file that the client holds open. */
export const HELD_FILES = { index: "index=", lock: "lock=" } as const;

/** The command line `<this> <ticket>` says that the Git of a `run` has succeeded. Its reply is the next step. */
export const OTHER_INDEX_COMMAND = "other-index--step";

/** The launcher sends `snapshot` under this name, as the plain word may be an alias of Git's. It opens no index. */
export const SNAPSHOT_COMMAND = "snapshot--tree";

/**
 * What an `other` reply asks for. The kind travels in the reason's place.
 * - `open`: create the lock, open the index, and ask again. Either may be empty, for none.
 * - `run`: run Git with its output held back, open the lock file anew, and send the ticket.
 * - `store`: rename the lock to the index, print what was held back, and succeed.
 * - `drop`: the same, but remove the lock.
 */
export type OtherIndexStep =
  | { readonly kind: "open"; readonly index: Bytes; readonly lock: Bytes }
  | { readonly kind: "run"; readonly ticket: string; readonly run: Omit<NarrowedRun, "timestamp"> }
  | { readonly kind: "store" | "drop" };

export function encodeOtherIndexStep(step: OtherIndexStep): Bytes {
  if (step.kind === "open") return joinRecords([step.index, step.lock]);
  return step.kind === "run" ? joinRecords([step.ticket]) + encodeNarrowedRun({ ...step.run, timestamp: 0 }) : "";
}
