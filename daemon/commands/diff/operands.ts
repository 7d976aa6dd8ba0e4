import type { Bytes } from "../../../protocol/bytes.ts";
import { Pathspec, type PathspecContext } from "../../git/rules/pathspec.ts";
import { HandOff, readsNoIndex } from "../../hand-off.ts";
import { lstat } from "../../system/disk.ts";
import type { Invocation } from "../invocation.ts";
import type { DiffLine } from "./diff-line.ts";

/** What a diff compares: the index with the work tree, a tree with the index, or a tree with the work tree. */
export type Sides = "unstaged" | "staged" | "both";

export interface Operands {
  readonly sides: Sides;
  /** The position of the revision among the arguments, if one is given. */
  readonly revisionAt: number | undefined;
  readonly pathspec: Pathspec;
  /** Paths with no `--` before them. Git refuses those that are missing, or are also revisions. */
  readonly barePaths: readonly Bytes[];
}

/** Tells revisions from paths. Where this takes a word for a path and Git does not, Git refuses the word. */
export function readOperands(line: DiffLine, { command, args, pathspecContext }: Invocation): Operands {
  const { options, operands, afterDashes, lastOption } = line;
  const isPath = (word: Bytes): boolean =>
    /^:[(!^]/.test(word) ||
    (!/[:^]/.test(word) && (/^[^~@]*[*?[][^~@]*$/.test(word) || existsOnDisk(word, pathspecContext)));
  const firstPath = afterDashes ? -1 : operands.findIndex((at) => isPath(args[at]!));
  const [revisions, bare] = firstPath < 0 ? [operands, []] : [operands.slice(0, firstPath), operands.slice(firstPath)];
  if (bare.length > 0 && lastOption > bare[0]!) throw new HandOff("usage", "an option follows a path");

  const words = revisions.map((at) => args[at]!);
  if (words.some((word) => word.startsWith(":")))
    throw new HandOff("revision", "an argument names an entry of the index");
  const cached = options.some(([name]) => name === "cached" || name === "staged");
  if (command === "diff" && !cached && (words.length > 1 || /\.\.|\^[!@-]/.test(words[0] ?? ""))) throw readsNoIndex();
  const allowed = command === "diff" ? [0, 1] : [Number(command === "diff-index")];
  if (!allowed.includes(words.length) || (cached && command === "diff-files"))
    throw new HandOff("usage", `Git explains how to use ${command}`);
  const barePaths = bare.map((at) => args[at]!);
  return {
    sides: cached ? "staged" : words.length > 0 ? "both" : "unstaged",
    revisionAt: revisions[0],
    pathspec: new Pathspec(afterDashes ?? barePaths, pathspecContext),
    barePaths,
  };
}

export function existsOnDisk(word: Bytes, { worktree, prefix }: PathspecContext): boolean {
  return word !== "" && lstat(word.startsWith("/") ? word : `${worktree}/${prefix}${word}`) !== undefined;
}
