import { processStatus } from "../system/process-status.ts";
import type { GitIndex } from "./index/git-index.ts";

/** A Git that has written nothing for this long waits for its user. */
const QUIET_MS = 300;
/** Changes pile up meanwhile. */
const MAX_MS = 5000;

/**
 * The Git that a client became last. While it is at work, the daemon puts off what nobody waits for: it would examine each
 * version of the index that Git writes, in vain, and take the processor and the disk from Git.
 */
export class HandedOffGit {
  #pid: number | undefined;
  #index: WeakRef<GitIndex> | undefined;
  #startedAt = 0;
  #activeAt = 0;

  get isAtWork(): boolean {
    if (this.#pid === undefined) return false;
    const now = performance.now();
    if (now - this.#startedAt > MAX_MS || (processStatus(this.#pid)?.isExiting ?? true)) this.#pid = undefined;
    return this.#pid !== undefined && now - this.#activeAt < QUIET_MS;
  }

  /** Whether the real index has been `index` ever since before the process `pid` became Git. */
  hasSeenOnly(pid: number | undefined, index: GitIndex): boolean {
    return pid !== undefined && pid === this.#pid && this.#index?.deref() === index;
  }

  /** A client that Git itself has started, as from a hook, is part of that Git's work. */
  noteStart(pid: number, index: GitIndex | undefined): void {
    if (!this.isAtWork)
      [this.#pid, this.#index, this.#startedAt] = [pid, index && new WeakRef(index), performance.now()];
    this.noteWrite();
  }

  /** For a change in the git directory. */
  noteWrite(): void {
    this.#activeAt = performance.now();
  }
}
