import fs from "node:fs";
import os from "node:os";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { cFunction, lastError } from "./libc.ts";

const LOCK_EX = 2;
const LOCK_NB = 4;

let flock: ((descriptor: number, operation: number) => number) | undefined;

/** Locks a file until it is closed, or the process ends in any way. False if another holds it. Throws on any other failure. */
export function tryLock(descriptor: number): boolean {
  flock ??= cFunction<[number, number]>("int flock(int, int)");
  if (flock(descriptor, LOCK_EX | LOCK_NB) === 0) return true;
  const error = lastError();
  if (error === "EAGAIN" || error === "EWOULDBLOCK") return false;
  throw new Error(error);
}

const [F_SETSIG, F_SETLEASE, F_WRLCK, F_UNLCK] = [10, 1024, 1, 2];

let fcntl: ((descriptor: number, command: number, value: number) => number) | undefined;

/** True only if no other descriptor or mapping, in any process, has the file. Linux grants a lease just then. */
export function isOpenOnlyHere(descriptor: number): boolean {
  fcntl ??= cFunction<[number, number, number]>("int fcntl(int, int, intptr_t)");
  // Whoever opens the file during the lease has a signal sent. The usual one would end this process.
  if (fcntl(descriptor, F_SETSIG, os.constants.signals.SIGURG) !== 0) return false;
  return fcntl(descriptor, F_SETLEASE, F_WRLCK) === 0 && fcntl(descriptor, F_SETLEASE, F_UNLCK) === 0;
}

/** The process that has locked the file, if a signal has stopped it. Only Linux can tell. */
export function stoppedHolderOf(file: Bytes): number | undefined {
  try {
    const { ino } = fs.statSync(fsPath(file), { bigint: true });
    const lock = new RegExp(String.raw`^\d+: FLOCK +ADVISORY +WRITE +(\d+) \w+:\w+:${ino} `, "m");
    const pid = lock.exec(fs.readFileSync("/proc/locks", "latin1"))?.[1];
    return pid && /^State:\tT/m.test(fs.readFileSync(`/proc/${pid}/status`, "latin1")) ? Number(pid) : undefined;
  } catch {
    return undefined;
  }
}
