// What a Git in a sparse checkout does differently from one in a whole work tree, and so must be foreseen.
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import type { TreeDifferences } from "../git/objects/tree-differences.ts";
import { HandOff } from "../hand-off.ts";
import type { OpenDirectories } from "./open-directories.ts";
import { addAbove, childOf, nameOf, parentOf, topmostIn } from "../repo-path.ts";
import type { Caches } from "../status/status-cache.ts";
import { list } from "../system/disk.ts";

/** Each place costs a line of the cone, and a look at the disk. */
const MAX_PLACES = 5000;

/** Where a merge may put files that no tree has there. */
export interface Moved {
  readonly directories: readonly RepoPath[];
  /** The names that such files, and the directories above them, may have. */
  readonly names: ReadonlySet<Bytes>;
}

/**
 * When one side renames a directory, a merge moves the other side's new files along. Any directory that may vanish may be
 * the old one, and any that gains a file the new one. So every way down from the first is opened below each of the second.
 */
export function placesOfRenames(cameOrWent: readonly RepoPath[], opened: OpenDirectories): Moved {
  // A closed directory is in every tree, and so are those above it.
  const lasting = new Set([""]);
  for (const closed of opened.closedDirectories()) addAbove(lasting, closed);
  const [targets, ways, names] = [new Set([""]), new Set<RepoPath>(), new Set<Bytes>()];
  for (const path of cameOrWent) {
    addAbove(targets, path);
    const directory = parentOf(path);
    for (let source = directory; !lasting.has(source); source = parentOf(source)) {
      const way = path.slice(source.length + 1);
      names.add(way.split("/", 1)[0]!);
      if (source !== directory) ways.add(parentOf(way));
    }
  }
  if (targets.size * ways.size > MAX_PLACES) throw tooManyPlaces();
  return { directories: [...targets].flatMap((target) => [...ways].map((way) => childOf(target, way))), names };
}

interface Writes {
  readonly differences: TreeDifferences;
  readonly isSeries: boolean;
  /** Further files that the command makes. */
  readonly paths: readonly RepoPath[];
  /** The paths at which the index is not as HEAD. */
  readonly unlikeHead: ReadonlySet<RepoPath>;
  readonly moved: Moved | undefined;
  readonly opened: OpenDirectories;
}

/** Git must refuse to overwrite an untracked file. In a sparse checkout it would warn, and go on. */
export function checkNothingInTheWay({ snapshot: { index }, worktree }: Caches, writes: Writes): void {
  const { differences, isSeries, paths, unlikeHead, moved, opened } = writes;
  const inTheWay = (path: RepoPath): HandOff => new HandOff("in-the-way", `the untracked '${path}' may be in the way`);
  for (const path of [...differences.files.keys(), ...paths]) {
    const isTracked = index.find(path) >= 0;
    // Git then looks into the directory at another moment, and can leave resolve-undo data behind.
    if (((!isTracked || isSeries) && differences.directories.has(path)) || index.hasEntriesBelow(path))
      throw new HandOff("changed-kind", `the directory '${path}' may become a file`);
    if (isTracked) continue;
    const found = topmostIn({ has: (above) => !worktree.isDirectory(above) }, path) ?? path;
    // A file makes way for a directory only if it is committed. One that is merely staged stays, as an untracked one does.
    const makesWay = index.find(found) >= 0 && !unlikeHead.has(found);
    if (!makesWay && worktree.lstat(found)) throw inTheWay(found);
  }
  if (!moved) return;
  // A file that collides with a directory, or with a file of another kind, gets a branch's name after a `~`.
  const colliding = [...differences.files].filter(
    ([path, versions]) => differences.directories.has(path) || versions.filter((each) => each !== undefined).length > 1,
  );
  const renamed = new Set(colliding.map(([path]) => `${path}~`));
  const places = moved.names.size > 0 ? opened.paths : new Set(colliding.map(([path]) => parentOf(path)));
  for (const directory of places) {
    for (const entry of worktree.isDirectory(directory) ? list(worktree.absolute(directory)) : []) {
      const path = childOf(directory, entry.name);
      const stem = path.slice(0, path.lastIndexOf("~") + 1);
      const mayBeTaken = moved.names.has(entry.name) || renamed.has(stem) || moved.names.has(nameOf(stem).slice(0, -1));
      if (mayBeTaken && index.find(path) < 0 && !index.hasEntriesBelow(path)) throw inTheWay(path);
    }
  }
}

/** Where the command may put a file at a moment when the index has none there. The launcher keeps an eye on these. */
export function placesToMake({ snapshot: { index } }: Caches, writes: Writes): RepoPath[] {
  const { differences, isSeries, paths, moved, opened } = writes;
  const differing = [...differences.files].filter(
    ([path, versions]) => index.find(path) < 0 || (isSeries && versions.includes(undefined)),
  );
  const names = [...(moved?.names ?? [])];
  // The daemon has just looked at these places, and only a series gives anybody the time to take one.
  const directories = isSeries ? opened.paths : [];
  if (directories.length * names.length > MAX_PLACES) throw tooManyPlaces();
  const taken = directories.flatMap((directory) => names.map((name) => childOf(directory, name)));
  const isFree = (path: RepoPath): boolean => !differences.directories.has(path) && !index.hasEntriesBelow(path);
  return [...new Set([...differing.map(([path]) => path), ...paths, ...taken.filter(isFree)])];
}

function tooManyPlaces(): HandOff {
  return new HandOff("git-is-faster", "directories may have been renamed in so many ways that Git is quicker alone");
}
