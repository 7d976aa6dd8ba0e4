// What a command on another index comes to: runs of Git on private indexes, and at last a new version of the index.
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { cacheTreeOf } from "../git/index/cache-tree.ts";
import { GitIndex } from "../git/index/git-index.ts";
import { parseIndex } from "../git/index/index-parser.ts";
import { findMalformation } from "../git/index/malformation.ts";
import { newCacheTree, readableCacheTree } from "../git/index/new-trees.ts";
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
  /** For a folded index, the open directories. */
  readonly cone?: ReadonlySet<RepoPath> | undefined;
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

interface Command {
  readonly args: readonly Bytes[];
  /** Of the index that the plan was made for. */
  readonly mtimeMs: number;
  readonly objects: ObjectReader;
}

type Finish = (version: NewVersion) => Job;

/** Has Git carry out a plan on its partial index, and splices the result into the index that the plan was made for. */
export function partialRun(plan: WritePlan, command: Command, finish: Finish): PrivateRun {
  const needsMore = Object.entries(plan).some(([name, value]) => value && !PLAIN_PLAN.includes(name));
  if (needsMore || plan.rewrites.length > 0 || plan.lastWrite !== "any")
    throw new HandOff("variable", "on another index, a command that does more than change it is left to Git");
  return splicedRun(plan, command, finish);
}

/** The same on a folded index, for a command that makes objects, and stores no more than stat data and tree ids. */
export function foldedRun(plan: WritePlan, command: Command): PrivateRun {
  return splicedRun(plan, command, (version) => {
    if (version.splice.changedPaths.size > 0) throw new HandOff("failure", "Git has changed an entry");
    return version;
  });
}

function splicedRun(plan: WritePlan, { args, mtimeMs, objects }: Command, finish: Finish): PrivateRun {
  const { content, hidden, cone } = plan;
  const { index } = plan.caches.snapshot;
  const isFolded = cone !== undefined;
  const next = async ({ index: result, ...file }: IndexFile): Promise<Job> => {
    const given = parseIndex(content, index.hashLength, 0);
    const flaw = findMalformation(given, result, isFolded);
    if (flaw !== undefined) throw new HandOff("failure", `the private index is malformed: ${flaw}`);
    const unfold = (): never => {
      throw new HandOff("failure", "Git has changed the entry for a directory");
    };
    const readBack = new ReadBack(index, given);
    readBack.takeAll(await pathChanges({ given, result, isFolded, unfold }));
    const splice = readBack.splice();
    const hasTrees = isFolded && readableCacheTree(result).known?.count === result.count;
    const tree = await newCacheTree(splice, hasTrees ? result : undefined, objects);
    return finish({ ...file, splice, tree, resolveUndo: result.extensions.get("REUC") });
  };
  return { content, mtimeMs, args, hidden, cone, next };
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
