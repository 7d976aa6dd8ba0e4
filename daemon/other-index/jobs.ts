// What a command on another index comes to: runs of Git on private indexes, and at last a new version of the index.
import type { Bytes } from "../../protocol/bytes.ts";
import { cacheTreeOf } from "../git/index/cache-tree.ts";
import { GitIndex } from "../git/index/git-index.ts";
import { parseIndex } from "../git/index/index-parser.ts";
import { findMalformation } from "../git/index/malformation.ts";
import { newCacheTree } from "../git/index/new-trees.ts";
import { pathChanges } from "../git/index/path-changes.ts";
import { ReadBack } from "../git/index/read-back.ts";
import { Splice } from "../git/index/splice.ts";
import type { ObjectReader } from "../git/objects/object-reader.ts";
import { HandOff } from "../hand-off.ts";
import type { WritePlan } from "../private-index/plan.ts";
import type { IndexFile, NewVersion } from "./index-files.ts";
import { skeletonOf, treeFromSkeleton } from "./skeleton.ts";

/** Any other part of a plan needs a transaction. */
const PLAIN_PLAN = ["caches", "content", "args", "hidden", "files", "rewrites", "lastWrite", "changesOnlyIndex"];

export interface PrivateRun {
  /** The private index, and its time. */
  readonly content: Buffer;
  readonly mtimeMs: number;
  /** The command's word and arguments. */
  readonly args: readonly Bytes[];
  /** The global ignore file to use. */
  readonly hidden?: Bytes | undefined;
  /** What goes on from the index that Git leaves. */
  readonly next: (result: IndexFile) => Promise<Job>;
}

/** Undefined if the index stays as it is. */
export type Job = PrivateRun | NewVersion | undefined;

/** `file` with only its cache-tree, or with nothing, changed. */
export function sameEntries({ index, mtimeMs, hasChecksum }: IndexFile, tree = cacheTreeOf(index)): NewVersion {
  const splice = new Splice(index, [], GitIndex.empty(index.hashLength));
  return { splice, tree, resolveUndo: index.extensions.get("REUC"), mtimeMs, hasChecksum };
}

/** Has Git carry out a plan on its partial index, and splices the result into the index that the plan was made for. */
export function partialRun(
  plan: WritePlan,
  { args, mtimeMs, objects }: { args: readonly Bytes[]; mtimeMs: number; objects: ObjectReader },
  finish: (version: NewVersion) => Job,
): PrivateRun {
  const needsMore = Object.entries(plan).some(([name, value]) => value && !PLAIN_PLAN.includes(name));
  if (needsMore || plan.rewrites.length > 0 || plan.lastWrite !== "any")
    throw new HandOff("variable", "on another index, a command that does more than change it is left to Git");
  const { content, hidden } = plan;
  const { index } = plan.caches.snapshot;
  const next = async ({ index: result, ...file }: IndexFile): Promise<Job> => {
    const given = parseIndex(content, index.hashLength, 0);
    const flaw = findMalformation(given, result, false);
    if (flaw !== undefined) throw new HandOff("failure", `the private index is malformed: ${flaw}`);
    const unfold = (): never => {
      throw new HandOff("failure", "the private index has an entry for a directory");
    };
    const readBack = new ReadBack(index, given);
    readBack.takeAll(await pathChanges({ given, result, isFolded: false, unfold }));
    const splice = readBack.splice();
    const tree = await newCacheTree(splice, undefined, objects);
    return finish({ ...file, splice, tree, resolveUndo: result.extensions.get("REUC") });
  };
  return { content, mtimeMs, args, hidden, next };
}

/** Has Git write the trees that the index does not know yet. The index keeps its time, as Git sees few of its entries. */
export function treeRun(file: IndexFile, finish: (version: NewVersion | undefined) => Job): PrivateRun {
  const { index } = file;
  const next = async (result: IndexFile): Promise<Job> => {
    const tree = treeFromSkeleton(index, result.index);
    return finish(tree === cacheTreeOf(index) ? undefined : sameEntries(file, tree));
  };
  // To Git, no entry of an index from the epoch is racy, so it reads no file.
  return { content: skeletonOf(index), mtimeMs: 0, args: ["write-tree"], next };
}
