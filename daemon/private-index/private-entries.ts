// The two kinds of private index that a writing command runs on.
import fs from "node:fs";
import { type Bytes, fsPath, type RepoPath } from "../../protocol/bytes.ts";
import { CacheTree, CacheTreeEditor } from "../git/index/cache-tree.ts";
import { entryBytes, entryPieces, newEntry, smallIndexFile, withSkipWorktree } from "../git/index/entry-bytes.ts";
import { type GitIndex, MODE_DIRECTORY, MODE_FILE } from "../git/index/git-index.ts";
import { subdirectoriesIn } from "../git/index/subdirectories.ts";
import { readableCacheTree } from "../git/index/new-trees.ts";
import type { Setting } from "./children.ts";

const STAND_IN_NAME = `tgit-${Math.random().toString(36).slice(2)}`;

/** What Git needs for a folded index. Without the last but one, Git would delete every file outside the cone. */
export const FOLDED_SETTINGS: readonly Setting[] = [
  ["core.sparseCheckout", "true"],
  ["core.sparseCheckoutCone", "true"],
  ["index.sparse", "true"],
  ["sparse.expectFilesOutsideOfPatterns", "true"],
  ["advice.sparseIndexExpanded", "false"],
];

/** A partial index: just the entries at `positions`. Git must not make a tree of it. */
export function partialIndex(index: GitIndex, positions: Iterable<number>): Buffer {
  const entries = Array.from(Uint32Array.from(positions).sort(), (at) => entryBytes(index, at));
  return smallIndexFile(entries, index.hashLength, resolveUndoOf(index));
}

/**
 * A folded index: every entry of the directories in `cone`, and one entry for each other directory. Where `treeOf` does
 * not know such a directory's tree, its files are there instead, marked as outside the cone. The known trees also make up
 * its cache-tree, without which each comparison with HEAD would have Git read the tree of every folded directory.
 *
 * For a Git that only makes trees, a `stand-in` does for a directory, since the cache-tree has the word then.
 */
export function foldedIndex(
  index: GitIndex,
  cone: ReadonlySet<RepoPath>,
  treeOf: (directory: RepoPath, count: number) => string | undefined,
  form: "directory" | "stand-in" = "directory",
): Buffer {
  const pieces: Buffer[] = [];
  let count = 0;
  const addFiles = (start: number, end: number, isOpen: boolean): void => {
    count += end - start;
    if (isOpen) pieces.push(...entryPieces(index, start, end));
    else for (let at = start; at < end; at++) pieces.push(withSkipWorktree(index, at, true));
  };
  const add = (directory: RepoPath, first: number, last: number): CacheTree => {
    const [oid, isOpen, before] = [treeOf(directory, last - first), cone.has(directory), count];
    if (oid !== undefined && !isOpen) {
      pieces.push(
        form === "directory"
          ? newEntry(`${directory}/`, MODE_DIRECTORY, oid, true)
          : standIn(directory, index.hashLength),
      );
      count++;
      return new CacheTree({ oid, count: 1 }, CacheTree.EMPTY.children);
    }
    const children = new Map<Bytes, CacheTree>();
    let at = first;
    for (const each of subdirectoriesIn(index, directory, first, last)) {
      if (at < each.start) addFiles(at, each.start, isOpen);
      children.set(each.name, add(each.path, each.start, each.end));
      at = each.end;
    }
    addFiles(at, last, isOpen);
    const isKnown = oid !== undefined && [...children.values()].every(({ known }) => known);
    return new CacheTree(isKnown ? { oid, count: count - before } : undefined, children);
  };
  const tree = add("", 0, index.count).encode();
  const extensions = new Map([["TREE", tree], ...resolveUndoOf(index)]);
  if (form === "directory") extensions.set("sdir", Buffer.alloc(0));
  return smallIndexFile(pieces, index.hashLength, extensions, count);
}

/**
 * The one entry of a directory whose tree the cache-tree knows. It names no object, so Git fails if it has to make that
 * tree anew after all. Git does not look for its file, except in a sparse checkout, where there must be none.
 */
export function standIn(directory: RepoPath, hashLength: number): Buffer {
  return newEntry(`${directory}/${STAND_IN_NAME}`, MODE_FILE | 0o644, "ff".repeat(hashLength), true);
}

/** Folds an index that someone else has written, by its own cache-tree. Racy entries stay in sight, for Git to judge. */
export function refoldedIndex(index: GitIndex, cone: readonly RepoPath[]): Buffer {
  const editor = new CacheTreeEditor(readableCacheTree(index));
  for (const at of index.racyPositions) editor.invalidate(index.path(at));
  const tree = editor.finish();
  return foldedIndex(index, new Set(cone), (directory, count) => {
    const known = tree.find(directory)?.known;
    return known?.count === count ? known.oid : undefined;
  });
}

/** Every entry, for a command that has to go on without a cone. */
export function unfoldedIndex(index: GitIndex): Buffer {
  const extensions = new Map([...index.extensions].filter(([name]) => name === "TREE" || name === "REUC"));
  return smallIndexFile(entryPieces(index, 0, index.count), index.hashLength, extensions, index.count);
}

function resolveUndoOf({ extensions }: GitIndex): Map<string, Buffer> {
  return new Map([...extensions].filter(([name]) => name === "REUC"));
}

/** The patterns of cone mode for exactly these directories, each without its subdirectories. */
export function conePatterns(cone: Iterable<RepoPath>): Bytes {
  const escaped = [...cone].sort().map((directory) => (directory && `/${directory}`).replace(/[?[]/g, "\\$&"));
  return escaped.map((directory) => `${directory === "" ? "/*" : `${directory}/`}\n!${directory}/*/\n`).join("");
}

/** Writes a private index with the permissions and time of the one that it stands for. That time decides what is racy. */
export function writePrivateIndex(file: Bytes, content: Buffer, like: fs.Stats): void {
  const descriptor = fs.openSync(fsPath(file), "w");
  try {
    fs.writeFileSync(descriptor, content);
    takeAfter(descriptor, like);
  } finally {
    fs.closeSync(descriptor);
  }
}

export function takeAfter(descriptor: number, { mode, mtimeMs }: Pick<fs.Stats, "mode" | "mtimeMs">): void {
  fs.fchmodSync(descriptor, mode & 0o7777);
  // Rounding down can only make an entry racy that was not.
  const seconds = Math.floor(mtimeMs * 1000) / 1e6;
  fs.futimesSync(descriptor, seconds, seconds);
}
