import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { HandOff } from "../../hand-off.ts";
import { childOf } from "../../repo-path.ts";
import { MODE_DIRECTORY } from "../index/git-index.ts";
import { Pathspec } from "../rules/pathspec.ts";
import type { ObjectReader, Tree, TreeEntry } from "./object-reader.ts";

/** Reading a directory costs about as much as Git spends on 20 index entries, so this is a tenth of Git's time. */
const ENTRIES_PER_DIRECTORY = 200;
const FEW_DIRECTORIES = 200;

/** Where some trees are not all alike. */
export interface TreeDifferences {
  /** With every directory, those above it. */
  readonly directories: ReadonlySet<RepoPath>;
  /** The distinct versions of each file, in the order of the trees. Undefined stands for no file. */
  readonly files: ReadonlyMap<RepoPath, readonly (TreeEntry | undefined)[]>;
}

interface Comparison {
  readonly pathspec?: Pathspec;
  readonly beforeReading?: (directories: readonly RepoPath[]) => void;
}

/**
 * Looks only into the directories that differ, and that `pathspec` may reach. Hands off if they are many for an index of
 * `entries` entries. Undefined stands for the empty tree. `beforeReading` may give up sooner, by throwing.
 */
export async function compareTrees(
  objects: ObjectReader,
  roots: readonly (string | undefined)[],
  entries: number,
  { pathspec = Pathspec.ALL, beforeReading }: Comparison = {},
): Promise<TreeDifferences> {
  const directories = new Set<RepoPath>();
  const files = new Map<RepoPath, (TreeEntry | undefined)[]>();
  const distinctRoots = [...new Set(roots)];
  let level: [RepoPath, (string | undefined)[]][] = distinctRoots.length > 1 ? [["", distinctRoots]] : [];
  while (level.length > 0) {
    if (directories.size + level.length > Math.max(FEW_DIRECTORIES, entries / ENTRIES_PER_DIRECTORY))
      throw new HandOff("git-is-faster", "so many directories differ that Git is quicker alone");
    beforeReading?.(level.map(([directory]) => directory));
    const read = async (oid: string | undefined): Promise<Tree> => (oid === undefined ? new Map() : objects.tree(oid));
    const listings = await Promise.all(level.map(([, oids]) => Promise.all(oids.map(read))));
    const next: typeof level = [];
    for (const [at, [directory]] of level.entries()) {
      directories.add(directory);
      for (const name of differingNames(listings[at]!)) {
        const found = listings[at]!.map((tree) => tree.get(name));
        const subtrees = [...new Set(found.map((entry) => (entry?.mode === MODE_DIRECTORY ? entry.oid : undefined)))];
        const versions = distinct(found.map((entry) => (entry?.mode === MODE_DIRECTORY ? undefined : entry)));
        if (subtrees.length > 1 && pathspec.overlaps(childOf(directory, name)))
          next.push([childOf(directory, name), subtrees]);
        if (versions.length > 1) files.set(childOf(directory, name), versions);
      }
    }
    level = next;
  }
  return { directories, files };
}

function differingNames([first, ...others]: readonly Tree[]): Set<Bytes> {
  const names = new Set<Bytes>();
  for (const other of others) {
    for (const [name, entry] of first!) if (!isSameEntry(entry, other.get(name))) names.add(name);
    for (const name of other.keys()) if (!first!.has(name)) names.add(name);
  }
  return names;
}

function distinct(entries: readonly (TreeEntry | undefined)[]): (TreeEntry | undefined)[] {
  return entries.filter((entry, at) => entries.findIndex((other) => isSameEntry(entry, other)) === at);
}

function isSameEntry(a: TreeEntry | undefined, b: TreeEntry | undefined): boolean {
  return a?.oid === b?.oid && a?.mode === b?.mode;
}
