import type { RepoPath } from "../../protocol/bytes.ts";
import { CacheTree, CacheTreeEditor, cacheTreeOf } from "../git/index/cache-tree.ts";
import { entryBytes, smallIndex, withSkipWorktree } from "../git/index/entry-bytes.ts";
import { FIELD, type GitIndex, MODE_DIRECTORY } from "../git/index/git-index.ts";
import { indexChanges } from "../git/index/index-diff.ts";
import { Splice } from "../git/index/splice.ts";
import { HandOff } from "../hand-off.ts";
import { parentOf, withoutSlash } from "../repo-path.ts";

/** A private index before and after Git's work. */
export interface Change {
  readonly given: GitIndex;
  readonly result: GitIndex;
  readonly isFolded: boolean;
  /** False if the real index has changed since `given` was made from it. */
  readonly isInStep: boolean;
  /** The files of a tree, as entries below `prefix`. */
  readonly listTree: (oid: string, prefix: RepoPath) => Promise<GitIndex>;
}

/** Works out what Git's work on a private index comes to in the real one. */
export class ReadBack {
  /** The paths outside the cone whose entries Git changed. It has left their files as they were. */
  readonly strays = new Set<RepoPath>();
  readonly #real: GitIndex;
  readonly #change: Change;
  readonly #known: CacheTree;
  readonly #removed = new Set<number>();
  /** By path and stage, so that the keys sort as entries do. */
  readonly #added = new Map<string, Buffer>();

  private constructor(real: GitIndex, change: Change) {
    this.#real = real;
    this.#change = change;
    this.#known = knownTrees(real, change);
  }

  static async of(real: GitIndex, change: Change): Promise<ReadBack> {
    const readBack = new ReadBack(real, change);
    await readBack.#compare();
    return readBack;
  }

  /** Takes the stat data of files that have been brought in line. */
  take(entries: GitIndex): void {
    for (let at = 0; at < entries.count; at++) this.#add(entries, at, entryBytes(entries, at));
  }

  /** The merged entries that are to be at `paths`. */
  entriesAt(paths: readonly RepoPath[]): Buffer[] {
    return paths.flatMap((path) => this.#added.get(`${path}\x000`) ?? []);
  }

  splice(): { splice: Splice; tree: CacheTree } {
    const { result, isFolded, isInStep } = this.#change;
    const entries = [...this.#added.keys()].sort().map((key) => this.#added.get(key)!);
    const splice = new Splice(this.#real, this.#removed, smallIndex(entries, result.hashLength));
    const editor = new CacheTreeEditor(this.#known);
    for (const path of splice.changedPaths) editor.invalidate(path);
    // A folded index makes up the same trees as the real one, out of fewer entries.
    for (const [directory, { oid }] of isFolded && isInStep ? cacheTreeOf(result).knownTrees() : []) {
      const count = splice.countBelow(directory);
      if (count > 0 || directory === "") editor.set(directory, { oid, count });
    }
    return { splice, tree: editor.finish() };
  }

  async #compare(): Promise<void> {
    const [real, { given, result, isFolded }] = [this.#real, this.#change];
    const { pairs } = indexChanges(given, result);
    // The real entries that Git has now seen, or replaced by another tree.
    const unfolded: [start: number, end: number][] = [];
    for (const [before] of pairs) {
      if (before < 0) continue;
      const same = positionOf(real, given, before);
      const isDirectory = given.mode(before) === MODE_DIRECTORY;
      const [start, end] = isDirectory ? real.range(given.path(before)) : [Math.max(same, 0), same + 1];
      if (isFolded && given.isSkipWorktree(before)) unfolded.push([start, end]);
      for (let at = start; at < end; at++) this.#removed.add(at);
    }
    for (const [before, after] of pairs) {
      if (after < 0) continue;
      if (result.mode(after) === MODE_DIRECTORY) await this.#takeDirectory(after);
      else if (isFolded && result.isSkipWorktree(after)) this.#takeOutsider(result, after);
      else this.#add(result, after, entryBytes(result, after));
      if (before < 0 && !isFolded) this.#removeUnseenRivals(result.path(after));
    }
    for (const [start, end] of unfolded) {
      for (let at = start; at < end; at++)
        if (this.#removed.has(at) && result.find(real.path(at)) < 0) this.strays.add(real.path(at));
    }
  }

  async #takeDirectory(at: number): Promise<void> {
    const { result, listTree } = this.#change;
    const [prefix, oid] = [result.path(at), result.oid(at)];
    if (this.#known.find(withoutSlash(prefix))?.known?.oid === oid) {
      const [start, end] = this.#real.range(prefix);
      for (let kept = start; kept < end; kept++) this.#removed.delete(kept);
    } else {
      const files = await listTree(oid, prefix);
      for (let file = 0; file < files.count; file++) this.#takeOutsider(files, file);
    }
  }

  /** An entry outside the cone. Where Git made it from a tree, the real one also has stat data and the user's flags. */
  #takeOutsider(source: GitIndex, at: number): void {
    const real = this.#real;
    const same = positionOf(real, source, at);
    const isAlike = same >= 0 && real.oid(same) === source.oid(at) && real.mode(same) === source.mode(at);
    if (isAlike && source.field(at, FIELD.mtime) === 0) return void this.#removed.delete(same);
    const isSkipped = same >= 0 && real.isSkipWorktree(same);
    this.#add(source, at, withSkipWorktree(source, at, isSkipped));
    if (!isAlike && !isSkipped) this.strays.add(source.path(at));
  }

  #add(source: GitIndex, at: number, entry: Buffer): void {
    this.#added.set(`${source.path(at)}\0${source.stage(at)}`, entry);
  }

  /** A file can take a directory's place, or the other way round, after the partial index was made. */
  #removeUnseenRivals(path: RepoPath): void {
    const real = this.#real;
    const ranges = [real.range(`${path}/`)];
    for (let name = path; name !== ""; name = parentOf(name)) ranges.push(real.range(`${name}\0`));
    for (const [start, end] of ranges)
      for (let at = start; at < end; at++) if (this.#change.given.find(real.path(at)) < 0) this.#removed.add(at);
  }
}

/** The position in `index` of the path and stage that `source` has at `at`, or -1. */
function positionOf(index: GitIndex, source: GitIndex, at: number): number {
  const path = source.path(at);
  for (let next = index.find(path); next >= 0 && next < index.count && index.pathEndsAs(next, 0, path); next++)
    if (index.stage(next) === source.stage(at)) return next;
  return -1;
}

/** The real index's cache-tree, and the trees that its folded directories are known to make up. */
function knownTrees(real: GitIndex, { given, isFolded, isInStep }: Change): CacheTree {
  const editor = new CacheTreeEditor(readableCacheTree(real));
  for (let at = 0; isFolded && isInStep && at < given.count; at++) {
    if (given.mode(at) !== MODE_DIRECTORY) continue;
    const [start, end] = real.range(given.path(at));
    if (start < end) editor.set(withoutSlash(given.path(at)), { oid: given.oid(at), count: end - start });
  }
  return editor.finish();
}

function readableCacheTree(index: GitIndex): CacheTree {
  try {
    return cacheTreeOf(index);
  } catch (error) {
    if (!(error instanceof HandOff)) throw error;
    return CacheTree.EMPTY;
  }
}
