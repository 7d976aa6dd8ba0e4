import type { RepoPath } from "../../protocol/bytes.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { indexChanges } from "../git/index/index-diff.ts";
import type { RepositoryFiles, Snapshot } from "../git/repository-files.ts";
import { isRuleFile } from "../git/rules-in-force.ts";
import { MAX_JOURNAL_PATHS } from "../monitor/journal.ts";
import { parentOf, topmostIn } from "../repo-path.ts";
import { TrackedCache, type TrackedListener } from "./tracked-cache.ts";
import { UntrackedCache } from "./untracked-cache.ts";
import { type Pace, WorkQueue } from "./work-queue.ts";
import { Worktree } from "./worktree.ts";

const ORDER_STEP = 1024;
/** The indexes that were found to be in order. */
const ordered = new WeakSet<GitIndex>();

/** What is known after an update. It holds until the next one. */
export interface Caches {
  readonly snapshot: Snapshot;
  readonly tracked: TrackedCache;
  readonly untracked: UntrackedCache;
  readonly worktree: Worktree;
}

type Kept = Omit<Caches, "worktree">;

/** What is known of one work tree's files. The first scan is an update in which everything is doubtful. */
export class WorktreeCaches {
  readonly #files: RepositoryFiles;
  readonly #listener: TrackedListener;
  /** Changes that the caches have not seen yet, or undefined if they must be built anew. */
  #inbox: Set<RepoPath> | undefined;
  #caches: Kept | undefined;
  #isScanningAll = false;
  #hasOutdatedRules = false;

  constructor(files: RepositoryFiles, listener: TrackedListener) {
    this.#files = files;
    this.#listener = listener;
  }

  /** As of the last update, which may be under way. */
  get tracked(): TrackedCache | undefined {
    return this.#caches?.tracked;
  }

  get index(): GitIndex | undefined {
    return this.#caches?.snapshot.index;
  }

  /** How many changes the next update has to look at. Infinite until a scan has run to its end. */
  get pendingChanges(): number {
    const isScanned = this.#caches?.tracked.isDone && this.#caches.untracked.isDone;
    return (isScanned ? this.#inbox?.size : undefined) ?? Infinity;
  }

  /** How many paths are still to be looked at, also by an update that is under way. A new scan counts in whole. */
  get backlog(): number {
    if (!this.#inbox || this.#isScanningAll) return this.#files.snapshot?.index.count ?? 0;
    return this.#inbox.size + Math.max(this.tracked?.queued ?? 0, this.#caches?.untracked.queued ?? 0);
  }

  /** Whether the next update lets go of an index or a rule file, either of which can be large. */
  get holdsOutdatedFiles(): boolean {
    return this.#hasOutdatedRules || this.index !== this.#files.snapshot?.index;
  }

  /** `path` is as in the journal. */
  noteChange(path: RepoPath): void {
    this.#hasOutdatedRules ||= isRuleFile(path);
    if ((this.#inbox?.add(path).size ?? 0) > MAX_JOURNAL_PATHS) this.noteEverything();
  }

  noteIgnored(path: RepoPath): void {
    this.#caches?.untracked.putOff(path);
  }

  noteEverything(): void {
    this.#inbox = undefined;
  }

  /** Takes up the last refresh and the noted changes. Those that are noted meanwhile wait for the next update. */
  update(): Promise<Caches> {
    return this.#update(undefined, true);
  }

  /** As `update`, but paths that cannot be examined stay in `tracked.unknown` and `untracked.backlog`. */
  updateWhatCanBe(pace?: Pace): Promise<Caches> {
    return this.#update(pace, false);
  }

  async #update(pace: Pace | undefined, needsAll: boolean): Promise<Caches> {
    const worktree = new Worktree(this.#files);
    const taken = this.#takeUp(worktree);
    const caches = (this.#caches = taken instanceof Promise ? await taken : taken);
    // Both run even if one fails, so that neither queue grows without end.
    const failures: unknown[] = [];
    this.#isScanningAll = taken instanceof Promise;
    await caches.tracked.update(worktree, pace).catch((error: unknown) => failures.push(error));
    await caches.untracked.update(worktree, pace).catch((error: unknown) => failures.push(error));
    this.#isScanningAll = false;
    failures.forEach(noteIfFault);
    if (needsAll && failures.length > 0) throw failures[0];
    return { ...caches, worktree };
  }

  /** Apart from `#update`, whose variables would keep the last index in memory for as long as a scan pauses. */
  #takeUp(worktree: Worktree): Kept | Promise<Kept> {
    const snapshot = this.#files.current();
    const [last, changes] = [this.#caches, this.#inbox];
    // If adopting throws, the caches are half moved, and must be built anew.
    [this.#caches, this.#inbox, this.#hasOutdatedRules] = [undefined, new Set(), false];
    const isKept = last && changes && canAdopt(last, snapshot);
    return isKept ? adopt({ ...last, worktree }, snapshot, changes) : this.#begin(snapshot, worktree.fullSpeed);
  }

  async #begin(snapshot: Snapshot, pace: Pace): Promise<Kept> {
    await checkOrder(snapshot.index, pace);
    const tracked = new TrackedCache(this.#files, snapshot, this.#listener);
    return { snapshot, tracked, untracked: new UntrackedCache(this.#files, snapshot) };
  }
}

function canAdopt({ snapshot: last, untracked }: Kept, { settings, index }: Snapshot): boolean {
  if (last.settings.compare !== settings.compare || last.index.hashLength !== index.hashLength) return false;
  // With an older index put back, entries that were settled may be racy again.
  return index.timestamp >= last.index.timestamp && untracked.backlog <= MAX_JOURNAL_PATHS;
}

function adopt(last: Caches, snapshot: Snapshot, changes: ReadonlySet<RepoPath>): Kept {
  const { tracked, untracked, worktree } = last;
  // Git reads a disordered index without a word. Only the entries that differ can have brought disorder.
  const { index } = snapshot;
  for (const [, at] of indexChanges(last.snapshot.index, index).pairs)
    for (const next of [at, at + 1]) index.checkOrderAt(next);
  ordered.add(index);
  tracked.adopt(snapshot);
  untracked.adopt(snapshot, worktree);
  const trees = new Set([...changes].filter((path) => path.endsWith("/")).map((path) => path.slice(0, -1)));
  for (const change of changes) {
    const path = change.endsWith("/") ? change.slice(0, -1) : change;
    if (trees.size > 0 && path.includes("/") && topmostIn(trees, parentOf(path)) !== undefined) continue;
    for (const cache of [tracked, untracked]) {
      if (path === change) cache.notePath(path);
      else cache.noteTree(path);
    }
  }
  return { snapshot, tracked, untracked };
}

async function checkOrder(index: GitIndex, pace: Pace): Promise<void> {
  if (ordered.has(index)) return;
  const starts = new WorkQueue<number>();
  for (let start = 0; start < index.count; start += ORDER_STEP) starts.add(start);
  await starts.run((start) => {
    for (let at = start; at < start + ORDER_STEP; at++) index.checkOrderAt(at);
  }, pace);
  ordered.add(index);
}
