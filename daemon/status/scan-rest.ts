import { setTimeout as delay } from "node:timers/promises";
import { processStatus } from "../system/process-status.ts";

const MAX_REST_MS = 500;
const POLL_MS = 10;

/** Has scans rest while a Git looks at the same files. They rest for half of the time at most, so the daemon catches up. */
export class ScanRest {
  /** Undefined while no rest is on. */
  end: Promise<void> | undefined;
  #nextAt = 0;
  #pid: number | undefined;

  /** `ms` is the least that Git will take. */
  begin(ms: number): void {
    if (!this.end && performance.now() >= this.#nextAt) this.end = this.#wait(Math.min(ms, MAX_REST_MS));
  }

  /** Lets the rest last until this process has ended. Git also reads the changed files that the daemon is done with. */
  extendFor(pid: number): void {
    if (this.end) this.#pid = pid;
  }

  async #wait(ms: number): Promise<void> {
    const start = performance.now();
    const isGitAtWork = (): boolean => this.#pid !== undefined && processStatus(this.#pid)?.isExiting === false;
    await delay(ms);
    while (performance.now() - start < MAX_REST_MS && isGitAtWork()) await delay(POLL_MS);
    [this.end, this.#pid, this.#nextAt] = [undefined, undefined, 2 * performance.now() - start];
  }
}

export const scanRest = new ScanRest();
