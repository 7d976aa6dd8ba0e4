import type { RepoPath } from "../../../protocol/bytes.ts";
import { sparseDirectoriesOf } from "../../git/sparse-expansion.ts";
import { HandOff } from "../../hand-off.ts";
import type { Caches } from "../../status/status-cache.ts";
import type { Sources } from "../command.ts";
import type { Invocation } from "../invocation.ts";
import { checkExpandsQuietly } from "../sparse-reads.ts";
import type { ListingRequest } from "./listing-options.ts";

/** The caches, with an index in which each file that may be listed has an entry. */
export async function cachesToList(
  { has, listsEntries, pathspec }: ListingRequest,
  invocation: Invocation,
  { cache, config }: Sources,
  decidesContent: boolean,
): Promise<Caches> {
  const caches = await cache.update(decidesContent);
  const { snapshot } = caches;
  if (!snapshot.index.isSparse) return caches;
  const directories = [...sparseDirectoriesOf(snapshot.index).keys()];
  const goesThroughEntries = listsEntries || has("modified") || has("deleted");
  // Git first drops the entries that do not start with the name of the directory that its pathspecs share.
  const isMet = (directory: RepoPath): boolean =>
    (goesThroughEntries && directory.startsWith(pathspec.commonDirectory)) ||
    (!pathspec.isEmpty && pathspec.overlaps(directory));
  if (directories.some(isMet)) checkExpandsQuietly(cache.files, config, invocation);
  const isListed = (directory: RepoPath): boolean => listsEntries && !has("unmerged") && pathspec.overlaps(directory);
  if (has("ignored") && directories.some(isListed))
    throw new HandOff("rule-file", "ignore files may be only in a sparse directory");
  return { ...caches, snapshot: await cache.files.expanded(snapshot, isListed) };
}
