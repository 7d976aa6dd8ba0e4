import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { orElse } from "../../diagnostics/faults.ts";
import { CacheTree, CacheTreeEditor, cacheTreeOf } from "./cache-tree.ts";
import { type GitIndex, MODE_DIRECTORY } from "./git-index.ts";
import type { Splice } from "./splice.ts";
import type { ObjectReader } from "../objects/object-reader.ts";
import { HandOff } from "../../hand-off.ts";
import { childOf } from "../../repo-path.ts";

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
    const below = node?.children ?? (await subtreesOf(oid, objects));
    // Nearly all subdirectories are as they were, and cost one step each.
    const children = new Map<Bytes, CacheTree>();
    const news: Promise<unknown>[] = [];
    below?.forEach((child, name) => {
      const [id, kept] = [child.known?.oid, old.children.get(name) ?? CacheTree.EMPTY];
      children.set(name, kept);
      if (id !== undefined && kept.known?.oid === id) return;
      const path = childOf(directory, name);
      // Without entries for directories, a folded one looks like one that has no other in it.
      const isOpen = node && (folded!.isSparse ? folded!.find(`${path}/`) < 0 : child.children.size > 0);
      const open = isOpen ? child : undefined;
      news.push(revise(path, kept, id, open).then((revised) => children.set(name, revised)));
    });
    await Promise.all(news);
    const count = splice.countBelow(directory);
    const isValid =
      oid !== undefined &&
      below &&
      [...children.values()].every(({ known }) => known) &&
      (count > 0 || directory === "");
    if (isValid) return new CacheTree({ oid, count }, children);
    return old.known || news.length === 0 ? old : new CacheTree(undefined, new Map([...old.children, ...children]));
  };
  const [kept, top] = [editor.finish(), folded && readableCacheTree(folded)];
  return !top || (top.known && top.known.oid === kept.known?.oid) ? kept : revise("", kept, top.known?.oid, top);
}

/** Only their ids count. Undefined if the tree is not known, or cannot be read. */
async function subtreesOf(oid: string | undefined, objects: ObjectReader): Promise<Map<Bytes, CacheTree> | undefined> {
  const tree = oid === undefined ? undefined : await objects.tree(oid).catch(orElse(undefined));
  const subtrees = tree && [...tree].filter(([, { mode }]) => mode === MODE_DIRECTORY);
  const { children } = CacheTree.EMPTY;
  return (
    subtrees && new Map(subtrees.map(([name, entry]) => [name, new CacheTree({ oid: entry.oid, count: 0 }, children)]))
  );
}
