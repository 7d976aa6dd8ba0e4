import { createHash, type Hash } from "node:crypto";
import type { RepoPath } from "../../../protocol/bytes.ts";
import {
  EXTENDED_SKIP_WORKTREE,
  FIELD,
  FLAG_ASSUME_UNCHANGED,
  FLAG_EXTENDED,
  type GitIndex,
  NAME_MASK,
  OID_OFFSET,
} from "./git-index.ts";
import { parseIndex } from "./index-parser.ts";

/** The version whose layout `GitIndex` keeps its entries in. */
const TABLE_VERSION = 3;

/** One entry, without a copy. */
export function entryBytes(index: GitIndex, at: number): Buffer {
  return index.data.subarray(index.offsets[at], index.entryEnd(at));
}

/** The entries from `start` up to `end`, without a copy. */
export function entryPieces(index: GitIndex, start: number, end: number): Buffer[] {
  const pieces: Buffer[] = [];
  for (let from = start, to; from < end; from = to) {
    to = Math.min(end, index.nextSeam(from));
    pieces.push(index.data.subarray(index.offsets[from], index.entryEnd(to - 1)));
  }
  return pieces;
}

export function sizeOf(pieces: readonly Buffer[]): number {
  return pieces.reduce((sum, piece) => sum + piece.length, 0);
}

/** An entry with its skip-worktree bit set or cleared. */
export function withSkipWorktree(index: GitIndex, at: number, isSkipped: boolean): Buffer {
  if (index.isSkipWorktree(at) === isSkipped) return entryBytes(index, at);
  const start = index.offsets[at]!;
  const flagsAt = start + OID_OFFSET + index.hashLength;
  const flags = index.data.readUInt16BE(flagsAt);
  const extended = flags & FLAG_EXTENDED ? index.data.readUInt16BE(flagsAt + 2) : 0;
  const entry = layOut(flagsAt - start, flags, extended ^ EXTENDED_SKIP_WORKTREE, index.path(at));
  index.data.copy(entry, 0, start, flagsAt);
  return entry;
}

/** An entry whose file Git is not to look at. */
export function assumedUnchanged(index: GitIndex, at: number): Buffer {
  const [entry, flagsAt] = [Buffer.from(entryBytes(index, at)), OID_OFFSET + index.hashLength];
  entry.writeUInt16BE(entry.readUInt16BE(flagsAt) | FLAG_ASSUME_UNCHANGED, flagsAt);
  return entry;
}

/** An entry with no stat data. */
export function newEntry(path: RepoPath, mode: number, oid: string, isSkipped: boolean): Buffer {
  const flags = Math.min(path.length, NAME_MASK);
  const entry = layOut(OID_OFFSET + oid.length / 2, flags, isSkipped ? EXTENDED_SKIP_WORKTREE : 0, path);
  entry.writeUInt32BE(mode, FIELD.mode);
  entry.write(oid, OID_OFFSET, "hex");
  return entry;
}

/** An entry with zeros for all that comes before its flags. */
function layOut(flagsAt: number, flags: number, extended: number, path: RepoPath): Buffer {
  const pathAt = flagsAt + (extended === 0 ? 2 : 4);
  const entry = Buffer.allocUnsafe((pathAt + path.length + 8) & ~7).fill(0);
  entry.writeUInt16BE(extended === 0 ? flags & ~FLAG_EXTENDED : flags | FLAG_EXTENDED, flagsAt);
  if (extended !== 0) entry.writeUInt16BE(extended, flagsAt + 2);
  entry.write(path, pathAt, "latin1");
  return entry;
}

export function indexHeader(version: number, count: number): Buffer {
  const header = Buffer.alloc(12, "DIRC");
  header.writeUInt32BE(version, 4);
  header.writeUInt32BE(count, 8);
  return header;
}

export function extensionBytes(extensions: ReadonlyMap<string, Buffer>): Buffer[] {
  return [...extensions].flatMap(([name, content]) => {
    const head = Buffer.alloc(8, name, "latin1");
    head.writeUInt32BE(content.length, 4);
    return [head, content];
  });
}

export function newChecksum(hashLength: number): Hash {
  return createHash(hashLength === 20 ? "sha1" : "sha256");
}

/** A whole index file, for a few entries that are in order. `count` is for pieces that hold several. */
export function smallIndexFile(
  entries: readonly Buffer[],
  hashLength: number,
  extensions: ReadonlyMap<string, Buffer> = new Map(),
  count: number = entries.length,
): Buffer {
  const checksum = Buffer.alloc(hashLength);
  const file = Buffer.concat([indexHeader(TABLE_VERSION, count)].concat(entries, extensionBytes(extensions), checksum));
  const end = file.length - hashLength;
  file.set(newChecksum(hashLength).update(file.subarray(0, end)).digest(), end);
  return file;
}

export function smallIndex(entries: readonly Buffer[], hashLength: number): GitIndex {
  return parseIndex(smallIndexFile(entries, hashLength), hashLength, 0);
}
