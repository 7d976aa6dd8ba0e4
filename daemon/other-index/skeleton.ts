// The private index for `write-tree`: the entries of the directories whose trees are not known, and for each known tree
// directly in those, one entry and its id in the cache-tree.
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { CacheTree, cacheTreeOf } from "../git/index/cache-tree.ts";
import { entryPieces, smallIndexFile } from "../git/index/entry-bytes.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { specialEntriesOf } from "../git/index/special-entries.ts";
import { subdirectoriesIn } from "../git/index/subdirectories.ts";
import { HandOff } from "../hand-off.ts";
import { checkWorthwhile } from "../private-index/entry-ranges.ts";
import { standIn } from "../private-index/private-entries.ts";

export function skeletonOf(index: GitIndex): Buffer {
  if (index.count === 0) throw new HandOff("git-is-faster", "the index is empty");
  if (specialEntriesOf(index).unmerged.length > 0) throw new HandOff("conflicts", "the index has conflicts");
  const pieces: Buffer[] = [];
  let count = 0;
  const addFiles = (start: number, end: number): void => {
    checkWorthwhile((count += end - start), index);
    pieces.push(...entryPieces(index, start, end));
  };
  const add = (directory: RepoPath, first: number, last: number, tree: CacheTree | undefined): CacheTree => {
    if (tree?.known) {
      if (tree.known.count !== last - first) throw new HandOff("index-format", "the cache-tree miscounts a directory");
      pieces.push(standIn(directory, index.hashLength));
      count++;
      return new CacheTree({ oid: tree.known.oid, count: 1 }, CacheTree.EMPTY.children);
    }
    const children = new Map<Bytes, CacheTree>();
    let at = first;
    for (const each of subdirectoriesIn(index, directory, first, last)) {
      addFiles(at, each.start);
      children.set(each.name, add(each.path, each.start, each.end, tree?.children.get(each.name)));
      at = each.end;
    }
    addFiles(at, last);
    return new CacheTree(undefined, children);
  };
  const tree = add("", 0, index.count, cacheTreeOf(index)).encode();
  return smallIndexFile(pieces, index.hashLength, new Map([["TREE", tree]]), count);
}

/** The cache-tree of `index` with the ids that Git has worked out in its skeleton. */
export function treeFromSkeleton(index: GitIndex, result: GitIndex): CacheTree {
  const merge = (directory: RepoPath, first: number, last: number, old?: CacheTree, made?: CacheTree): CacheTree => {
    if (!made || (old?.known && old.known.oid !== made.known?.oid))
      throw new HandOff("failure", `Git has made another tree of '${directory}' than was foreseen`);
    if (old?.known) return old;
    const children = new Map<Bytes, CacheTree>();
    for (const { name, path, start, end } of subdirectoriesIn(index, directory, first, last))
      children.set(name, merge(path, start, end, old?.children.get(name), made.children.get(name)));
    return new CacheTree(made.known && { oid: made.known.oid, count: last - first }, children);
  };
  return merge("", 0, index.count, cacheTreeOf(index), cacheTreeOf(result));
}
