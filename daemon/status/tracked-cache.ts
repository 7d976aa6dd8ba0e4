import type { RepoPath } from "../../protocol/bytes.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { FIELD } from "../git/index/git-index.ts";
import { indexChanges } from "../git/index/index-diff.ts";
import type { RepositoryFiles, Snapshot } from "../git/repository-files.ts";
import { ATTRIBUTE_RULES, RulesInForce } from "../git/rules-in-force.ts";
import type { AttributeRules } from "../git/rules/attributes.ts";
import { HandOff } from "../hand-off.ts";
import { parentOf, topmostIn, withoutSlash } from "../repo-path.ts";
import type { FileStats } from "../system/disk.ts";
import { STATX, Statx } from "../system/statx.ts";
import { type Conversion, conversionOf } from "./content.ts";
import { isUntouched } from "./entry-comparison.ts";
import { decided, examineEntry, type Outcome, UNCHANGED } from "./examine-entry.ts";
import { GitVerdicts } from "./find-modified.ts";
import { OutcomeTable } from "./outcome-table.ts";
import { type Pace, WorkQueue } from "./work-queue.ts";
import type { Worktree } from "./worktree.ts";

/** How many entries one step of a scan looks at. */
const SCAN_STEP = 128;

/** A path to look at, or all entries from one path on and before another. */
type Task = RepoPath | readonly [from: RepoPath, before: RepoPath];

/** It sorts after every byte. */
const PAST_ALL = "\u0100";

/** What looking at the tracked files shows that others need to know. */
export interface TrackedListener {
  /** The file has another inode than its entry records. */
  replaced(path: RepoPath, inode: number): void;
  /** The file has other names. Returns whether writes through those are heard only from now on. */
  linked(path: RepoPath): boolean;
  attributesChanged(directory: RepoPath): void;
}

/** The tracked files that differ from the index. */
export class TrackedCache extends OutcomeTable {
  readonly #verdicts: GitVerdicts;
  readonly #listener: TrackedListener;
  readonly #queue = new WorkQueue<Task>();
  readonly #positions = new Map<RepoPath, number>();
  readonly #statx: Statx;
  readonly #attributes: RulesInForce<AttributeRules>;
  /** Directories below which the attributes have changed since the last update. */
  readonly #reattributed = new Set<RepoPath>();
  #snapshot: Snapshot;

  /** With `doubtful`, every other entry is known to be as its file is. */
  constructor(files: RepositoryFiles, snapshot: Snapshot, listener: TrackedListener, doubtful?: Iterable<RepoPath>) {
    super();
    this.#verdicts = new GitVerdicts(files);
    this.#snapshot = snapshot;
    this.#listener = listener;
    this.#statx = new Statx(files.location.worktree);
    this.#attributes = new RulesInForce(ATTRIBUTE_RULES, files, snapshot, (top) => this.#reattributed.add(top));
    this.#reattributed.add("");
    for (const task of doubtful ?? [["", PAST_ALL] as const]) this.#queue.add(task);
  }

  get queued(): number {
    return this.#queue.size;
  }

  get isDone(): boolean {
    return this.#queue.isDone;
  }

  /** The paths that could not be examined, whatever `outcomes` has for them. Ranges never fail. */
  get unknown(): ReadonlySet<RepoPath> {
    return this.#queue.failed as ReadonlySet<RepoPath>;
  }

  adopt(snapshot: Snapshot): void {
    const [last, { index }] = [this.#snapshot.index, snapshot];
    this.#snapshot = snapshot;
    this.#attributes.adopt(snapshot);
    if (index === last) return;
    this.#positions.clear();
    for (const path of indexChanges(last, index).paths) this.#queue.add(path);
    if (index.timestamp === last.timestamp) return;
    // A later index ends the raciness, and Git then goes by the stat data alone.
    for (const [path, verdict] of this.compared) {
      if (verdict !== "racy" || this.#queue.has(path)) continue;
      const { isUnskipped, change, stamp } = this.outcomes.get(path)!;
      if (isUnskipped || change || stamp !== undefined) this.#queue.add(path);
      else if (index.field(index.find(path), FIELD.mtime) < index.timestamp) this.store(path, UNCHANGED);
    }
  }

  notePath(path: RepoPath): void {
    const { index } = this.#snapshot;
    for (const spelling of this.#spellings(path)) if (index.find(spelling) >= 0) this.#queue.add(spelling);
    // What takes a directory's place matters to the entries below it.
    for (const prefix of this.#spellings(`${path}/`))
      if (index.hasEntriesBelow(withoutSlash(prefix))) this.#queue.add([prefix, prefix + PAST_ALL]);
    this.#attributes.notePath(path);
  }

  noteTree(directory: RepoPath): void {
    this.#attributes.noteTree(directory);
    this.notePath(directory);
    // A sparse index has one entry for a whole tree, which a directory that appears anywhere in it concerns.
    const sparse = this.#snapshot.index.sparseEntryAbove(directory);
    if (sparse) this.#queue.add(sparse);
  }

  async update(worktree: Worktree, pace: Pace = worktree.fullSpeed): Promise<void> {
    if (this.#reattributed.size > 0) this.#recompare();
    for (const path of this.beyondLinks) this.#queue.add(path);
    const step = (task: Task): void =>
      typeof task === "string" ? this.store(task, this.look(task, worktree)) : this.#scan(task, worktree);
    await this.#queue.run(step, pace);
  }

  /** What the disk says of a path now. It is not stored. */
  look(path: RepoPath, worktree: Worktree): Outcome {
    const at = this.#snapshot.index.find(path);
    return at < 0 ? UNCHANGED : this.#examine(path, at, worktree);
  }

  /** Settles the undecided entries. What a filter says depends on the caller's environment, so that is for its Git. */
  async decide(): Promise<void> {
    if (this.undecided.size === 0) return;
    for (const [path, { isFiltered }] of this.undecided) {
      if (isFiltered) throw new HandOff("filter", `only its clean filter can tell whether '${path}' has changed`);
    }
    const { index } = this.#snapshot;
    const paths = [...this.undecided.keys()];
    const modified = await this.#verdicts.modifiedAmong(
      paths.map((path) => [path, this.outcomes.get(path)!]),
      this.#snapshot,
    );
    for (const path of paths) {
      const mode = modified.has(path) ? index.mode(index.find(path)) : undefined;
      this.store(path, decided(path, this.outcomes.get(path)!, mode));
    }
  }

  /** `index.find`, remembered: every answer needs it for every changed file. */
  positionOf(path: RepoPath): number {
    let at = this.#positions.get(path);
    if (at === undefined) this.#positions.set(path, (at = this.#snapshot.index.find(path)));
    return at;
  }

  attributesOf(path: RepoPath): ReturnType<AttributeRules["of"]> {
    return this.#attributes.rules.of(path);
  }

  conversionOf(path: RepoPath): Conversion {
    return conversionOf(path, this.#attributes.rules, this.#snapshot);
  }

  #spellings(path: RepoPath): readonly RepoPath[] {
    return this.#snapshot.settings.compare.ignoreCase ? this.#snapshot.index.spellingsOf(path) : [path];
  }

  #recompare(): void {
    const tops = this.#reattributed;
    for (const path of this.compared.keys()) if (tops.has("") || topmostIn(tops, path)) this.#queue.add(path);
    for (const top of tops) this.#listener.attributesChanged(top);
    tops.clear();
  }

  #scan([from, before]: readonly [RepoPath, RepoPath], worktree: Worktree): void {
    const { index } = this.#snapshot;
    const [end, start] = [index.lowerBound(before), index.lowerBound(from)];
    const stop = Math.min(start + SCAN_STEP, end);
    if (stop < end) this.#queue.add([index.path(stop), before]);
    for (let at = start; at < stop; at++) {
      const path = index.path(at);
      try {
        if (index.stage(at) === 0) this.store(path, this.#examine(path, at, worktree));
        else this.#queue.add(path);
      } catch (error) {
        // On its own it fails again, and then stays in the queue.
        noteIfFault(error);
        this.#queue.add(path);
      }
    }
  }

  #examine(path: RepoPath, at: number, worktree: Worktree): Outcome {
    const [snapshot, statx] = [this.#snapshot, this.#statx];
    const { index } = snapshot;
    const isRead = index.isPlain(at) && worktree.isDirectory(parentOf(path)) && statx.read(path);
    if (isRead && statx.fields[STATX.links] === 1 && isUntouched(index, at, statx.fields)) return UNCHANGED;
    const stat = (): FileStats | undefined => {
      let stats = isRead ? statx.stats() : worktree.lstat(path);
      // A write between the first look and the start of the watch would be lost.
      if (stats && !stats.isDirectory() && stats.nlink > 1 && this.#listener.linked(path)) stats = worktree.lstat(path);
      if (stats && !stats.isDirectory() && stats.ino >>> 0 !== index.field(at, FIELD.ino))
        this.#listener.replaced(path, stats.ino);
      return stats;
    };
    return examineEntry({ path, at, snapshot, worktree, stat, conversion: () => this.conversionOf(path) });
  }
}
