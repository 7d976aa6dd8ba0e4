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

  /** Returns whether `directory` is valid afterwards. `node` is Git's, for a directory that is not folded. */
  const take = async (directory: RepoPath, oid: string | undefined, node?: CacheTree): Promise<boolean> => {
    if (oid !== undefined && editor.find(directory)?.oid === oid) return true;
    const below = node
      ? Array.from(node.children, ([name, child]) => [name, child.known?.oid, child] as const)
      : await subtreesOf(oid, objects);
    const areValid = await Promise.all(
      (below ?? []).map(([name, id, child]) => {
        const path = childOf(directory, name);
        return take(path, id, folded!.find(`${path}/`) < 0 ? child : undefined);
      }),
    );
    const count = splice.countBelow(directory);
    if (oid === undefined || !below || areValid.includes(false) || (count === 0 && directory !== "")) return false;
    editor.set(directory, { oid, count }, new Set(below.map(([name]) => name)));
    return true;
  };
  const top = folded && readableCacheTree(folded);
  if (top) await take("", top.known?.oid, top);
  return editor.finish();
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
