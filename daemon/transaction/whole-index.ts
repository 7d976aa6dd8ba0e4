import fs from "node:fs";
import { promisify } from "node:util";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { work } from "../diagnostics/work-counts.ts";
import { type CacheTree, noteCacheTree } from "../git/index/cache-tree.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { parseIndex } from "../git/index/index-parser.ts";
import type { IndexReader } from "../git/index/index-reader.ts";
import { type ChecksumStates, noteChecksumStates, writeIndex } from "../git/index/index-writer.ts";
import type { Splice } from "../git/index/splice.ts";
import { splicedCaches } from "../git/index/spliced-extensions.ts";
import { lstat } from "../system/disk.ts";
import { freeLater } from "./free-later.ts";
import { readableCacheTree } from "../git/index/new-trees.ts";
import { takeAfter } from "../private-index/private-entries.ts";

const fsync = promisify(fs.fsync);

/** A private index as it lies on disk. */
export interface PrivateFile {
  readonly bytes: Buffer;
  readonly index: GitIndex;
  readonly stats: fs.Stats;
  readonly hasChecksum: boolean;
}

export interface DraftOptions {
  /** `core.fsync` covers the index. */
  readonly syncs?: boolean;
  readonly dropsCaches?: boolean;
  /** Cuts the writing short. */
  readonly signal?: AbortSignal;
}

/** A whole index that lies under a temporary name. One of the two functions must be called. */
export interface Draft {
  /** Renames it to `target`. `reader` is spared reading it. */
  install(target: Bytes, reader?: IndexReader): void;
  discard(): void;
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
  readonly #like: PrivateFile;

  constructor({ splice, tree }: { splice: Splice; tree: CacheTree }, like: PrivateFile) {
    this.#splice = splice;
    this.#tree = tree;
    this.#like = like;
  }

  /** Whether it has more that is new than the times of files. */
  get hasOtherTrees(): boolean {
    return this.#tree !== readableCacheTree(this.#splice.old);
  }

  /** False if the real index says all this already. */
  get isNews(): boolean {
    const [{ old, pairs }, { index }] = [this.#splice, this.#like];
    const [undo, oldUndo] = [index, old].map(({ extensions }) => extensions.get("REUC") ?? Buffer.alloc(0));
    const endsRaciness = old.racyPositions.length > 0 && index.timestamp > old.timestamp;
    return pairs.length > 0 || endsRaciness || !undo!.equals(oldUndo!) || this.hasOtherTrees;
  }

  /** Writes the file under a temporary name. */
  async draft(temporary: Bytes, options: DraftOptions): Promise<Draft> {
    const [splice, tree, { stats, hasChecksum }] = [this.#splice, this.#tree, this.#like];
    const { syncs, dropsCaches, signal } = options;
    signal?.throwIfAborted();
    const extensions = new Map([...this.#extensions(), ...(dropsCaches ? [] : splicedCaches(splice))]);
    const descriptor = fs.openSync(fsPath(temporary), "w");
    const discard = (): void => {
      fs.close(descriptor, () => {});
      fs.rmSync(fsPath(temporary), { force: true });
    };
    const orDiscard = (error: unknown): never => {
      discard();
      throw error;
    };
    const write = async (): Promise<ChecksumStates | undefined> => {
      const states = await writeIndex(descriptor, { splice, extensions, hasChecksum }, signal);
      takeAfter(descriptor, stats);
      if (syncs) await fsync(descriptor);
      return states;
    };
    const states = await write().catch(orDiscard);
    const install = (target: Bytes, reader?: IndexReader): void => {
      if (lstat(target)?.nlink === 1) freeLater(target);
      try {
        fs.renameSync(fsPath(temporary), fsPath(target));
      } catch (error) {
        orDiscard(error);
      }
      const written = fs.fstatSync(descriptor);
      work.indexWrites++;
      fs.closeSync(descriptor);
      reader?.adopt(written, () => {
        const index = splice.build({ version: splice.version, timestamp: timestampOf(written), extensions });
        noteCacheTree(index, tree);
        noteChecksumStates(index, states);
        return index;
      });
    };
    return { install, discard };
  }

  /** The tables of offsets are left out. They only let Git read with several threads, and it writes them again. */
  #extensions(): Map<string, Buffer> {
    const [tree, undo] = [this.#tree, this.#like.index.extensions.get("REUC")];
    const extensions = new Map<string, Buffer>();
    if (tree.known || tree.children.size > 0) extensions.set("TREE", tree.encode());
    if (undo) extensions.set("REUC", Buffer.from(undo));
    return extensions;
  }
}
