import fs from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { codeOf } from "../../protocol/errors.ts";
import { lstat, unlessMissing } from "../system/disk.ts";
import { stoppedHolderOf, tryLock } from "../system/file-lock.ts";
import { FILES } from "./record.ts";

const RETRY_MS = 2;
/** A step takes well under a second, unless the disk hangs. */
const TURN_MS = 60_000;
const STOPPED_CHECK_MS = 500;

/**
 * A name in the git directory that a transaction takes for a while. It is made as a hard link to a file in the
 * transaction's folder. That fails if the name is taken, and tells ever after whose it is.
 */
export class Claim {
  readonly own: Bytes;
  readonly name: Bytes;

  constructor(own: Bytes, name: Bytes) {
    this.own = own;
    this.name = name;
  }

  get isHeld(): boolean {
    return isSameFile(this.own, this.name);
  }

  /** Returns whether it is held, after trying for up to `patienceMs`. */
  async take(patienceMs = 0): Promise<boolean> {
    for (const deadline = performance.now() + patienceMs; ; await delay(RETRY_MS)) {
      try {
        fs.linkSync(fsPath(this.own), fsPath(this.name));
        return true;
      } catch (error) {
        if (codeOf(error) !== "EEXIST") throw error;
        if (this.isHeld || performance.now() >= deadline) return this.isHeld;
      }
    }
  }

  release(): void {
    if (this.isHeld) fs.unlinkSync(fsPath(this.name));
  }
}

/** The lock on the real index, and the file of the cone. The second is only ever held with the first. */
export function claimsOf(directory: Bytes, gitDir: Bytes): { lock: Claim; cone: Claim } {
  return {
    lock: new Claim(`${directory}/${FILES.lock}`, `${gitDir}/index.lock`),
    cone: new Claim(`${directory}/${FILES.cone}`, `${gitDir}/info/sparse-checkout`),
  };
}

export function isSameFile(first: Bytes, second: Bytes): boolean {
  const [a, b] = [first, second].map((file) => fs.lstatSync(fsPath(file), { bigint: true, throwIfNoEntry: false }));
  return a !== undefined && a.ino === b?.ino;
}

/** Makes `name` another name of `file`, whatever it was before. */
export function relink(file: Bytes, name: Bytes): void {
  if (isSameFile(file, name)) return;
  fs.rmSync(fsPath(`${name}.new`), { force: true });
  fs.linkSync(fsPath(file), fsPath(`${name}.new`));
  fs.renameSync(fsPath(`${name}.new`), fsPath(name));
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
export async function inTurn<T>(file: Bytes, task: () => Promise<T>): Promise<T> {
  for (const deadline = performance.now() + TURN_MS; performance.now() < deadline;) {
    const done = await exclusively(file, STOPPED_CHECK_MS, task);
    if (done) return done.result;
    const holder = stoppedHolderOf(file);
    if (holder !== undefined) throw new Error(`process ${holder} is stopped in the middle of writing it`);
  }
  throw new Error("another process is stuck in the middle of writing it");
}

/** A missing file belongs to a transaction that is over or was never whole, and nobody works for that. */
function openToLock(file: Bytes): number | undefined {
  return unlessMissing(() => fs.openSync(fsPath(file), lstat(file)?.isFile() ? "r+" : "r"));
}
