import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { systemError } from "../../protocol/errors.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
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
  throw systemError(error);
}

/** The process that has locked the file, if a signal has stopped it. Only Linux can tell. */
export function stoppedHolderOf(file: Bytes): number | undefined {
  try {
    const { ino } = fs.statSync(fsPath(file), { bigint: true });
    const lock = new RegExp(String.raw`^\d+: FLOCK +ADVISORY +WRITE +(\d+) \w+:\w+:${ino} `, "m");
    const pid = lock.exec(fs.readFileSync("/proc/locks", "latin1"))?.[1];
    return pid && /^State:\tT/m.test(fs.readFileSync(`/proc/${pid}/status`, "latin1")) ? Number(pid) : undefined;
  } catch (error) {
    noteIfFault(error);
    return undefined;
  }
}
