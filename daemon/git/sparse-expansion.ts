import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { entryPieces, indexHeader, newEntry } from "./index/entry-bytes.ts";
import { type GitIndex, MODE_DIRECTORY, MODE_FILE } from "./index/git-index.ts";
import { parseIndex } from "./index/index-parser.ts";
import type { ObjectReader, TreeEntry } from "./objects/object-reader.ts";

/** Entries in order, as the bytes of an index. */
interface Entries {
  readonly bytes: Buffer;
  readonly count: number;
}

const directoriesByIndex = new WeakMap<GitIndex, ReadonlyMap<RepoPath, number>>();

/** The position of each entry that stands for a directory, by its path, which ends in `/`. */
export function sparseDirectoriesOf(index: GitIndex): ReadonlyMap<RepoPath, number> {
  const known = directoriesByIndex.get(index);
  if (known) return known;
  const found = new Map<RepoPath, number>();
  for (let at = 0; index.isSparse && at < index.count; at++)
    if (index.mode(at) === MODE_DIRECTORY) found.set(index.path(at), at);
  directoriesByIndex.set(index, found);
  return found;
}

/** Makes of a sparse index the full one that Git would, as far as a question needs it. */
export class SparseExpansion {
  readonly #objects: ObjectReader;
  /** By a directory's path and tree. Few of these change from one index to the next. */
  #directories = new Map<string, Entries>();
  readonly #last = new WeakMap<GitIndex, { readonly wanted: string; readonly expanded: GitIndex }>();

  constructor(objects: ObjectReader) {
    this.#objects = objects;
  }

  /** A directory that is not wanted has a single, made-up file, which shows that it is tracked. Nobody may list that. */
  async of(index: GitIndex, isWanted: (directory: RepoPath) => boolean): Promise<GitIndex> {
    const directories = [...sparseDirectoriesOf(index)].map(([path, at]) => {
      return { path, at, key: path + index.oid(at), isWanted: isWanted(path) };
    });
    const wanted = directories.map((each) => Number(each.isWanted)).join("");
    const last = this.#last.get(index);
    if (last?.wanted === wanted) return last.expanded;

    this.#objects.renewIfStale();
    const [earlier, kept] = [this.#directories, new Map<string, Entries>()];
    const pieces: Buffer[] = [];
    let [next, count] = [0, index.count - directories.length];
    for (const { path, at, key, isWanted } of directories) {
      const known = earlier.get(key) ?? (isWanted ? await this.#read(path, index.oid(at)) : undefined);
      if (known) kept.set(key, known);
      const entries = isWanted ? known! : standInFor(path, index.oid(at));
      pieces.push(...entryPieces(index, next, at), entries.bytes);
      [next, count] = [at + 1, count + entries.count];
    }
    this.#directories = kept;
    const end = [...entryPieces(index, next, index.count), Buffer.alloc(index.hashLength)];
    const file = Buffer.concat([indexHeader(3, count)].concat(pieces, end));
    const expanded = parseIndex(file, index.hashLength, index.timestamp);
    this.#last.set(index, { wanted, expanded });
    return expanded;
  }

  /** A tree has its names in the order of the index. */
  async #read(directory: RepoPath, tree: string): Promise<Entries> {
    const read = async ([name, { mode, oid }]: [Bytes, TreeEntry]): Promise<Entries> =>
      mode === MODE_DIRECTORY
        ? this.#read(`${directory}${name}/`, oid)
        : { bytes: newEntry(directory + name, mode, oid, true), count: 1 };
    const parts = await Promise.all(Array.from(await this.#objects.tree(tree), read));
    return {
      bytes: Buffer.concat(parts.map(({ bytes }) => bytes)),
      count: parts.reduce((sum, { count }) => sum + count, 0),
    };
  }
}

function standInFor(directory: RepoPath, oid: string): Entries {
  return { bytes: newEntry(`${directory}-`, MODE_FILE | 0o644, oid, true), count: 1 };
}
