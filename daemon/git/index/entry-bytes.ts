import { createHash, type Hash } from "node:crypto";
import type { RepoPath } from "../../../protocol/bytes.ts";
import { EXTENDED_SKIP_WORKTREE, FIELD, FLAG_EXTENDED, type GitIndex, NAME_MASK, OID_OFFSET } from "./git-index.ts";
import { parseIndex } from "./index-parser.ts";

/** The version whose layout `GitIndex` keeps its entries in. */
const TABLE_VERSION = 3;

/** The entries from `start` up to `end`, without a copy. */
export function entryBytes({ data, offsets }: GitIndex, start: number, end: number = start + 1): Buffer {
  return data.subarray(offsets[start], offsets[end]);
}

/** An entry with its skip-worktree bit set or cleared. */
export function withSkipWorktree(index: GitIndex, at: number, isSkipped: boolean): Buffer {
  if (index.isSkipWorktree(at) === isSkipped) return entryBytes(index, at);
  const start = index.offsets[at]!;
  const flagsAt = start + OID_OFFSET + index.hashLength;
  const flags = index.data.readUInt16BE(flagsAt);
  const extended = flags & FLAG_EXTENDED ? index.data.readUInt16BE(flagsAt + 2) : 0;
  return layOut(index.data.subarray(start, flagsAt), flags, extended ^ EXTENDED_SKIP_WORKTREE, index.path(at));
}

/** An entry with no stat data. */
export function newEntry(path: RepoPath, mode: number, oid: string, isSkipped: boolean): Buffer {
  const head = Buffer.concat([Buffer.alloc(OID_OFFSET), Buffer.from(oid, "hex")]);
  head.writeUInt32BE(mode, FIELD.mode);
  return layOut(head, Math.min(path.length, NAME_MASK), isSkipped ? EXTENDED_SKIP_WORKTREE : 0, path);
}

function layOut(head: Buffer, flags: number, extended: number, path: RepoPath): Buffer {
  const pathAt = head.length + (extended === 0 ? 2 : 4);
  const entry = Buffer.allocUnsafe((pathAt + path.length + 8) & ~7).fill(0);
  entry.set(head);
  entry.writeUInt16BE(extended === 0 ? flags & ~FLAG_EXTENDED : flags | FLAG_EXTENDED, head.length);
  if (extended !== 0) entry.writeUInt16BE(extended, head.length + 2);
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

/** A whole index file, for a few entries that are in order. */
export function smallIndexFile(
  entries: readonly Buffer[],
  hashLength: number,
  extensions: ReadonlyMap<string, Buffer> = new Map(),
): Buffer {
  const body = Buffer.concat([indexHeader(TABLE_VERSION, entries.length), ...entries, ...extensionBytes(extensions)]);
  return Buffer.concat([body, newChecksum(hashLength).update(body).digest()]);
}

export function smallIndex(entries: readonly Buffer[], hashLength: number): GitIndex {
  return parseIndex(smallIndexFile(entries, hashLength), hashLength, 0);
}
