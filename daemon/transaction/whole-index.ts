import fs from "node:fs";
import { promisify } from "node:util";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { work } from "../diagnostics/work-counts.ts";
import { type CacheTree, noteCacheTree } from "../git/index/cache-tree.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { parseIndex } from "../git/index/index-parser.ts";
import type { IndexReader } from "../git/index/index-reader.ts";
import { noteChecksumStates, writeIndex } from "../git/index/index-writer.ts";
import type { Splice } from "../git/index/splice.ts";
import { noteWithheldCaches, splicedCaches } from "../git/index/spliced-extensions.ts";
import type { ObjectReader } from "../git/objects/object-reader.ts";
import { lstat } from "../system/disk.ts";
import { removeFile } from "./folder.ts";
import { freeLater } from "./free-later.ts";
import { newCacheTree, readableCacheTree } from "../git/index/new-trees.ts";
import { takeAfter } from "../private-index/private-entries.ts";

const fsync = promisify(fs.fsync);
const NOTHING = Buffer.alloc(0);

/** A private index as it lies on disk. */
export interface PrivateFile {
  readonly bytes: Buffer;
  readonly index: GitIndex;
  readonly stats: fs.Stats;
  readonly hasChecksum: boolean;
}

export interface WriteOptions {
  /** `core.fsync` covers the index. */
  readonly syncs?: boolean;
  readonly dropsCaches?: boolean;
  /** It is spared reading the file. */
  readonly reader?: IndexReader;
}

interface Origin {
  readonly given: GitIndex;
  /** Its entries make up the same trees as those of the real index. */
  readonly makesTrees: boolean;
  /** The splice has all of Git's changes, and the real index none of another's. */
  readonly isWhole: boolean;
  readonly objects: ObjectReader;
}

export function readPrivateFile(file: Bytes, hashLength: number): PrivateFile {
  const descriptor = fs.openSync(fsPath(file), "r");
  try {
    const [stats, bytes] = [fs.fstatSync(descriptor), fs.readFileSync(descriptor)];
    const hasChecksum = bytes.subarray(-hashLength).some((byte) => byte !== 0);
    let index: GitIndex | undefined;
    return {
      bytes,
      stats,
      hasChecksum,
      get index() {
        return (index ??= parseIndex(bytes, hashLength, timestampOf(stats)));
      },
    };
  } finally {
    fs.closeSync(descriptor);
  }
}

function timestampOf({ mtimeMs }: fs.Stats): number {
  return Math.floor(mtimeMs / 1000);
}

/**
 * The whole index that a private one stands for. It takes Git's word on its permissions, time, checksum and resolve-undo
 * data from that file. The time matters most: Git has judged racy entries by it.
 */
export class WholeIndex {
  readonly #splice: Splice;
  readonly #tree: CacheTree;
  readonly #undo: Buffer | undefined;
  readonly #like: PrivateFile;
  readonly #timeMs: number;

  private constructor(splice: Splice, tree: CacheTree, like: PrivateFile, { given, isWhole }: Origin) {
    const { old } = splice;
    [this.#splice, this.#tree, this.#like] = [splice, tree, like];
    this.#undo = (isWhole || !isSameUndo(given, like.index) ? like.index : old).extensions.get("REUC");
    // Git has not seen the entries that others have written meanwhile, so those stay as racy as they are.
    this.#timeMs = isWhole ? like.stats.mtimeMs : Math.min(like.stats.mtimeMs, old.timestamp * 1000);
  }

  static async of(splice: Splice, like: PrivateFile, origin: Origin): Promise<WholeIndex> {
    const { makesTrees, isWhole, objects } = origin;
    const hasTrees =
      makesTrees && isWhole && [undefined, like.index.count].includes(readableCacheTree(like.index).known?.count);
    return new WholeIndex(splice, await newCacheTree(splice, hasTrees ? like.index : undefined, objects), like, origin);
  }

  /** False if the real index says all this already. */
  get isNews(): boolean {
    const { old, pairs } = this.#splice;
    const endsRaciness = old.racyPositions.length > 0 && Math.floor(this.#timeMs / 1000) > old.timestamp;
    const changesUndo = !(this.#undo ?? NOTHING).equals(old.extensions.get("REUC") ?? NOTHING);
    return pairs.length > 0 || endsRaciness || changesUndo || this.#tree !== readableCacheTree(old);
  }

  /** Writes a new file under a temporary name, and renames that to `target`. */
  async write(temporary: Bytes, target: Bytes, { syncs, dropsCaches, reader }: WriteOptions): Promise<void> {
    const [splice, tree, { stats, hasChecksum }] = [this.#splice, this.#tree, this.#like];
    const caches = splicedCaches(splice);
    const isDropped = dropsCaches && caches.some(([name]) => name === "FSMN");
    const extensions = new Map([...this.#extensions(), ...(isDropped ? [] : caches)]);
    removeFile(temporary);
    const descriptor = fs.openSync(fsPath(temporary), "wx");
    try {
      const states = await writeIndex(descriptor, { splice, extensions, hasChecksum });
      takeAfter(descriptor, { mode: stats.mode, mtimeMs: this.#timeMs });
      if (syncs) await fsync(descriptor);
      if (lstat(target)?.nlink === 1) freeLater(target);
      fs.renameSync(fsPath(temporary), fsPath(target));
      const written = fs.fstatSync(descriptor);
      work.indexWrites++;
      reader?.adopt(written, () => {
        const index = splice.build({ version: splice.version, timestamp: timestampOf(written), extensions });
        noteCacheTree(index, tree);
        if (isDropped) noteWithheldCaches(index, caches);
        noteChecksumStates(index, states);
        return index;
      });
    } finally {
      fs.closeSync(descriptor);
      removeFile(temporary);
    }
  }

  /** The tables of offsets are left out. They only let Git read with several threads, and it writes them again. */
  #extensions(): Map<string, Buffer> {
    const tree = this.#tree;
    const extensions = new Map<string, Buffer>();
    if (tree.known || tree.children.size > 0) extensions.set("TREE", tree.encode());
    if (this.#undo) extensions.set("REUC", Buffer.from(this.#undo));
    if (this.#splice.old.isSparse) extensions.set("sdir", NOTHING);
    return extensions;
  }
}

function isSameUndo(first: GitIndex, second: GitIndex): boolean {
  return (first.extensions.get("REUC") ?? NOTHING).equals(second.extensions.get("REUC") ?? NOTHING);
}
