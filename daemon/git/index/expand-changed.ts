import { appendInRoom } from "./buffer-room.ts";
import { ByteReader } from "./byte-reader.ts";
import {
  countUnder,
  type EntryTable,
  EXTENDED_SKIP_WORKTREE,
  FLAG_EXTENDED,
  type GitIndex,
  NAME_MASK,
  OID_OFFSET,
} from "./git-index.ts";

/** An index of version 4, with its entries as the file has them. */
export interface Compressed {
  readonly index: GitIndex;
  readonly source: Buffer;
  /** Where each entry starts in `source`, and then where the last one ends. */
  readonly starts: Uint32Array;
  /** The buffer of the version before, which nothing needs any more. */
  free?: WeakRef<ArrayBufferLike> | undefined;
}

/** Doubling the run up to this many entries keeps both the calls and the bytes compared twice few. */
const MAX_RUN = 4096;
/** Beyond this, expanding all is quicker, and gives a table that is in one piece again. */
const MAX_SEAMS = 2000;

/**
 * The table of a later version of `earlier`, which shares its buffer. Git waits while the daemon reads each index that it
 * writes, and few entries change from one to the next. Undefined if many do, or in any doubt.
 */
export function expandChanged(
  source: Buffer,
  count: number,
  earlier: Compressed,
): { table: EntryTable; starts: Uint32Array } | undefined {
  const old = earlier.index;
  const [offsets, starts, seams] = [new Uint32Array(count), new Uint32Array(count + 1), [] as number[]];
  const input = new ByteReader(source);
  let { data } = old;
  let [at, run, lastPath] = [0, MAX_RUN, ""];
  /** The old entry that may come next. Its bytes mean the same only after the same path. */
  let next: number | undefined = 0;
  while (at < count) {
    const length: number = next === undefined ? 0 : Math.min(run, old.count - next, count - at);
    if (next !== undefined && length > 0) {
      const [from, to]: [number, number] = [earlier.starts[next]!, earlier.starts[next + length]!];
      const end: number = input.position + to - from;
      if (end <= source.length && earlier.source.compare(source, input.position, end, from, to) === 0) {
        offsets.set(old.offsets.subarray(next, next + length), at);
        const shift = input.position - from;
        for (let i = 0; i < length; i++) starts[at + i] = earlier.starts[next + i]! + shift;
        const within = old.seams.slice(countUnder(old.seams, next), countUnder(old.seams, next + length));
        for (const seam of within) if (seams.at(-1) !== seam - next + at) seams.push(seam - next + at);
        [at, next, run, input.position] = [at + length, next + length, Math.min(run * 2, MAX_RUN), end];
        lastPath = old.path(next - 1);
        continue;
      }
      run = Math.max(length >> 1, 1);
      if (length > 1) continue;
    }
    starts[at] = input.position;
    const entry = readEntry(input, lastPath, old.hashLength);
    const appended = entry && seams.length < MAX_SEAMS ? appendInRoom(data, entry.bytes) : undefined;
    if (!entry || !appended) return undefined;
    [data, offsets[at], lastPath] = [appended.data, appended.start, entry.path];
    if (seams.at(-1) !== at) seams.push(at);
    seams.push(++at);
    const [first, end] = old.stagesOf(lastPath);
    next = first < end && old.path(end - 1) === lastPath ? end : undefined;
  }
  starts[count] = input.position;
  const inside = seams.filter((seam) => seam > 0 && seam < count);
  return { table: { data, offsets, seams: inside, hashLength: old.hashLength }, starts };
}

/** In the layout of version 3. Undefined for one with extended flags other than skip-worktree, or that is faulty. */
function readEntry(
  input: ByteReader,
  lastPath: string,
  hashLength: number,
): { path: string; bytes: Buffer } | undefined {
  const fields = input.take(OID_OFFSET + hashLength + 2);
  const flags = fields.readUInt16BE(fields.length - 2);
  const extended = input.take(flags & FLAG_EXTENDED ? 2 : 0);
  const kept = lastPath.length - input.varint();
  const path = lastPath.slice(0, kept) + input.string();
  if (kept < 0 || (flags & NAME_MASK) !== Math.min(path.length, NAME_MASK)) return undefined;
  if (extended.length > 0 && extended.readUInt16BE() !== EXTENDED_SKIP_WORKTREE) return undefined;
  const length = fields.length + extended.length + path.length;
  return { path, bytes: Buffer.concat([fields, extended, Buffer.from(path, "latin1")], (length + 8) & ~7) };
}
