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
