import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { work } from "../diagnostics/work-counts.ts";
import { type CacheTree, noteCacheTree } from "../git/index/cache-tree.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { parseIndex } from "../git/index/index-parser.ts";
import type { IndexReader } from "../git/index/index-reader.ts";
import { noteChecksumStates, writeIndex } from "../git/index/index-writer.ts";
import type { Splice } from "../git/index/splice.ts";
import { splicedCaches } from "../git/index/spliced-extensions.ts";
import { freeLater } from "./free-later.ts";
import { readableCacheTree } from "./new-trees.ts";
import { takeAfter } from "./private-entries.ts";

/** A private index as it lies on disk. */
export interface PrivateFile {
  readonly index: GitIndex;
  readonly stats: fs.Stats;
  readonly hasChecksum: boolean;
}

export function readPrivateFile(file: Bytes, hashLength: number): PrivateFile {
  const descriptor = fs.openSync(fsPath(file), "r");
  try {
    const [stats, bytes] = [fs.fstatSync(descriptor), fs.readFileSync(descriptor)];
    const hasChecksum = bytes.subarray(-hashLength).some((byte) => byte !== 0);
    return { index: parseIndex(bytes, hashLength, timestampOf(stats)), stats, hasChecksum };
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

  /** False if the real index says all this already. */
  get isNews(): boolean {
    const [{ old, pairs }, { index }] = [this.#splice, this.#like];
    const [undo, oldUndo] = [index, old].map(({ extensions }) => extensions.get("REUC") ?? Buffer.alloc(0));
    const endsRaciness = old.racyPositions.length > 0 && index.timestamp > old.timestamp;
    return pairs.length > 0 || endsRaciness || !undo!.equals(oldUndo!) || this.#tree !== readableCacheTree(old);
  }

  /** Writes `temporary`, and renames it to `target`. `reader` is spared reading the result. */
  async write(temporary: Bytes, target: Bytes, options: { syncs?: boolean; reader?: IndexReader }): Promise<void> {
    const [splice, tree, { stats, hasChecksum }] = [this.#splice, this.#tree, this.#like];
    const extensions = this.#extensions();
    const descriptor = fs.openSync(fsPath(temporary), "w");
    try {
      const states = await writeIndex(descriptor, { splice, extensions, hasChecksum });
      takeAfter(descriptor, stats);
      if (options.syncs) fs.fsyncSync(descriptor);
      freeLater(target);
      fs.renameSync(fsPath(temporary), fsPath(target));
      work.indexWrites++;
      const written = fs.fstatSync(descriptor);
      options.reader?.adopt(written, () => {
        const index = splice.build({ version: splice.version, timestamp: timestampOf(written), extensions });
        noteCacheTree(index, tree);
        noteChecksumStates(index, states);
        return index;
      });
    } catch (error) {
      fs.rmSync(fsPath(temporary), { force: true });
      throw error;
    } finally {
      fs.closeSync(descriptor);
    }
  }

  /** The tables of offsets are left out. They only let Git read with several threads, and it writes them again. */
  #extensions(): Map<string, Buffer> {
    const [tree, undo] = [this.#tree, this.#like.index.extensions.get("REUC")];
    const extensions = new Map<string, Buffer>();
    if (tree.known || tree.children.size > 0) extensions.set("TREE", tree.encode());
    if (undo) extensions.set("REUC", Buffer.from(undo));
    return new Map([...extensions, ...splicedCaches(this.#splice)]);
  }
}
