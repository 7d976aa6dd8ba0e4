import { setImmediate as nextTurn } from "node:timers/promises";
import { BlobNeeded } from "../git/repository-files.ts";

/** Long scans let other questions through this often. */
const SLICE_MS = 3;

/** Work that is still to do. An item that fails stays, so the cache is never trusted while something is unknown. */
export class WorkQueue<Item> {
  readonly pending = new Set<Item>();

  add(item: Item): void {
    this.pending.add(item);
  }

  /** Runs `step` on each item, including those that it adds. Throws the first failure, after doing all that it can. */
  async run(step: (item: Item) => void): Promise<void> {
    const failed = new Map<Item, unknown>();
    let sliceEnd = performance.now() + SLICE_MS;
    for (const item of this.pending) {
      this.pending.delete(item);
      try {
        step(item);
      } catch (error) {
        if (!(error instanceof BlobNeeded)) failed.set(item, error);
        else
          await error.load().then(
            () => this.add(item),
            (cause: unknown) => failed.set(item, cause),
          );
      }
      if (performance.now() < sliceEnd) continue;
      await nextTurn();
      sliceEnd = performance.now() + SLICE_MS;
    }
    for (const item of failed.keys()) this.add(item);
    if (failed.size > 0) throw failed.values().next().value;
  }
}
