import type { RepoPath } from "../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { HandOff } from "../hand-off.ts";
import { entryPieces, indexHeader, newEntry } from "./index/entry-bytes.ts";
import { type GitIndex, MODE_DIRECTORY, MODE_FILE } from "./index/git-index.ts";
import { parseIndex } from "./index/index-parser.ts";
import type { InstalledGit } from "./installed-git.ts";
import { EMPTY_TREES } from "./objects/empty-trees.ts";

/** Entries in order, as the bytes of an index. */
interface Entries {
  readonly bytes: Buffer;
  readonly count: number;
}

interface Directory {
  readonly path: RepoPath;
  readonly oid: string;
}

interface Source {
  readonly ownGit: InstalledGit;
  readonly location: RepositoryLocation;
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
  readonly #files: Source;
  /** By a directory's path and tree. Few of these change from one index to the next. */
  #directories = new Map<string, Entries>();
  readonly #last = new WeakMap<GitIndex, { readonly wanted: string; readonly expanded: GitIndex }>();

  constructor(files: Source) {
    this.#files = files;
  }

  /** A directory that is not wanted has a single, made-up file, which shows that it is tracked. Nobody may list that. */
  async of(index: GitIndex, isWanted: (directory: RepoPath) => boolean): Promise<GitIndex> {
    const directories = [...sparseDirectoriesOf(index)].map(([path, at]) => {
      return { path, at, oid: index.oid(at), key: path + index.oid(at), isWanted: isWanted(path) };
    });
    const wanted = directories.map((each) => Number(each.isWanted)).join("");
    const last = this.#last.get(index);
    if (last?.wanted === wanted) return last.expanded;

    const kept = new Map(
      directories.flatMap(({ key }) => (this.#directories.has(key) ? [[key, this.#directories.get(key)!]] : [])),
    );
    const unread = directories.filter((each) => each.isWanted && !kept.has(each.key));
    for (const [at, entries] of (await this.#read(unread, index.hashLength)).entries())
      kept.set(unread[at]!.key, entries);
    const pieces: Buffer[] = [];
    let [next, count] = [0, index.count - directories.length];
    for (const { path, at, oid, key, isWanted } of directories) {
      const entries = isWanted ? kept.get(key)! : standInFor(path, oid);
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

  /** One Git lists them all, as what each tree adds to the empty one. That is the order of the index. */
  async #read(directories: readonly Directory[], hashLength: number): Promise<Entries[]> {
    if (directories.length === 0) return [];
    const heads = directories.map(({ oid }) => `${EMPTY_TREES[hashLength]} ${oid}\n`);
    const args = ["diff-tree", "--stdin", "-r", "-z", "--raw", "--no-abbrev", "--ignore-submodules=none"];
    // Git takes an index that does not exist for an empty one, and is spared reading the real one.
    const options = { input: heads.join(""), env: { GIT_INDEX_FILE: "/nonexistent/index" }, isOwnWork: true };
    const output = await this.#files.ownGit.output(this.#files.location, args, options);
    const record = /:0+ (\d+) 0+ (\w+) A\0([^\0]+)\0/y;
    let position = 0;
    return directories.map(({ path }, at) => {
      if (!output.startsWith(heads[at]!, position))
        throw new HandOff("missing-object", `the tree of '${path}' is missing`);
      record.lastIndex = position += heads[at]!.length;
      const entries: Buffer[] = [];
      for (let match; (match = record.exec(output)); position = record.lastIndex)
        entries.push(newEntry(path + match[3]!, parseInt(match[1]!, 8), match[2]!, true));
      return { bytes: Buffer.concat(entries), count: entries.length };
    });
  }
}

function standInFor(directory: RepoPath, oid: string): Entries {
  return { bytes: newEntry(`${directory}-`, MODE_FILE | 0o644, oid, true), count: 1 };
}
