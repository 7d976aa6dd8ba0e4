import type { RepoPath } from "../../protocol/bytes.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { subdirectoriesIn, type Subdirectory } from "../git/index/subdirectories.ts";
import type { Subtrees } from "../git/objects/tree-listings.ts";
import { nameOf, parentOf } from "../repo-path.ts";
import type { NarrowedEntries, TreeNode } from "./narrowed-entries.ts";
import { checkWorthwhile, isWorthwhile } from "./entry-ranges.ts";

const SAMPLES = 64;

/** What the index has directly in one directory. */
interface Contents {
  readonly files: readonly number[];
  readonly directories: readonly Subdirectory[];
}

/**
 * The directories that Git has to look into, to compare a narrowed index with a tree or with the disk. Git must find
 * all of an open directory's own files in the index, or it would take them for deleted or untracked. Of a closed one it
 * needs only one entry, and the word of the index's cache-tree that nothing in it is staged.
 */
export class OpenDirectories {
  readonly #index: GitIndex;
  readonly #open = new Map<RepoPath, Contents>();
  #fileCount = 0;

  constructor(index: GitIndex) {
    this.#index = index;
    this.open("");
  }

  get paths(): RepoPath[] {
    return [...this.#open.keys()];
  }

  /** Opens `directory` and those above it. */
  open(directory: RepoPath): void {
    for (let next = directory; !this.#open.has(next); next = parentOf(next)) this.#open.set(next, this.#list(next));
  }

  /** The closed directories that lie directly in an open one. Those that are opened meanwhile are gone through too. */
  *closedDirectories(): Generator<RepoPath> {
    for (const { directories } of this.#open.values()) {
      for (const { path } of directories) if (!this.#open.has(path)) yield path;
    }
  }

  /** The files of the open directories, and one entry of each closed one, which shows that it is tracked. */
  *positions(): Generator<number> {
    for (const { files, directories } of this.#open.values())
      yield* [...files, ...directories.map(({ start }) => start)];
  }

  /** Adds the entries that Git needs, and returns the cache-tree. `trees` has the open directories of the tree. */
  fill(entries: NarrowedEntries, trees: Subtrees, directory: RepoPath = ""): TreeNode {
    const { files, directories } = this.#open.get(directory)!;
    for (const at of files) entries.fill(at);
    const children: TreeNode[] = [];
    for (const { name, path, start, end } of directories) {
      const oid = trees(path);
      if (this.#open.has(path)) children.push(this.fill(entries, trees, path));
      else if (oid !== undefined) {
        entries.fill(start);
        children.push({ name, known: { start, end, oid }, children: [] });
      }
    }
    return { name: nameOf(directory), children };
  }

  #list(directory: RepoPath): Contents {
    const index = this.#index;
    const prefix = directory === "" ? "" : `${directory}/`;
    const [first, last] = index.range(prefix);
    if (!isWorthwhile(last - first, index)) checkWorthwhile(this.#estimateFiles(first, last, prefix.length), index);
    const [files, directories] = [[] as number[], subdirectoriesIn(index, directory, first, last)];
    let at = first;
    for (const { start, end } of [...directories, { start: last, end: last }]) {
      while (at < start) files.push(at++);
      at = end;
    }
    checkWorthwhile((this.#fileCount += files.length), index);
    return { files, directories };
  }

  /** About how many of a directory's entries are its own files. */
  #estimateFiles(first: number, last: number, prefixLength: number): number {
    const step = Math.ceil((last - first) / SAMPLES);
    let files = 0;
    for (let at = first; at < last; at += step) if (this.#index.isDirectlyBelow(at, prefixLength)) files += step;
    return files;
  }
}
