import { setTimeout as delay } from "node:timers/promises";
import { processStatus } from "../system/process-status.ts";
import type { GitIndex } from "./index/git-index.ts";

/** The end of a Git's work sends no event. */
const POLL_MS = 10;
/** A Git that has written nothing for this long waits for its user. */
const QUIET_MS = 300;
/** Changes pile up while the daemon waits. */
const MAX_WAIT_MS = 5000;
const MAX_REST_MS = 500;

/**
 * - `background` is work that nobody waits for. It makes way for a Git that writes: it would examine each version of the
 *   index in vain, and take the processor and the disk from Git.
 * - `scans` rest for a Git that looks at the same files, because the daemon was too far behind to answer. They rest for
 *   half of the time at most, so that the daemon catches up.
 */
export type Work = "background" | "scans";

/** The one place that knows whether a Git is at work in the work tree, and has the daemon wait for it. */
export class GitAtWork {
  /** The Git that a client became last. */
  #handedOff: { readonly pid: number; readonly index: WeakRef<GitIndex> | undefined; readonly at: number } | undefined;
  #wroteAt = 0;
  #isTransacting = (): boolean => false;
  #rest: { readonly from: number; readonly leastMs: number; pid?: number } | undefined;
  #nextRestAt = 0;
  #nextLook: Promise<void> | undefined;

  holdsUp(work: Work): boolean {
    return work === "scans" ? this.#isScanning() : this.#isTransacting() || this.#isWriting();
  }

  /** Undefined, at no cost, if that work may go on now. */
  waitBefore(work: Work): Promise<void> | undefined {
    return this.holdsUp(work) ? this.#wait(work) : undefined;
  }

  /** `isBusy` tells whether a Git is at work on a private index. */
  followTransactions(isBusy: () => boolean): void {
    this.#isTransacting = isBusy;
  }

  /** A client is about to become Git. One that Git itself has started, as from a hook, is part of that Git's work. */
  noteStart(pid: number, index: GitIndex | undefined): void {
    if (!this.#isWriting()) this.#handedOff = { pid, index: index && new WeakRef(index), at: performance.now() };
    this.noteWrite();
  }

  /** For a change in the git directory. */
  noteWrite(): void {
    this.#wroteAt = performance.now();
  }

  /** A Git is about to scan in the daemon's place. `leastMs` is the least that it will take. */
  expectScan(leastMs: number): void {
    const now = performance.now();
    if (!this.#isScanning() && now >= this.#nextRestAt) this.#rest = { from: now, leastMs };
  }

  /** Scans rest until this process has ended. Git also reads the changed files that the daemon is done with. */
  noteScanner(pid: number): void {
    if (this.#isScanning()) this.#rest!.pid = pid;
  }

  /** Whether the real index has been `index` ever since before the process `pid` became Git. */
  hasSeenOnly(pid: number | undefined, index: GitIndex): boolean {
    if (pid === undefined || this.#handedOff?.index?.deref() !== index) return false;
    // A client that traces to a file stays as Git's parent.
    return pid === this.#handedOff.pid || processStatus(pid)?.parent === this.#handedOff.pid;
  }

  #isWriting(): boolean {
    if (!this.#handedOff) return false;
    const now = performance.now();
    if (now - this.#handedOff.at > MAX_WAIT_MS || !isRunning(this.#handedOff.pid)) this.#handedOff = undefined;
    return this.#handedOff !== undefined && now - this.#wroteAt < QUIET_MS;
  }

  #isScanning(): boolean {
    if (!this.#rest) return false;
    const { from, leastMs, pid } = this.#rest;
    const restedMs = Math.min(performance.now() - from, MAX_REST_MS);
    if (restedMs < MAX_REST_MS && (restedMs < leastMs || (pid !== undefined && isRunning(pid)))) return true;
    [this.#rest, this.#nextRestAt] = [undefined, from + 2 * restedMs];
    return false;
  }

  /** Each look wakes the daemon, so all who wait share a timer. */
  async #wait(work: Work): Promise<void> {
    do await (this.#nextLook ??= delay(POLL_MS).then(() => (this.#nextLook = undefined)));
    while (this.holdsUp(work));
  }
}

function isRunning(pid: number): boolean {
  return processStatus(pid)?.isExiting === false;
}
