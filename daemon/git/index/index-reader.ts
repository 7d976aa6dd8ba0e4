import fs from "node:fs";
import { type Bytes, fsPath } from "../../../protocol/bytes.ts";
import { unlessMissing } from "../../system/disk.ts";
import { HandOff } from "../../hand-off.ts";
import { work } from "../../diagnostics/work-counts.ts";
import { FileStamp, sameFile } from "../file-stamp.ts";
import type { Compressed } from "./expand-changed.ts";
import { GitIndex } from "./git-index.ts";
import { parseNextIndex } from "./index-parser.ts";
import { bufferWithRoom, withRestAsRoom } from "./buffer-room.ts";
import { mergeSplitIndex, sharedIndexName } from "./split-index.ts";

/** Follows a repository's index file. */
export class IndexReader {
  readonly #gitDir: Bytes;
  readonly #stamp: FileStamp;
  #sharedStamp: FileStamp | undefined;
  #index: GitIndex | undefined;
  #checksum: Buffer | undefined;
  #compressed: Compressed | undefined;
  /** The file that this process wrote last, and how to get its content without reading it. */
  #written: { readonly stats: fs.Stats; build: (() => GitIndex) | undefined } | undefined;

  constructor(gitDir: Bytes) {
    this.#gitDir = gitDir;
    this.#stamp = new FileStamp(`${gitDir}/index`);
  }

  /** The index as it is now: the same object as before unless the file may have changed. */
  read(hashLength: number): GitIndex {
    const before = this.#stamp.stats;
    const changed = this.#stamp.mayHaveChanged() && !this.#takeWritten() && !this.#isSameVersion(before);
    // Git touches the shared file whenever it reads it, so only its loss is a change.
    const lostShared = this.#sharedStamp?.mayHaveChanged() && !this.#sharedStamp.stats;
    if (changed || lostShared || this.#index?.hashLength !== hashLength) {
      this.#index = undefined;
      this.#index = this.#load(hashLength);
    }
    return this.#index;
  }

  forget(): void {
    this.#index = undefined;
    this.#written = this.#compressed = undefined;
  }

  /** This process has just put that file in place. `build` is called when the index is next needed. */
  adopt(stats: fs.Stats, build: () => GitIndex): void {
    this.#written = { stats, build };
    this.#stamp.forget();
  }

  /** Whether the file is still the one that was adopted. */
  #takeWritten(): boolean {
    const [written, now] = [this.#written, this.#stamp.stats];
    if (!written || !now || !sameFile(written.stats, now)) {
      this.#written = undefined;
      return false;
    }
    if (written.build) [this.#index, this.#checksum, this.#sharedStamp] = [written.build(), undefined, undefined];
    written.build = undefined;
    return true;
  }

  /** An index that was read the moment it was written looks changed once more; its checksum spares a second read. */
  #isSameVersion(before: fs.Stats | undefined): boolean {
    const [now, checksum] = [this.#stamp.stats, this.#checksum];
    if (!before || !now || !sameFile(before, now) || !checksum?.some((byte) => byte !== 0)) return false;
    const tail = Buffer.alloc(checksum.length);
    withFile(this.#stamp.path, (descriptor) => fs.readSync(descriptor, tail, 0, tail.length, now.size - tail.length));
    return tail.equals(checksum);
  }

  #load(hashLength: number): GitIndex {
    this.#checksum = undefined;
    const file = readIndexFile(this.#stamp.path, hashLength, this.#compressed);
    if (file?.compressed && this.#compressed) file.compressed.free = new WeakRef(this.#compressed.source.buffer);
    this.#compressed = file?.compressed;
    const index = file?.index ?? GitIndex.empty(hashLength);
    this.#checksum = file?.checksum;
    const sharedName = sharedIndexName(index);
    this.#sharedStamp = sharedName === undefined ? undefined : new FileStamp(`${this.#gitDir}/${sharedName}`);
    if (!this.#sharedStamp) return index;
    const shared = readIndexFile(this.#sharedStamp.path, hashLength);
    if (!shared) throw new HandOff("index-format", `${sharedName} is missing`);
    return mergeSplitIndex(index, shared.index);
  }
}

export function readIndexFile(
  file: Bytes,
  hashLength: number,
  earlier?: Compressed,
): { index: GitIndex; compressed: Compressed | undefined; checksum: Buffer } | undefined {
  // Git replaces the index by renaming, so one descriptor gives one whole version and its time.
  return withFile(file, (descriptor) => {
    work.indexReads++;
    const { size, mtimeMs } = fs.fstatSync(descriptor);
    const [timestamp, bytes] = [Math.floor(mtimeMs / 1000), readInto(bufferFor(size, earlier), descriptor)];
    return {
      ...parseNextIndex(bytes, hashLength, timestamp, earlier),
      checksum: Buffer.from(bytes.subarray(-hashLength)),
    };
  });
}

/** No table points into a compressed file, so two buffers serve by turns. A new one for each would keep the collector busy. */
function bufferFor(size: number, earlier: Compressed | undefined): Buffer {
  const free = earlier?.free?.deref();
  if (earlier) earlier.free = undefined;
  return free && free.byteLength >= size ? withRestAsRoom(Buffer.from(free), size) : bufferWithRoom(size);
}

function readInto(buffer: Buffer, descriptor: number): Buffer {
  let size = 0;
  for (let got = 1; got > 0 && size < buffer.length; size += got)
    got = fs.readSync(descriptor, buffer, size, buffer.length - size, size);
  return buffer.subarray(0, size);
}

function withFile<T>(file: Bytes, use: (descriptor: number) => T): T | undefined {
  const descriptor = unlessMissing(() => fs.openSync(fsPath(file), "r"));
  if (descriptor === undefined) return undefined;
  try {
    return use(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}
