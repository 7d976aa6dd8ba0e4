import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { CacheTree } from "../git/index/cache-tree.ts";
import { assumedUnchanged, entryBytes, smallIndexFile } from "../git/index/entry-bytes.ts";
import { countUnder, type GitIndex, MODE_DIRECTORY } from "../git/index/git-index.ts";
import { HandOff } from "../hand-off.ts";

/** A directory as the index's cache-tree describes it. */
export interface TreeNode {
  readonly name: Bytes;
  /** Where the directory's entries lie in the real index, and the tree that they are said to make up. */
  readonly known?: { readonly start: number; readonly end: number; readonly oid: string };
  readonly children: readonly TreeNode[];
}

/** The entries that a read needs, and the index file that holds just those. */
export class NarrowedEntries {
  readonly #index: GitIndex;
  readonly #seemsSparse: boolean;
  /** By position: whether Git is told to assume that the entry's file is unchanged. */
  readonly #entries = new Map<number, boolean>();

  constructor(index: GitIndex, seemsSparse: boolean) {
    this.#index = index;
    this.#seemsSparse = seemsSparse;
  }

  get count(): number {
    return this.#entries.size;
  }

  /** Adds every stage of `path`, as it is in the real index. */
  keep(path: RepoPath): void {
    const [start, end] = this.#index.stagesOf(path);
    for (let at = start; at < end; at++) this.#entries.set(at, false);
  }

  /** Adds an entry that Git must know of, but need not compare with its file. */
  fill(at: number): void {
    if (at >= 0 && !this.#entries.has(at)) this.#entries.set(at, true);
  }

  encode(trees?: TreeNode): Bytes {
    const index = this.#index;
    const positions = Uint32Array.from(this.#entries.keys()).sort();
    if (positions.some((at) => index.mode(at) === MODE_DIRECTORY))
      throw new HandOff("sparse-index", "a sparse index is small as it is");
    const entries = Array.from(positions, (at) => (this.#entries.get(at) ? assumedUnchanged : entryBytes)(index, at));
    const extensions = new Map(trees && [["TREE", cacheTreeFrom(trees, positions).encode()]]);
    if (this.#seemsSparse) extensions.set("sdir", Buffer.alloc(0));
    return smallIndexFile(entries, index.hashLength, extensions).toString("latin1");
  }
}

function cacheTreeFrom({ known, children }: TreeNode, positions: Uint32Array): CacheTree {
  return new CacheTree(
    known && { oid: known.oid, count: countUnder(positions, known.end) - countUnder(positions, known.start) },
    new Map(children.map((child) => [child.name, cacheTreeFrom(child, positions)])),
  );
}
