import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { nameOf, parentOf } from "../../repo-path.ts";
import { corruptIndex } from "./byte-reader.ts";
import type { GitIndex } from "./git-index.ts";

const [SPACE, NEWLINE, MINUS, ZERO] = [0x20, 0x0a, 0x2d, 0x30];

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
  readonly #encoded: Buffer | undefined;
  #children: ReadonlyMap<Bytes, CacheTree> | (() => ReadonlyMap<Bytes, CacheTree>);

  constructor(
    known: KnownTree | undefined,
    children: ReadonlyMap<Bytes, CacheTree> | (() => ReadonlyMap<Bytes, CacheTree>),
    encoded?: Buffer,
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
    const pieces: Buffer[] = [];
    this.#encodeInto(pieces, "");
    return Buffer.concat(pieces);
  }

  #encodeInto(pieces: Buffer[], name: Bytes): void {
    if (this.#encoded) return void pieces.push(Buffer.from(`${name}\0`, "latin1"), this.#encoded);
    const { known, children } = this;
    pieces.push(Buffer.from(`${name}\0${known?.count ?? -1} ${children.size}\n`, "latin1"));
    if (known) pieces.push(Buffer.from(known.oid, "hex"));
    // Git keeps shorter names first.
    const names = [...children.keys()].sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
    for (const each of names) children.get(each)!.#encodeInto(pieces, each);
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
  return new CacheTree(node.known, new Map(Array.from(node.children, ([name, child]) => [name, finished(child)])));
}

const byIndex = new WeakMap<GitIndex, CacheTree>();

/** Empty where the index has none. Hands off if it is corrupt. */
export function cacheTreeOf(index: GitIndex): CacheTree {
  let tree = byIndex.get(index);
  if (tree) return tree;
  const extension = index.extensions.get("TREE");
  if (extension && (extension[0] !== 0 || endOf(extension, 0, index.hashLength) !== extension.length))
    throw corruptIndex();
  // A copy, since later versions of the index share parts of it, and must not keep this version's bytes in memory.
  tree = extension ? parseNode(Buffer.from(extension.subarray(1)), index.hashLength) : CacheTree.EMPTY;
  byIndex.set(index, tree);
  return tree;
}

/** For an index whose extension was encoded from `tree`. */
export function noteCacheTree(index: GitIndex, tree: CacheTree): void {
  byIndex.set(index, tree);
}

/** After its name, a directory is `<entries> <subdirectories>\n`, the id unless entries is -1, then the subdirectories. */
function parseNode(data: Buffer, hashLength: number): CacheTree {
  const lineEnd = data.indexOf(NEWLINE) + 1;
  const count = parseInt(data.toString("latin1", 0, lineEnd), 10);
  const first = count < 0 ? lineEnd : lineEnd + hashLength;
  const children = (): Map<Bytes, CacheTree> => {
    const found = new Map<Bytes, CacheTree>();
    for (let start = first; start < data.length;) {
      const [nameEnd, end] = [data.indexOf(0, start), endOf(data, start, hashLength)];
      found.set(data.toString("latin1", start, nameEnd), parseNode(data.subarray(nameEnd + 1, end), hashLength));
      start = end;
    }
    return found;
  };
  return new CacheTree(count < 0 ? undefined : { count, oid: data.toString("hex", lineEnd, first) }, children, data);
}

/** Where the directory whose name begins at `start` ends, with all that is below it. */
function endOf(data: Buffer, start: number, hashLength: number): number {
  const { length } = data;
  let at = start;
  for (let left = 1; left > 0; left--) {
    while (at < length && data[at] !== 0) at++;
    const hasId = data[++at] !== MINUS;
    while (at < length && data[at] !== SPACE) at++;
    let below = 0;
    while (++at < length && data[at] !== NEWLINE) below = below * 10 + data[at]! - ZERO;
    at += hasId ? 1 + hashLength : 1;
    if (at > length || below < 0) throw corruptIndex();
    left += below;
  }
  return at;
}
