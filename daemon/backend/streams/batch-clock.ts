import fs from "node:fs";
import { type Bytes, fsPath, type RepoPath, toText } from "../../../protocol/bytes.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";

/**
 * From @parcel/watcher's Debounce.hh. It hands over an event at once if its last batch is older than the longer time.
 * Otherwise it waits for a pause of the shorter time, but no longer than that.
 */
const PAUSE_MS = 50;
const LONGEST_HOLD_MS = 500;
/** Node's stream on macOS is itself up to 50 ms late, so a pause shows in it only after twice its length. */
const VISIBLE_PAUSE_MS = 2 * PAUSE_MS;
/** No batching explains a cookie that is this late. */
const BLOCKED_MS = 900;
const MAX_SUSPECTS = 1000;

/** Foresees how long @parcel/watcher would hold a cookie back, from its batches and from the stream that is ahead. */
export class BatchClock {
  readonly #worktree: Bytes;
  #lastBatch = -Infinity;
  #lastEvent = -Infinity;
  /** Since when the other stream has shown a cookie that the library has not. */
  #expectedSince: number | undefined;
  /** What changed since the last batch. */
  readonly #suspects = new Set<RepoPath>();
  #problem: string | undefined;

  constructor(worktree: Bytes) {
    this.#worktree = worktree;
  }

  noteBatch(): void {
    this.#lastBatch = performance.now();
    this.#expectedSince = this.#problem = undefined;
    this.#suspects.clear();
  }

  /** Events of the other stream. With `isExpected`, a cookie now waits for the library. */
  noteAhead(events: readonly { readonly path: RepoPath }[], isExpected: boolean): void {
    const now = performance.now();
    if (isExpected) this.#expectedSince ??= now;
    for (const { path } of events) {
      // Cookies and Git's own writes end with the question or the command.
      if (!path.startsWith(".git/")) this.#lastEvent = now;
      if (this.#suspects.size < MAX_SUSPECTS) this.#suspects.add(path);
    }
  }

  /** Infinite while the library is blocked. */
  delayMs(): number {
    const now = performance.now();
    if (this.#isBlocked()) return Infinity;
    if (now - this.#lastEvent < VISIBLE_PAUSE_MS) return LONGEST_HOLD_MS;
    return now - this.#lastBatch > LONGEST_HOLD_MS && this.#expectedSince === undefined ? 0 : PAUSE_MS;
  }

  /** On macOS the library opens each changed path, and waits there if that is a FIFO that nobody writes to. */
  problem(): string | undefined {
    if (!this.#isBlocked()) return undefined;
    if (this.#problem !== undefined) return this.#problem;
    const fifo = [...this.#suspects].find((path) => this.#isFifo(path));
    const cause = fifo === undefined ? "a FIFO in the work tree" : `the FIFO '${toText(fifo)}'`;
    return (this.#problem =
      `Git answers, because @parcel/watcher has stopped reporting, as it does when it opens ${cause}; ` +
      "keep FIFOs outside the work tree, and run 'tgit fsmonitor--daemon stop'");
  }

  #isBlocked(): boolean {
    return this.#expectedSince !== undefined && performance.now() - this.#expectedSince > BLOCKED_MS;
  }

  #isFifo(path: RepoPath): boolean {
    try {
      return fs.lstatSync(fsPath(`${this.#worktree}/${path}`)).isFIFO();
    } catch (error) {
      noteIfFault(error);
      return false;
    }
  }
}
