import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { FileStamp } from "../git/file-stamp.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { ATTRIBUTES_FILE } from "../git/rules/attributes.ts";
import { parentOf } from "../repo-path.ts";
import type { Difference } from "./raw-diff.ts";
import { HandOff } from "../hand-off.ts";
import type { Turns } from "../system/turns.ts";

const MAX_KEPT = 8;
/** With more added and deleted files, reading Git's findings takes longer than the rest of Git's status. */
const MAX_CANDIDATES = { files: 2000, shareOfIndex: 1 / 16 };
/** Git takes a second or more to compare the contents of so many pairs. */
const MAX_AWAITED_PAIRS = 250_000;

interface Search {
  readonly found: Difference[];
  /** Added files that Git may have read. While one looks unchanged, Git takes its content from the work tree. */
  readonly read: ReadonlySet<RepoPath>;
  /** What else Git may have read, where no event may tell of a change. */
  readonly unwatched: readonly FileStamp[];
}

/** What Git found among the staged changes when it looked for renames, kept while all that it read stands still. */
export class RenameSearches {
  readonly #worktree: Bytes;
  readonly #turns: Turns;
  readonly #searches = new Map<string, Search>();

  constructor(worktree: Bytes, turns: Turns) {
    this.#turns = turns;
    this.#worktree = worktree;
  }

  get isEmpty(): boolean {
    return this.#searches.size === 0;
  }

  clear(): void {
    this.#searches.clear();
  }

  /** The file at `path`, or its entry, has changed in some way. */
  notePath(path: RepoPath): void {
    for (const [key, { read }] of this.#searches) if (read.has(path)) this.#searches.delete(key);
  }

  /** `run` is the search that `key` names, among the `staged` changes of `index`. */
  async get(
    key: string,
    staged: readonly Difference[],
    index: GitIndex,
    run: () => Promise<Difference[]>,
  ): Promise<Difference[]> {
    const kept = this.#searches.get(key);
    if (kept && !kept.unwatched.some((stamp) => stamp.mayHaveChanged())) return kept.found;
    this.#searches.delete(key);
    checkWorthSearching(staged, index, this.#turns);
    const unwatched = this.#stampDeserted(staged, index);
    const found = await run();
    // A file with the very same object is paired without being read.
    const compared = found.filter(({ status, origin, before, after }) =>
      origin ? before?.oid !== after?.oid : status === "A",
    );
    if (this.#searches.size >= MAX_KEPT) this.clear();
    this.#searches.set(key, { found, read: new Set(compared.map(({ path }) => path)), unwatched });
    return found;
  }

  /** The directories of deleted files that hold no tracked one may be ignored, yet their attributes still count. */
  #stampDeserted(staged: readonly Difference[], index: GitIndex): FileStamp[] {
    const deserted = new Set<RepoPath>();
    for (const { status, path } of staged) {
      if (status !== "D") continue;
      for (let above = parentOf(path); above !== "" && !deserted.has(above); above = parentOf(above)) {
        if (index.hasEntriesBelow(above)) break;
        deserted.add(above);
      }
    }
    const files = [...deserted].flatMap((directory) => [directory, `${directory}/${ATTRIBUTES_FILE}`]);
    const stamps = files.map((file) => new FileStamp(`${this.#worktree}/${file}`));
    // What is missing cannot come without an event, or a change to a directory that is stamped.
    return stamps.filter((stamp) => stamp.mayHaveChanged() && stamp.stats);
  }
}

function checkWorthSearching(staged: readonly Difference[], index: GitIndex, turns: Turns): void {
  const added = staged.filter(({ status }) => status === "A");
  const deleted = staged.filter(({ status }) => status === "D");
  if (added.length + deleted.length > Math.max(MAX_CANDIDATES.files, index.count * MAX_CANDIDATES.shareOfIndex))
    throw new HandOff("git-is-faster", "many files may have been renamed");
  const sources = new Set(deleted.map(({ before }) => before?.oid));
  const exact = added.filter(({ after }) => sources.has(after?.oid)).length;
  if ((added.length - exact) * (deleted.length - exact) > MAX_AWAITED_PAIRS)
    turns.leaveToBackground("a long search for renames");
}
