// The locks by which the daemon, the stand-in and the clients keep out of each other's way. Each ends with its process.
import fs from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { TgitError } from "../../protocol/errors.ts";
import { lstat, unlessMissing } from "../system/disk.ts";
import { stoppedHolderOf, tryLock } from "../system/file-lock.ts";

export const RETRY_MS = 2;
/** A step takes well under a second, unless the disk hangs. */
const STEP_MS = 60_000;
const STOPPED_CHECK_MS = 500;

/** Whether any process has `file` locked. */
export function isInUse(file: Bytes): boolean {
  const descriptor = openToLock(file);
  try {
    return descriptor !== undefined && !tryLock(descriptor);
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

/** Runs `task` while no other process or task has `file` locked. Undefined, without running it, if that takes too long. */
export async function exclusively<T>(
  file: Bytes,
  patienceMs: number,
  task: () => Promise<T>,
): Promise<{ result: T } | undefined> {
  const descriptor = openToLock(file);
  try {
    const deadline = performance.now() + patienceMs;
    while (descriptor !== undefined && !tryLock(descriptor)) {
      if (performance.now() >= deadline) return undefined;
      await delay(RETRY_MS);
    }
    return { result: await task() };
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

/** As `exclusively`, for a lock that is only ever held for one step. Throws if its holder is not going to let go. */
export async function asOneStep<T>(file: Bytes, task: () => Promise<T>): Promise<T> {
  for (const deadline = performance.now() + STEP_MS; performance.now() < deadline;) {
    const done = await exclusively(file, STOPPED_CHECK_MS, task);
    if (done) return done.result;
    const holder = stoppedHolderOf(file);
    if (holder !== undefined)
      throw new TgitError("TIMEOUT", `process ${holder} is stopped in the middle of writing it`);
  }
  throw new TgitError("TIMEOUT", "another process is stuck in the middle of writing it");
}

/** A missing file belongs to a transaction that is over or was never whole, and nobody works for that. */
function openToLock(file: Bytes): number | undefined {
  return unlessMissing(() => fs.openSync(fsPath(file), lstat(file)?.isFile() ? "r+" : "r"));
}
