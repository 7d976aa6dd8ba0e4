import type { Hash } from "node:crypto";
import fs from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { promisify } from "node:util";
import { compressedEntries } from "./compressed-entries.ts";
import { extensionBytes, indexHeader, newChecksum, sizeOf } from "./entry-bytes.ts";
import type { Patch } from "./file-layout.ts";
import type { GitIndex } from "./git-index.ts";
import { bytesOf, type Splice } from "./splice.ts";

const writev = promisify(fs.writev);
const fdatasync = promisify(fs.fdatasync);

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
  /** From `piecesOf`. */
  readonly pieces: readonly Buffer[] | undefined;
  readonly extensions: ReadonlyMap<string, Buffer>;
  /** False for `index.skipHash`, where the file ends in zeros. */
  readonly hasChecksum: boolean;
}

/** The file up to its extensions, without a copy. Undefined for version 4, whose entries have to be encoded. */
export function piecesOf(splice: Splice): Buffer[] | undefined {
  const { version, count, runs } = splice;
  return version === 4 ? undefined : [indexHeader(version, count), ...runs.flatMap(bytesOf)];
}

export interface WriteOptions {
  readonly signal?: AbortSignal | undefined;
  /** The file already has all other entries. */
  readonly patches?: readonly Patch[] | undefined;
  /** Told how long after the hashing the patches had reached the disk. */
  readonly onSynced?: (waitedMs: number) => void;
}

/** Writes the whole file, and another thread does so while this one hashes. */
export async function writeIndex(
  descriptor: number,
  { splice, pieces, extensions, hasChecksum }: IndexFile,
  { signal, patches, onSynced }: WriteOptions,
): Promise<ChecksumStates | undefined> {
  const { old, runs, version } = splice;
  const header = pieces?.[0] ?? indexHeader(version, splice.count);
  const tail = extensionBytes(extensions);
  const checksum = hasChecksum ? newChecksum(old.hashLength) : undefined;
  if (!pieces) {
    let writing = Promise.resolve();
    for (const batch of withEnds([header], compressedEntries(runs), tail)) {
      for (const piece of batch) checksum?.update(piece);
      await writing;
      signal?.throwIfAborted();
      writing = writeAll(descriptor, batch);
    }
    await writing;
    await writeAll(descriptor, [checksum?.digest() ?? Buffer.alloc(old.hashLength)]);
    return undefined;
  }
  const last = statesByIndex.get(old);
  const startsAlike = last?.header.equals(header) && runs[0]?.source === old && runs[0].start === 0;
  const alikeBytes = startsAlike ? header.length + sizeOf(bytesOf(runs[0]!)) : 0;
  const states = last?.states.slice(0, Math.floor(alikeBytes / STEP_BYTES)) ?? [];
  const ending = [...tail, Buffer.alloc(old.hashLength)];
  const writing = patches
    ? patch(descriptor, patches, sizeOf(pieces), ending)
    : writeAll(descriptor, [...pieces, ...ending]);
  const hashed = checksum && hashOn(states.at(-1)?.copy() ?? checksum, states, pieces, signal);
  const hashing = Promise.resolve(hashed).then((hash) => {
    for (const piece of tail) hash?.update(piece);
    return { digest: hash?.digest(), hashedAt: performance.now() };
  });
  const [, { digest, hashedAt }] = await Promise.all([writing, hashing]);
  signal?.throwIfAborted();
  if (patches) onSynced?.(performance.now() - hashedAt);
  if (!digest) return undefined;
  writeAt(descriptor, sizeOf(pieces) + sizeOf(tail), digest);
  return { header, states };
}

/**
 * Syncs the patches, or after a loss of power the file could pass for the index with entries of an earlier one. Only the
 * checksum comes later, which Git does not check when it reads the index.
 */
function patch(descriptor: number, patches: readonly Patch[], end: number, ending: readonly Buffer[]): Promise<void> {
  for (const { position, bytes } of patches) writeAt(descriptor, position, bytes);
  fs.ftruncateSync(
    descriptor,
    ending.reduce((position, bytes) => writeAt(descriptor, position, bytes), end),
  );
  return fdatasync(descriptor);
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

/** Hashes what lies beyond the last of `states`, and adds to those. After `signal`, the result is of no use. */
async function hashOn(checksum: Hash, states: Hash[], pieces: readonly Buffer[], signal?: AbortSignal): Promise<Hash> {
  let [start, done] = [0, states.length * STEP_BYTES];
  for (const piece of pieces) {
    const end = start + piece.length;
    while (done < end && !signal?.aborted) {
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
