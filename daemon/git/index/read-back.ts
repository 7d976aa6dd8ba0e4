import type { RepoPath } from "../../../protocol/bytes.ts";
import type { CacheTree } from "./cache-tree.ts";
import { entryBytes, smallIndex, withSkipWorktree } from "./entry-bytes.ts";
import { FIELD, type GitIndex, MODE_DIRECTORY } from "./git-index.ts";
import { indexChanges } from "./index-diff.ts";
import { Splice } from "./splice.ts";
import type { ObjectReader } from "../objects/object-reader.ts";
import { parentOf, withoutSlash } from "../../repo-path.ts";
import { newCacheTree, readableCacheTree } from "./new-trees.ts";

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
  readonly #removed = new Set<number>();
  /** By path and stage, so that the keys sort as entries do. */
  readonly #added = new Map<string, Buffer>();

  private constructor(real: GitIndex, change: Change) {
    this.#real = real;
    this.#change = change;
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

  async splice(objects: ObjectReader): Promise<{ splice: Splice; tree: CacheTree }> {
    const { result, isFolded, isInStep } = this.#change;
    const entries = [...this.#added.keys()].sort().map((key) => this.#added.get(key)!);
    const splice = new Splice(this.#real, this.#removed, smallIndex(entries, result.hashLength));
    return { splice, tree: await newCacheTree(splice, isFolded && isInStep ? result : undefined, objects) };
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
        if (this.#removed.has(at) && !real.isSkipWorktree(at) && result.find(real.path(at)) < 0)
          this.strays.add(real.path(at));
    }
    if (isFolded && !this.#change.isInStep) await this.#keepOthersWork(pairs);
  }

  /** What others have staged in a folded directory is missing from its tree, and Git must not seem to have undone it. */
  async #keepOthersWork(pairs: readonly (readonly [number, number])[]): Promise<void> {
    const [real, { given, result }] = [this.#real, this.#change];
    const [before, after] = [
      await this.#versions(
        given,
        pairs.map(([at]) => at),
      ),
      await this.#versions(
        result,
        pairs.map(([, at]) => at),
      ),
    ];
    const touched = [...Array.from(this.#removed, (at) => real.path(at)), ...after.keys()];
    for (const path of touched) {
      if (given.find(path) >= 0 || before.get(path) !== after.get(path)) continue;
      const [start, end] = real.stagesOf(path);
      for (let at = start; at < end; at++) this.#removed.delete(at);
      this.#added.delete(`${path}\x000`);
      this.strays.delete(path);
    }
  }

  /** The files that the entries at `positions` stand for, each with what tells its versions apart. */
  async #versions(index: GitIndex, positions: readonly number[]): Promise<Map<RepoPath, string>> {
    const versions = new Map<RepoPath, string>();
    const note = (source: GitIndex, at: number): unknown =>
      versions.set(source.path(at), `${source.mode(at)} ${source.oid(at)} ${source.stage(at)}`);
    for (const at of positions.filter((each) => each >= 0)) {
      if (index.mode(at) !== MODE_DIRECTORY) note(index, at);
      else {
        const files = await this.#change.listTree(index.oid(at), index.path(at));
        for (let file = 0; file < files.count; file++) note(files, file);
      }
    }
    return versions;
  }

  async #takeDirectory(at: number): Promise<void> {
    const { result, listTree } = this.#change;
    const [prefix, oid] = [result.path(at), result.oid(at)];
    if (readableCacheTree(this.#real).find(withoutSlash(prefix))?.known?.oid === oid) {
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
    for (let name = path; name !== ""; name = parentOf(name)) ranges.push(real.stagesOf(name));
    for (const [start, end] of ranges)
      for (let at = start; at < end; at++) if (this.#change.given.find(real.path(at)) < 0) this.#removed.add(at);
  }
}

/** The position in `index` of the path and stage that `source` has at `at`, or -1. */
function positionOf(index: GitIndex, source: GitIndex, at: number): number {
  const [start, end] = index.stagesOf(source.path(at));
  for (let next = start; next < end; next++) if (index.stage(next) === source.stage(at)) return next;
  return -1;
}
