import type { RepoPath } from "../../../protocol/bytes.ts";
import { compareTrees } from "../../git/objects/tree-differences.ts";
import type { RepositoryFiles } from "../../git/repository-files.ts";
import { Pathspec } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { checkFormat } from "../../private-index/children.ts";
import { pathsIn, rangesOf } from "../../private-index/entry-ranges.ts";
import type { Command } from "../command.ts";
import { parseDiffLine, words } from "./diff-line.ts";
import { renamesOf } from "./name-options.ts";
import { existsOnDisk } from "./operands.ts";

/** How the commit itself is shown, and where the commits come from. */
const COMMIT_OPTIONS = words(`
  abbrev-commit always date encoding format no-abbrev-commit no-notes notes oneline pretty stdin`);

const FULL_ID = /^[\da-f]{40}([\da-f]{24})?$/;

/** With these alone, Git reads no file's content. */
const NAME_OPTIONS = words(`
  abbrev diff-filter full-index m max-depth merge-base name-only name-status no-abbrev no-color no-commit-id no-ext-diff no-patch
  no-renames r raw root t v z`);

/**
 * It compares trees, but reads the whole index: for the attribute files, which every narrowed index has, and to take a
 * blob's content from the work tree where an entry vouches for the file.
 */
export const diffTree: Command = ({ command, args, pathspecContext }) => {
  const { options, operands, afterDashes } = parseDiffLine(args, COMMIT_OPTIONS);
  const names = options.map(([name]) => name);
  const given = operands.map((at) => args[at]!);
  if (given.some((word) => word.startsWith(":")))
    throw new HandOff("revision", "an argument names an entry of the index");
  for (const [name, value] of options) if (name === "format" || name === "pretty") checkFormat(value ?? "");
  const revisions = afterDashes ? given : given.filter((word) => !existsOnDisk(word, pathspecContext));
  const limits = afterDashes ?? given.filter((word) => !revisions.includes(word));
  const readsContent = names.some((name) => !NAME_OPTIONS.has(name) && !COMMIT_OPTIONS.has(name));
  // Only a driver gets a blob in its work-tree form, which takes a filter, and diff-tree runs none unless it is told to.
  const runsNoDriver = !readsContent || !names.some((name) => name === "textconv" || name === "ext-diff");
  return {
    async narrowed({ cache, config, revisions: known }) {
      const mayReadAny =
        names.includes("stdin") || names.includes("merge-base") || renamesOf(options, config, false) === "harder";
      const caches = await cache.update(false);
      const { index } = caches.snapshot;
      const selected = (): RepoPath[] => pathsIn(index, rangesOf(index, new Pathspec(limits, pathspecContext)));
      const narrowing = { caches, args: [command, ...args], readsHistory: true, runsNoDriver };
      if (!readsContent || mayReadAny) return { ...narrowing, paths: readsContent ? selected() : [] };
      // The entries are right for these commits only, and a ref can move before Git reads it.
      const ids = await Promise.all(revisions.map(async (word) => (FULL_ID.test(word) ? word : known.idOf(word))));
      const pinned = args.map((word, at) => (operands.includes(at) ? (ids[revisions.indexOf(word)] ?? word) : word));
      return { ...narrowing, args: [command, ...pinned], paths: await changedBy(cache.files, ids, index.count) };
    },
  };
};

/** The paths at which some revisions differ, or one commit from any of its parents. */
async function changedBy({ objects, revisions }: RepositoryFiles, ids: string[], entries: number): Promise<RepoPath[]> {
  objects.renewIfStale();
  await revisions.checkHistory();
  const parents = ids.length === 1 ? (await revisions.commitOf(ids[0]!)).parents : [];
  const trees = await Promise.all([...ids, ...parents].map((id) => revisions.keptTreeOf(id)));
  const { files } = await compareTrees(objects, trees.length === 1 ? [...trees, undefined] : trees, entries);
  return [...files.keys()];
}
