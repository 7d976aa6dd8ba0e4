import { NAME_MASK, OID_OFFSET } from "./git-index.ts";
import type { Run } from "./splice.ts";

/** Encoding this much takes about a millisecond. */
const CHUNK_BYTES = 1024 * 1024;
/** The longest count of dropped bytes, and the path's final NUL. */
const SLACK_BYTES = 8;

/** The entries in the layout of index version 4, where a path says how much of the one before to drop, and what to add. */
export function* compressedEntries(runs: readonly Run[]): Generator<Buffer> {
  const encoder = new Encoder();
  for (const run of runs) {
    for (let at = run.start; (at = encoder.add(run, at)) < run.end;) yield encoder.take(run, at);
  }
  yield encoder.chunk.subarray(0, encoder.size);
}

class Encoder {
  chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  size = 0;
  #last: Buffer = Buffer.alloc(0);
  #lastStart = 0;
  #lastLength = 0;

  /** Hands over the full chunk, and starts one that has room for the entry at `at`. */
  take({ source }: Run, at: number): Buffer {
    const full = this.chunk.subarray(0, this.size);
    this.chunk = Buffer.allocUnsafe(Math.max(CHUNK_BYTES, source.entryEnd(at) - source.offsets[at]! + SLACK_BYTES));
    this.size = 0;
    return full;
  }

  /** Adds entries from `first` on while there is room. Returns the position of the first that is left. */
  add({ source, end }: Run, first: number): number {
    const { data, offsets, hashLength } = source;
    const { chunk } = this;
    const input = new DataView(data.buffer, data.byteOffset, data.length);
    const output = new DataView(chunk.buffer, chunk.byteOffset, chunk.length);
    const flagsOffset = OID_OFFSET + hashLength;
    let [size, last, lastStart, lastLength, at] = [this.size, this.#last, this.#lastStart, this.#lastLength, first];
    // Word by word and byte by byte: for pieces this short, a loop is several times faster than a call that copies.
    for (; at < end && size + source.entryEnd(at) - offsets[at]! + SLACK_BYTES <= chunk.length; at++) {
      const [start, path] = [offsets[at]!, source.pathStart(at)];
      let length = input.getUint16(start + flagsOffset) & NAME_MASK;
      if (length === NAME_MASK) length = data.indexOf(0, path) - path;
      for (let i = 0; i < flagsOffset; i += 4) output.setUint32(size + i, input.getUint32(start + i, true), true);
      size += flagsOffset;
      for (let i = start + flagsOffset; i < path; i++) chunk[size++] = data[i]!;
      let shared = 0;
      while (shared < lastLength && data[path + shared] === last[lastStart + shared]) shared++;
      size = putVarint(chunk, size, lastLength - shared);
      for (let i = shared; i <= length; i++) chunk[size++] = data[path + i]!;
      last = data;
      lastStart = path;
      lastLength = length;
    }
    [this.size, this.#last, this.#lastStart, this.#lastLength] = [size, last, lastStart, lastLength];
    return at;
  }
}

/** The inverse of `ByteReader.varint`. Returns where the number ends. */
function putVarint(chunk: Buffer, at: number, value: number, more = 0): number {
  const end = value < 128 ? at : putVarint(chunk, at, (value >>> 7) - 1, 0x80);
  chunk[end] = (value & 0x7f) | more;
  return end + 1;
}
