import fs from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { cFunction } from "../system/libc.ts";
import { FREE_DELAY_MS } from "./free-later.ts";
import { FILES } from "./record.ts";

/** For the entries that a command adds, as a rule. */
const GROWTH = { share: 1 / 16, bytes: 16 * 1024 };

let allocate: ((descriptor: number, offset: number, size: number) => number) | undefined;

/**
 * Takes up room for the next version of an index of `size` bytes. False if the disk has none. The index is never written
 * into this file: after a power cut, blocks that were allocated ahead read as zeros.
 */
export function reserveRoom(directory: Bytes, size: number): boolean {
  allocate ??= cFunction<[number, number, number]>("int posix_fallocate(int, int64_t, int64_t)");
  const descriptor = fs.openSync(fsPath(`${directory}/${FILES.room}`), "a");
  try {
    return allocate(descriptor, 0, Math.ceil(size * (1 + GROWTH.share)) + GROWTH.bytes) === 0;
  } finally {
    fs.closeSync(descriptor);
  }
}

/** The same after a splice, when the room is that of the index which has just been replaced. */
export async function reserveRoomAgain(directory: Bytes, size: number): Promise<boolean> {
  return reserveRoom(directory, size) || delay(2 * FREE_DELAY_MS).then(() => reserveRoom(directory, size));
}
