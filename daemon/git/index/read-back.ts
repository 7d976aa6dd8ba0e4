import type { RepoPath } from "../../../protocol/bytes.ts";
import { parentOf } from "../../repo-path.ts";
import { entryBytes, smallIndex, withSkipWorktree } from "./entry-bytes.ts";
import type { GitIndex } from "./git-index.ts";
import { indexChanges } from "./index-diff.ts";
import { contentOf, entriesAt, type Entry, type PathChange } from "./path-changes.ts";
import { Splice } from "./splice.ts";

/** Gathers what Git's changes to a private index come to in the real one. */
export class ReadBack {
  readonly real: GitIndex;
  readonly #given: GitIndex;
  /** What is to be at each path. */
  readonly #entries = new Map<RepoPath, readonly Buffer[]>();

  constructor(real: GitIndex, given: GitIndex) {
    this.real = real;
    this.#given = given;
  }

  /** For a real index that is still the one which the private index was made from. */
  takeAll(changes: readonly PathChange[]): void {
    for (const change of changes) this.#take(change);
    // A file can take a directory's place, or the other way round, after a partial index was made.
    for (const change of changes) for (const rival of this.#rivalsOf(change)) this.#entries.set(rival, []);
  }

  /**
   * For one that others have written since. A change is taken where the real entry still says what it said then, and
   * new stat data only where that is unchanged too. Returns the changes that would undo somebody's work.
   */
  takeWhereUnchanged(changes: readonly PathChange[]): PathChange[] {
    const clashes: PathChange[] = [];
    const takeIfFree = (change: PathChange): void => {
      const now = contentOf(entriesAt(this.real, change.path));
      if (!change.changesContent) return this.isUntouched(change) ? this.#take(change) : undefined;
      if (now === contentOf(change.after.entries)) return;
      const isFree = this.#rivalsOf(change).length === 0 && this.real.sparseEntryAbove(change.path) === undefined;
      if (now === contentOf(change.before.entries) && isFree) this.#take(change);
      else clashes.push(change);
    };
    // What is removed may be in the way of what is added.
    for (const change of changes) if (change.after.entries.length === 0) takeIfFree(change);
    for (const change of changes) if (change.after.entries.length > 0) takeIfFree(change);
    return clashes;
  }

  /** Whether the real entries are those that Git was given, down to their stat data. */
  isUntouched({ path, before }: PathChange): boolean {
    const bytesOf = (entries: readonly Entry[]): Buffer =>
      Buffer.concat(entries.map(({ index, at }) => entryBytes(index, at)));
    return bytesOf(entriesAt(this.real, path)).equals(bytesOf(before.entries));
  }

  /** Takes the stat data of files that have been brought in line. */
  takeEntries(index: GitIndex): void {
    for (let at = 0; at < index.count; at++) this.#entries.set(index.path(at), [entryBytes(index, at)]);
  }

  /** Takes what a whole index has otherwise than the real one, also the flags, which a folded one cannot hold. */
  takeWhole(index: GitIndex): void {
    for (const path of indexChanges(this.real, index).paths)
      this.#entries.set(
        path,
        entriesAt(index, path).map(({ at }) => entryBytes(index, at)),
      );
  }

  /** Undefined for a path that stays as it is. */
  entriesFor(path: RepoPath): readonly Buffer[] | undefined {
    return this.#entries.get(path);
  }

  splice(): Splice {
    const { real } = this;
    const paths = [...this.#entries.keys()].sort();
    const removed = paths.flatMap((path) => entriesAt(real, path).map(({ at }) => at));
    const added = paths.flatMap((path) => this.#entries.get(path)!);
    return new Splice(real, removed, smallIndex(added, real.hashLength));
  }

  #take({ path, after }: PathChange): void {
    const { real } = this;
    const isSkipped = after.isFolded && entriesAt(real, path).some(({ at }) => real.isSkipWorktree(at));
    const bytesOf = ({ index, at }: Entry): Buffer =>
      after.isFolded ? withSkipWorktree(index, at, isSkipped) : entryBytes(index, at);
    this.#entries.set(path, after.entries.map(bytesOf));
  }

  /** The real entries above and below a new one, which Git has not seen. */
  #rivalsOf({ path, before, after }: PathChange): RepoPath[] {
    if (before.entries.length > 0 || after.entries.length === 0) return [];
    const { real } = this;
    const ranges = [real.range(`${path}/`)];
    for (let name = parentOf(path); name !== ""; name = parentOf(name)) ranges.push(real.stagesOf(name));
    return ranges
      .flatMap(([start, end]) => Array.from({ length: end - start }, (_, at) => real.path(start + at)))
      .filter((rival) => this.#given.find(rival) < 0 && !this.#entries.has(rival));
  }
}
