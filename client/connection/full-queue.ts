import fs from "node:fs";
import { codeOf, TgitError } from "../../protocol/errors.ts";
import { loadKoffi } from "../../protocol/koffi.ts";
import type { Endpoint } from "../../protocol/place/endpoint.ts";

/** From macOS's <sys/fcntl.h>, with the layout of its `struct flock`. */
const [F_GETLK, F_UNLCK, F_WRLCK] = [7, 2, 3];
const FLOCK = { bytes: 24, typeAt: 20 };

/** Asks without taking the lock, which would turn away a daemon that is starting. */
function isLocked(file: string): boolean {
  const descriptor = fs.openSync(file, "r");
  try {
    const lock = Buffer.alloc(FLOCK.bytes);
    lock.writeInt16LE(F_WRLCK, FLOCK.typeAt);
    const fcntl = loadKoffi().load(null).func("int fcntl(int, int, ...)");
    return fcntl(descriptor, F_GETLK, "void *", lock) === 0 && lock.readInt16LE(FLOCK.typeAt) !== F_UNLCK;
  } finally {
    fs.closeSync(descriptor);
  }
}

/** macOS refuses a connection to a full queue just as it refuses one to a dead socket. Only a live daemon has its lock. */
export function withFullQueueAsTimeout(error: unknown, { lock }: Endpoint): unknown {
  try {
    const isRefused = error instanceof TgitError && codeOf(error.cause) === "ECONNREFUSED";
    if (process.platform !== "darwin" || !isRefused || !isLocked(lock)) return error;
    return new TgitError("TIMEOUT", "the daemon does not answer", { cause: error.cause });
  } catch {
    return error;
  }
}
