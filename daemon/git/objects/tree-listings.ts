import type { RepoPath } from "../../../protocol/bytes.ts";
import { nameOf, parentOf } from "../../repo-path.ts";
import { MODE_DIRECTORY } from "../index/git-index.ts";
import type { ObjectReader, Tree } from "./object-reader.ts";

/** The id of a directory's tree, for the root and for each directory whose parent was listed. Undefined if it has none. */
export type Subtrees = (directory: RepoPath) => string | undefined;

/** Lists what the tree `root` has in each of `directories`, which must hold the parent of each. */
export async function listSubtrees(
  objects: ObjectReader,
  root: string,
  directories: Iterable<RepoPath>,
): Promise<Subtrees> {
  const listings = new Map<RepoPath, Tree>();
  const subtrees: Subtrees = (directory) => {
    if (directory === "") return root;
    const entry = listings.get(parentOf(directory))?.get(nameOf(directory));
    return entry?.mode === MODE_DIRECTORY ? entry.oid : undefined;
  };
  const reads = new Map<RepoPath, Promise<void>>();
  const read = async (directory: RepoPath): Promise<void> => {
    if (directory !== "") await reads.get(parentOf(directory));
    const oid = subtrees(directory);
    if (oid !== undefined) listings.set(directory, await objects.tree(oid));
  };
  for (const directory of [...directories].sort()) reads.set(directory, read(directory));
  await Promise.all(reads.values());
  return subtrees;
}
