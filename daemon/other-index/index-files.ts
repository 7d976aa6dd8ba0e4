import fs from "node:fs";
import { promisify } from "node:util";
import { work } from "../diagnostics/work-counts.ts";
import { bufferWithRoom } from "../git/index/buffer-room.ts";
import { type CacheTree, cacheTreeOf, noteCacheTree } from "../git/index/cache-tree.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { parseIndex } from "../git/index/index-parser.ts";
import { noteChecksumStates, writeIndex } from "../git/index/index-writer.ts";
import type { Splice } from "../git/index/splice.ts";
import { HandOff } from "../hand-off.ts";
import { expectGarbage, tidyLater } from "../system/memory.ts";
import { Recent } from "../system/recent.ts";

const fsync = promisify(fs.fsync);

/** A tool works on one index at a time, and each is as large as the real one. */
const MAX_KEPT = 2;
const KEPT_MS = 5 * 60_000;
const MAX_BYTES = 1024 * 1024 * 1024;
/** The caches among these are dropped, as by a Git that has no monitor. Any other would be lost. */
const KNOWN_EXTENSIONS = ["TREE", "REUC", "UNTR", "FSMN", "EOIE", "IEOT"];
/** Some file systems flush a file that was emptied as soon as it is closed. */
const NEARLY_EMPTY = 1;

/** One version of an index that is not the real one. */
export interface IndexFile {
  readonly index: GitIndex;
  /** It decides which entries are racy. */
  readonly mtimeMs: number;
  readonly hasChecksum: boolean;
}

/** What is to be written. */
export interface NewVersion extends Omit<IndexFile, "index"> {
  readonly splice: Splice;
  readonly tree: CacheTree;
  readonly resolveUndo: Buffer | undefined;
}

/** Reads and writes other indexes, and keeps the last few, so that the next command need not read its index again. */
export class IndexFiles {
  #kept = new Recent<GitIndex>(MAX_KEPT);
  #expiry: NodeJS.Timeout | undefined;

  /** Hands off what Git may refuse, or read in a way of its own. */
  read(descriptor: number, hashLength: number): IndexFile {
    const { key, mtimeMs, hasChecksum } = identify(descriptor, hashLength);
    const kept = this.#kept.get(key);
    if (kept) return { index: kept, mtimeMs, hasChecksum };
    work.indexReads++;
    const { index } = readIndexFrom(descriptor, hashLength);
    const extension = [...index.extensions.keys()].find((name) => !KNOWN_EXTENSIONS.includes(name));
    if (extension !== undefined) throw new HandOff("index-format", `the index has the extension '${extension}'`);
    for (let at = 1; at < index.count; at++) index.checkOrderAt(at);
    cacheTreeOf(index);
    if (identify(descriptor, hashLength).key !== key) throw new HandOff("keeps-changing", "the index keeps changing");
    if (hasChecksum) this.#keep(key, index);
    return { index, mtimeMs, hasChecksum };
  }

  /** `descriptor` must be at the start of its file. */
  async write(descriptor: number, version: NewVersion, syncs: boolean): Promise<void> {
    const { splice, hasChecksum } = version;
    const extensions = extensionsOf(version);
    fs.ftruncateSync(descriptor, NEARLY_EMPTY);
    const states = await writeIndex(descriptor, { splice, extensions, hasChecksum });
    setTime(descriptor, version.mtimeMs);
    if (syncs) await fsync(descriptor);
    if (!hasChecksum) return;
    const { key, mtimeMs } = identify(descriptor, splice.old.hashLength);
    const index = indexOf({ ...version, mtimeMs }, extensions);
    noteChecksumStates(index, states);
    this.#keep(key, index);
  }

  #keep(key: string, index: GitIndex): void {
    this.#kept.set(key, index);
    (this.#expiry ??= setTimeout(() => this.#forget(), KEPT_MS).unref()).refresh();
    tidyLater();
  }

  #forget(): void {
    this.#kept = new Recent(MAX_KEPT);
    expectGarbage();
  }
}

/** The index that a file with this version would be read as. */
export function indexOf(version: NewVersion, extensions = extensionsOf(version)): GitIndex {
  const { splice, tree, mtimeMs } = version;
  const index = splice.build({ version: splice.version, timestamp: Math.floor(mtimeMs / 1000), extensions });
  noteCacheTree(index, tree);
  return index;
}

function extensionsOf({ tree, resolveUndo }: NewVersion): Map<string, Buffer> {
  const extensions = new Map<string, Buffer>();
  if (tree.known || tree.children.size > 0) extensions.set("TREE", tree.encode());
  if (resolveUndo) extensions.set("REUC", Buffer.from(resolveUndo));
  return extensions;
}

/** The checksum vouches for the content, and the rest for its not having been damaged since. A rename changes neither. */
function identify(descriptor: number, hashLength: number): Omit<IndexFile, "index"> & { key: string } {
  const { dev, ino, size, mtimeMs } = fs.fstatSync(descriptor);
  const checksum = Buffer.alloc(hashLength);
  fs.readSync(descriptor, checksum, 0, hashLength, Math.max(size - hashLength, 0));
  const key = [dev, ino, size, mtimeMs, checksum.toString("hex")].join();
  return { key, mtimeMs, hasChecksum: checksum.some((byte) => byte !== 0) };
}

export function readIndexFrom(descriptor: number, hashLength: number): IndexFile {
  const { size, mtimeMs } = fs.fstatSync(descriptor);
  if (size > MAX_BYTES) throw new HandOff("index-format", "the index is too large");
  const bytes = bufferWithRoom(size);
  if (fs.readSync(descriptor, bytes, 0, size, 0) !== size) throw new HandOff("keeps-changing", "the index has shrunk");
  const index = parseIndex(bytes, hashLength, Math.floor(mtimeMs / 1000));
  return { index, mtimeMs, hasChecksum: bytes.subarray(-hashLength).some((byte) => byte !== 0) };
}

/** Puts a private index in the file, for Git to run on. */
export function writeContent(descriptor: number, content: Buffer, mtimeMs: number): void {
  fs.ftruncateSync(descriptor, content.length);
  fs.writeFileSync(descriptor, content);
  setTime(descriptor, mtimeMs);
}

function setTime(descriptor: number, mtimeMs: number): void {
  // Rounding down can only make an entry racy that was not.
  const seconds = Math.floor(mtimeMs) / 1000;
  fs.futimesSync(descriptor, seconds, seconds);
}
