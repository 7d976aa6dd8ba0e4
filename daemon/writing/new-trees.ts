import type { RepoPath } from "../../protocol/bytes.ts";
import { CacheTree, CacheTreeEditor, cacheTreeOf } from "../git/index/cache-tree.ts";
import { type GitIndex, MODE_DIRECTORY } from "../git/index/git-index.ts";
import type { Splice } from "../git/index/splice.ts";
import type { ObjectReader } from "../git/objects/object-reader.ts";
import { HandOff } from "../hand-off.ts";
import { childOf } from "../repo-path.ts";

/** A corrupt cache-tree is dropped, as Git drops it. */
export function readableCacheTree(index: GitIndex): CacheTree {
  try {
    return cacheTreeOf(index);
  } catch (error) {
    if (!(error instanceof HandOff)) throw error;
    return CacheTree.EMPTY;
  }
}

/**
 * The cache-tree of a spliced index: the old one, invalid above each changed path, with the ids that Git has worked out
 * in `folded`. That makes up the same trees as the real index, out of fewer entries. Git expects a directory to be valid
 * only if all below it are, so what the old cache-tree lacks of a folded directory is read from its tree.
 */
export async function newCacheTree(
  splice: Splice,
  folded: GitIndex | undefined,
  objects: ObjectReader,
): Promise<CacheTree> {
  const editor = new CacheTreeEditor(readableCacheTree(splice.old));
  for (const path of splice.changedPaths) editor.invalidate(path);

  /** `node` is Git's, for a directory that is not folded. */
  const revise = async (
    directory: RepoPath,
    old: CacheTree,
    oid: string | undefined,
    node?: CacheTree,
  ): Promise<CacheTree> => {
    const below = node
      ? Array.from(node.children, ([name, child]) => [name, child.known?.oid, child] as const)
      : await subtreesOf(oid, objects);
    const children = new Map(old.children);
    const news = (below ?? []).filter(([name, id]) => id === undefined || children.get(name)?.known?.oid !== id);
    await Promise.all(
      news.map(async ([name, id, child]) => {
        const path = childOf(directory, name);
        const open = folded!.find(`${path}/`) < 0 ? child : undefined;
        children.set(name, await revise(path, children.get(name) ?? CacheTree.EMPTY, id, open));
      }),
    );
    const count = splice.countBelow(directory);
    const isValid =
      oid !== undefined && below?.every(([name]) => children.get(name)!.known) && (count > 0 || directory === "");
    if (!isValid) return old.known || news.length === 0 ? old : new CacheTree(undefined, children);
    return new CacheTree({ oid, count }, new Map(below!.map(([name]) => [name, children.get(name)!])));
  };
  const [kept, top] = [editor.finish(), folded && readableCacheTree(folded)];
  return !top || (top.known && top.known.oid === kept.known?.oid) ? kept : revise("", kept, top.known?.oid, top);
}

/** Undefined if the tree is not known, or cannot be read. */
async function subtreesOf(
  oid: string | undefined,
  objects: ObjectReader,
): Promise<(readonly [name: string, oid: string, node: undefined])[] | undefined> {
  const tree = oid === undefined ? undefined : await objects.tree(oid).catch(() => undefined);
  return (
    tree &&
    [...tree].flatMap(([name, entry]) => (entry.mode === MODE_DIRECTORY ? [[name, entry.oid, undefined] as const] : []))
  );
}
