import { setImmediate as nextRound } from "node:timers/promises";
import { noteIfFault } from "../diagnostics/faults.ts";
import { BlobNeeded, withBlobs } from "../git/blob-needed.ts";
import type { GitAtWork } from "../git/git-at-work.ts";

/** How long work runs at a stretch, and what it waits for in between. */
export interface Pace {
  readonly sliceMs: number;
  pause(): Promise<void>;
  /** Runs each step, to account for it. */
  around?(step: () => void): void;
  /** Whether to leave the rest for a later run. */
  isInterrupted?(): boolean;
}

/** Long scans let other questions through this often. One of those may begin a rest. */
export function fullSpeed(gitAtWork: GitAtWork): Pace {
  return { sliceMs: 3, pause: () => nextRound().then(() => gitAtWork.waitBefore("scans")) };
}

/** Work that is still to do. An item that fails stays, so the cache is never trusted while something is unknown. */
export class WorkQueue<Item> {
  readonly #pending = new Set<Item>();
  readonly #failed = new Set<Item>();

  /** The items that wait for a fault to pass. */
  get failed(): ReadonlySet<Item> {
    return this.#failed;
  }

  get isDone(): boolean {
    return this.#pending.size === 0;
  }

  get size(): number {
    return this.#pending.size;
  }

  add(item: Item): void {
    this.#pending.add(item);
  }

  has(item: Item): boolean {
    return this.#pending.has(item) || this.#failed.has(item);
  }

  /**
   * Runs the step on each new item, including those that it adds, and throws the first failure. Items that failed before
   * are tried again only until one fails, so a lasting fault costs one step a run however many wait for it.
   */
  async run(bareStep: (item: Item) => void, pace: Pace): Promise<void> {
    const step = pace.around ? (item: Item): void => pace.around!(() => bareStep(item)) : bareStep;
    const failures: unknown[] = [];
    let sliceEnd = performance.now() + pace.sliceMs;
    for (const item of this.#items(() => failures.length > 0)) {
      try {
        const retry = attempt(step, item);
        if (retry) await retry;
        if (this.#failed.size > 0) this.#failed.delete(item);
      } catch (error) {
        noteIfFault(error);
        this.#failed.add(item);
        failures[0] ??= error;
      }
      if (performance.now() < sliceEnd) continue;
      await pace.pause();
      if (pace.isInterrupted?.()) return;
      sliceEnd = performance.now() + pace.sliceMs;
    }
    if (this.#failed.size > 0) throw failures[0];
  }

  *#items(hasFailed: () => boolean): Generator<Item> {
    for (const earlier = this.#failed.values(); ;) {
      for (const item of this.#pending) {
        this.#pending.delete(item);
        yield item;
      }
      const next = hasFailed() ? undefined : earlier.next();
      if (!next || next.done) return;
      yield next.value;
    }
  }
}

/** Makes no promise unless a blob is needed, as a scan has a step for every few files. */
function attempt<Item>(step: (item: Item) => void, item: Item): Promise<void> | undefined {
  try {
    step(item);
    return undefined;
  } catch (error) {
    if (error instanceof BlobNeeded) return withBlobs(() => step(item));
    throw error;
  }
}
