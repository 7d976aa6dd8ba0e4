import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { countUnder, type GitIndex, MODE_DIRECTORY, OID_OFFSET } from "../git/index/git-index.ts";
import { HandOff } from "../hand-off.ts";

/** The layout in which `GitIndex` keeps its entries. */
const VERSION = 3;
const HEADER_BYTES = 12;
/** In the first byte of an entry's flags. */
const ASSUME_UNCHANGED = 0x80;

/** A directory as the index's cache-tree describes it. */
export interface TreeNode {
  readonly name: Bytes;
  /** Where the directory's entries lie in the real index, and the tree that they are said to make up. */
  readonly known?: { readonly start: number; readonly end: number; readonly oid: string };
  readonly children: readonly TreeNode[];
}

/** Some of an index's entries, and the index file that holds just those. */
export class PrivateIndex {
  readonly #index: GitIndex;
  /** By position: whether Git is told to assume that the entry's file is unchanged. */
  readonly #entries = new Map<number, boolean>();

  constructor(index: GitIndex) {
    this.#index = index;
  }

  get count(): number {
    return this.#entries.size;
  }

  /** Adds every stage of `path`, as it is in the real index. */
  keep(path: RepoPath): void {
    const index = this.#index;
    let at = index.find(path);
    if (at < 0) return;
    do this.#entries.set(at++, false);
    while (at < index.count && index.stage(at) > 0 && index.path(at) === path);
  }

  /** Adds an entry that Git must know of, but need not compare with its file. */
  fill(at: number): void {
    if (at >= 0 && !this.#entries.has(at)) this.#entries.set(at, true);
  }

  /** The checksum is left as zeros, which no command but `fsck` looks at. */
  encode(trees?: TreeNode): Bytes {
    const { data, offsets, hashLength } = this.#index;
    const positions = Uint32Array.from(this.#entries.keys()).sort();
    const size = positions.reduce((sum, at) => sum + this.#index.entryEnd(at) - offsets[at]!, HEADER_BYTES);
    const file = Buffer.allocUnsafe(size);
    file.write("DIRC", "latin1");
    file.writeUInt32BE(VERSION, 4);
    file.writeUInt32BE(positions.length, 8);
    let end = HEADER_BYTES;
    for (const at of positions) {
      if (this.#index.mode(at) === MODE_DIRECTORY)
        throw new HandOff("sparse-index", "a sparse index is small as it is");
      const flagsAt = end + OID_OFFSET + hashLength;
      end += data.copy(file, end, offsets[at], this.#index.entryEnd(at));
      if (this.#entries.get(at)) file[flagsAt]! |= ASSUME_UNCHANGED;
    }
    const extensions = trees ? extension("TREE", encodeNode(trees, positions)) : "";
    return file.toString("latin1") + extensions + "\0".repeat(hashLength);
  }
}

function extension(name: Bytes, content: Bytes): Bytes {
  const size = Buffer.alloc(4);
  size.writeUInt32BE(content.length);
  return name + size.toString("latin1") + content;
}

function encodeNode({ name, known, children }: TreeNode, positions: Uint32Array): Bytes {
  const count = known ? countUnder(positions, known.end) - countUnder(positions, known.start) : -1;
  const oid = known ? Buffer.from(known.oid, "hex").toString("latin1") : "";
  return `${name}\0${count} ${children.length}\n${oid}${children.map((child) => encodeNode(child, positions)).join("")}`;
}
