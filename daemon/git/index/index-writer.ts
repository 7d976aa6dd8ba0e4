import type { Hash } from "node:crypto";
import fs from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { promisify } from "node:util";
import { compressedEntries } from "./compressed-entries.ts";
import { extensionBytes, indexHeader, newChecksum, sizeOf } from "./entry-bytes.ts";
import type { GitIndex } from "./git-index.ts";
import { bytesOf, type Splice } from "./splice.ts";

const writev = promisify(fs.writev);

/** The checksum's state is kept at each multiple of this. Hashing that much also takes under a millisecond. */
const STEP_BYTES = 512 * 1024;
/** Other clients are let through after this many steps. */
const STEPS_IN_A_SLICE = 8;

/** The states of a file's checksum, from which that of a file with the same start can go on. */
export interface ChecksumStates {
  readonly header: Buffer;
  readonly states: readonly Hash[];
}

const statesByIndex = new WeakMap<GitIndex, ChecksumStates>();

export function noteChecksumStates(index: GitIndex, states: ChecksumStates | undefined): void {
  if (states) statesByIndex.set(index, states);
}

export interface IndexFile {
  readonly splice: Splice;
  readonly extensions: ReadonlyMap<string, Buffer>;
  /** False for `index.skipHash`, where the file ends in zeros. */
  readonly hasChecksum: boolean;
}

/** Writes the whole file, and another thread does so while this one hashes. */
export async function writeIndex(
  descriptor: number,
  { splice, extensions, hasChecksum }: IndexFile,
): Promise<ChecksumStates | undefined> {
  const { old, runs, version } = splice;
  const header = indexHeader(version, splice.count);
  const tail = extensionBytes(extensions);
  const checksum = hasChecksum ? newChecksum(old.hashLength) : undefined;
  if (version === 4) {
    let writing = Promise.resolve();
    for (const batch of withEnds([header], compressedEntries(runs), tail)) {
      for (const piece of batch) checksum?.update(piece);
      await writing;
      writing = writeAll(descriptor, batch);
    }
    await writing;
    await writeAll(descriptor, [checksum?.digest() ?? Buffer.alloc(old.hashLength)]);
    return undefined;
  }
  const pieces = [header, ...runs.flatMap(bytesOf)];
  const last = statesByIndex.get(old);
  const startsAlike = last?.header.equals(header) && runs[0]?.source === old && runs[0].start === 0;
  const alikeBytes = startsAlike ? header.length + sizeOf(bytesOf(runs[0]!)) : 0;
  const states = last?.states.slice(0, Math.floor(alikeBytes / STEP_BYTES)) ?? [];
  const ending = [...tail, Buffer.alloc(old.hashLength)];
  const writing = writeAll(descriptor, [...pieces, ...ending]);
  const hashed = checksum && hashOn(states.at(-1)?.copy() ?? checksum, states, pieces);
  const hashing = Promise.resolve(hashed).then((hash) => {
    for (const piece of tail) hash?.update(piece);
    return hash?.digest();
  });
  const [, digest] = await Promise.all([writing, hashing]);
  if (!digest) return undefined;
  writeAt(descriptor, sizeOf(pieces) + sizeOf(tail), digest);
  return { header, states };
}

/** Returns the position after the bytes. */
function writeAt(descriptor: number, position: number, bytes: Buffer): number {
  for (let done = 0; done < bytes.length;)
    done += fs.writeSync(descriptor, bytes, done, bytes.length - done, position + done);
  return position + bytes.length;
}

function* withEnds(first: Buffer[], middle: Iterable<Buffer>, last: Buffer[]): Generator<Buffer[]> {
  yield first;
  for (const piece of middle) yield [piece];
  yield last;
}

/** Hashes what lies beyond the last of `states`, and adds to those. */
async function hashOn(checksum: Hash, states: Hash[], pieces: readonly Buffer[]): Promise<Hash> {
  let [start, done] = [0, states.length * STEP_BYTES];
  for (const piece of pieces) {
    const end = start + piece.length;
    while (done < end) {
      const stop = Math.min(end, (states.length + 1) * STEP_BYTES);
      checksum.update(piece.subarray(done - start, stop - start));
      done = stop;
      if (stop % STEP_BYTES === 0 && states.push(checksum.copy()) % STEPS_IN_A_SLICE === 0) await nextTurn();
    }
    start = end;
  }
  return checksum;
}

async function writeAll(descriptor: number, pieces: readonly Buffer[]): Promise<void> {
  const size = sizeOf(pieces);
  // A little is written sooner than another thread is woken.
  let written = size < STEP_BYTES ? 0 : (await writev(descriptor, [...pieces])).bytesWritten;
  if (written === size) return;
  // After a short write, going on brings the error that cut it short.
  for (const piece of size < STEP_BYTES ? [Buffer.concat(pieces)] : pieces) {
    while (written < piece.length) written += fs.writeSync(descriptor, piece, written);
    written -= piece.length;
  }
}
