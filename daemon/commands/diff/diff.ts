import { compareTrees } from "../../git/objects/tree-differences.ts";
import { checkComparesAsFull } from "../../git/outside-cone.ts";
import { Pathspec } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { pathsIn, rangesOf } from "../../private-index/entry-ranges.ts";
import type { Narrowing } from "../../private-index/narrower.ts";
import { stagedPaths, unstagedPaths } from "../../private-index/selection.ts";
import type { Command, Sources } from "../command.ts";
import { diffFromMemory, type DiffQuestion, namesHead } from "./diff-from-memory.ts";
import { parseDiffLine } from "./diff-line.ts";
import { renamesOf } from "./name-options.ts";
import { readOperands } from "./operands.ts";

const isMergeBase = (arg: string): boolean => arg === "--merge-base";

/** `diff`, `diff-files` and `diff-index`. */
export const diff: Command = (invocation) => {
  const { command, args, overrides } = invocation;
  const line = parseDiffLine(args);
  const operands = readOperands(line, invocation);
  const fromBase = line.options.filter(([name]) => name === "merge-base").length;
  if (fromBase > 0 && (operands.revisionAt === undefined || args.filter(isMergeBase).length !== fromBase))
    throw new HandOff("usage", "Git explains how to use --merge-base");
  const ignored = line.options.findLast(([name]) => name === "ignore-submodules");
  const question: DiffQuestion = {
    ...operands,
    invocation,
    line,
    overrides,
    revision: operands.revisionAt === undefined ? undefined : args[operands.revisionAt],
    ignoreSubmodules: ignored && (ignored[1] ?? "all"),
  };
  const exitOption = line.options.findLast(([name]) => /^(no-)?(quiet|exit-code)$/.test(name));
  return {
    pages: command === "diff" && (exitOption?.[0].startsWith("no-") ?? true),
    fromMemory: (sources) => diffFromMemory(question, sources),
    narrowed: (sources) => narrowedDiff(question, sources),
  };
};

async function narrowedDiff(question: DiffQuestion, { cache, config, revisions }: Sources): Promise<Narrowing> {
  const { invocation, line, sides, pathspec, revision, revisionAt } = question;
  const { command, args } = invocation;
  const caches = await cache.update(false);
  const { index } = caches.snapshot;
  const searchesAll = renamesOf(line.options, config, command === "diff") === "harder";
  const sources = searchesAll ? pathsIn(index, rangesOf(index, pathspec)) : [];
  const paths = sources.concat(sides === "staged" ? [] : await unstagedPaths(cache, caches, question, true));
  if (sides === "unstaged") return { caches, args: [command, ...args], paths };

  const staged = await stagedPaths(cache, caches, pathspec);
  if (revision !== undefined && namesHead(revision) && (await cache.branch()).oid === null)
    throw new HandOff("no-commit", "there is no commit yet");
  const fromBase = line.options.some(([name]) => name === "merge-base");
  const base = fromBase ? await revisions.mergeBaseOf(revision!) : revision;
  const tree = namesHead(base) ? staged.tree : await revisions.treeOf(base!);
  cache.files.objects.renewIfStale();
  const { files } = await compareTrees(cache.files.objects, [tree, staged.tree], index.count, {
    pathspec: index.isSparse ? Pathspec.ALL : pathspec,
  });
  checkComparesAsFull(cache.files, {
    paths: [...cache.staged.paths, ...files.keys()],
    pathspec,
    isPlumbing: command !== "diff",
  });
  const committed = [...files.keys()].filter((path) => pathspec.overlaps(path));
  // The index is made for this tree, and the revision may move on before Git reads it.
  const pinned = revisionAt === undefined ? [tree, ...args] : args.with(revisionAt, tree);
  return {
    caches,
    args: [command, ...pinned.filter((arg) => !fromBase || !isMergeBase(arg))],
    paths,
    against: { tree, paths: [...staged.paths, ...committed, ...sources], head: undefined },
  };
}
