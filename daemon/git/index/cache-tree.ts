import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { nameOf, parentOf } from "../../repo-path.ts";
import { corruptIndex } from "./byte-reader.ts";
import type { GitIndex } from "./git-index.ts";

const [SPACE, NEWLINE, MINUS, ZERO] = [0x20, 0x0a, 0x2d, 0x30];
/** Where an id is turned from hex into bytes, and back. */
const ID = Buffer.alloc(32);

/** The tree that a directory's entries make up, and how many entries those are. */
export interface KnownTree {
  readonly oid: string;
  readonly count: number;
}

/**
 * A directory in the index's cache-tree (the extension `TREE`). It never changes, so that the next version of the index
 * can share it. A subdirectory stays as its bytes until someone looks into it.
 */
export class CacheTree {
  static readonly EMPTY = new CacheTree(undefined, new Map());
  /** Undefined once an entry below has changed. */
  readonly known: KnownTree | undefined;
  #encoded: Bytes | undefined;
  #children: ReadonlyMap<Bytes, CacheTree> | (() => ReadonlyMap<Bytes, CacheTree>);

  constructor(
    known: KnownTree | undefined,
    children: ReadonlyMap<Bytes, CacheTree> | (() => ReadonlyMap<Bytes, CacheTree>),
    encoded?: Bytes,
  ) {
    this.known = known;
    this.#children = children;
    this.#encoded = encoded;
  }

  get children(): ReadonlyMap<Bytes, CacheTree> {
    return typeof this.#children === "function" ? (this.#children = this.#children()) : this.#children;
  }

  find(directory: RepoPath): CacheTree | undefined {
    return directory === "" ? this : this.find(parentOf(directory))?.children.get(nameOf(directory));
  }

  encode(): Buffer {
    return Buffer.from(`\0${this.#text()}`, "latin1");
  }

  /** All that follows the directory's name. */
  #text(): Bytes {
    if (this.#encoded !== undefined) return this.#encoded;
    const { known, children } = this;
    let text = `${known?.count ?? -1} ${children.size}\n`;
    if (known) text += ID.toString("latin1", 0, ID.write(known.oid, "hex"));
    if (children.size === 0) return (this.#encoded = text);
    // Git keeps shorter names first.
    const names = [...children.keys()].sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
    for (const name of names) text += `${name}\0${children.get(name)!.#text()}`;
    return text;
  }
}

interface Draft {
  known: KnownTree | undefined;
  readonly children: Map<Bytes, CacheTree | Draft>;
}

/** Makes a new cache-tree from an old one, at the cost of the directories that change. */
export class CacheTreeEditor {
  #root: CacheTree | Draft;

  constructor(tree: CacheTree) {
    this.#root = tree;
  }

  /** The entry at `path` has come, gone, or changed. */
  invalidate(path: RepoPath): void {
    const names = path.split("/");
    let node = (this.#root = drafted(this.#root));
    for (const [at, name] of names.entries()) {
      node.known = undefined;
      const child = node.children.get(name);
      if (!child || at === names.length - 1) return void node.children.delete(name);
      node.children.set(name, (node = drafted(child)));
    }
  }

  /** The old cache-tree itself if nothing was changed. */
  finish(): CacheTree {
    return finished(this.#root);
  }
}

function drafted(node: CacheTree | Draft): Draft {
  return node instanceof CacheTree ? { known: node.known, children: new Map(node.children) } : node;
}

function finished(node: CacheTree | Draft): CacheTree {
  if (node instanceof CacheTree) return node;
  const children = new Map<Bytes, CacheTree>();
  node.children.forEach((child, name) => children.set(name, finished(child)));
  return new CacheTree(node.known, children);
}

const byIndex = new WeakMap<GitIndex, CacheTree>();

/** Empty where the index has none. Hands off if it is corrupt. */
export function cacheTreeOf(index: GitIndex): CacheTree {
  let tree = byIndex.get(index);
  if (tree) return tree;
  const extension = index.extensions.get("TREE");
  tree = extension ? parseCacheTree(extension, index.hashLength) : CacheTree.EMPTY;
  byIndex.set(index, tree);
  return tree;
}

/** For an index whose extension was encoded from `tree`. */
export function noteCacheTree(index: GitIndex, tree: CacheTree): void {
  byIndex.set(index, tree);
}

/**
 * A directory is `<name>\0<entries> <subdirectories>\n`, the id unless entries is -1, then the subdirectories. The result
 * holds a copy, since later versions of the index share parts of it, and must not keep this version's bytes in memory.
 */
function parseCacheTree(extension: Buffer, hashLength: number): CacheTree {
  const ends = findEnds(extension, hashLength);
  const text = extension.toString("latin1");
  const parse = (number: number, start: number): CacheTree => {
    const lineEnd = text.indexOf("\n", start) + 1;
    const count = parseInt(text.slice(start, lineEnd), 10);
    const [first, end] = [count < 0 ? lineEnd : lineEnd + hashLength, ends[2 * number]!];
    const children = (): Map<Bytes, CacheTree> => {
      const found = new Map<Bytes, CacheTree>();
      for (let at = first, child = number + 1; at < end; at = ends[2 * child]!, child = ends[2 * child + 1]!) {
        const nameEnd = text.indexOf("\0", at);
        found.set(text.slice(at, nameEnd), parse(child, nameEnd + 1));
      }
      return found;
    };
    const oid = count < 0 ? "" : ID.toString("hex", 0, ID.write(text.slice(lineEnd, first), "latin1"));
    return new CacheTree(count < 0 ? undefined : { count, oid }, children, text.slice(start, end));
  };
  return parse(0, 1);
}

/** Two numbers for each directory: where it ends with all that is below it, and the number of the one that comes then. */
function findEnds(data: Buffer, hashLength: number): number[] {
  const { length } = data;
  const [ends, open, left] = [[] as number[], [] as number[], [] as number[]];
  let at = 0;
  do {
    while (at < length && data[at] !== 0) at++;
    const hasId = data[++at] !== MINUS;
    while (at < length && data[at] !== SPACE) at++;
    let below = 0;
    while (++at < length && data[at] !== NEWLINE) below = below * 10 + data[at]! - ZERO;
    at += hasId ? 1 + hashLength : 1;
    if (at > length || below < 0) throw corruptIndex();
    open.push(ends.length);
    ends.push(0, 0);
    left.push(below);
    while (left.length > 0 && left[left.length - 1]!-- === 0) {
      const closed = open.pop()!;
      ends[closed] = at;
      ends[closed + 1] = ends.length / 2;
      left.pop();
    }
  } while (left.length > 0);
  if (data[0] !== 0 || at !== length) throw corruptIndex();
  return ends;
}
