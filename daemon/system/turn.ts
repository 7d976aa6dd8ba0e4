import { ANSWER_DEADLINE_MS } from "../../protocol/wire/deadline.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { HandOff } from "../hand-off.ts";
import { isClientAtTheDoor } from "./doors.ts";
import type { Recent } from "./recent.ts";

/** How long work that serves one question alone may keep another client waiting. */
export const SLICE_MS = 100;
/** The same for a loop, which also keeps Git's queries and the events waiting. */
const LOOP_SLICE_MS = 50;
/** For this long, work that outlasted one question's deadline is not started for another. */
const REMEMBER_MS = 60_000;
/** The daemon hashes this much in about a slice. */
const SLICE_OF_BYTES = 64 * 1024 * 1024;

export function busy(cause?: string): HandOff {
  return new HandOff("busy", `the daemon is busy catching up${cause ? ` with ${cause}` : ""}`);
}

/** The other questions, as the holder of a turn sees them. */
export interface Others {
  /** Until when each piece of work that outlasted a deadline is not started again. */
  readonly overlong: Recent<number>;
  areWaiting(): boolean;
  /** While true, they go to Git instead of waiting. */
  setTurnedAway(isTurnedAway: boolean): void;
}

/** One use of the caches, by a question or by the daemon itself. Only one runs at a time. */
export class Turn {
  /** Whether a client waits for it. Only then has it a deadline. */
  readonly isAsked: boolean;
  /** It stopped short of work that the daemon should do when nobody waits. */
  hasLeftWork = false;
  /** How many submodules it has started Git for. */
  coldSubmodules = 0;
  readonly #others: Others;
  readonly #deadline: number;
  readonly #sendToGit: (() => void) | undefined;
  #isCancelled = false;
  #isOver = false;
  #processes: AbortController | undefined;
  #ownWorkMs = 0;
  #hashedBytes = 0;
  /** Since when the event loop has not run, as far as `checkpoint` has seen. */
  #blockingSince: number | undefined;

  /** A question has `sendToGit`, which hands it off without waiting for its work to stop. */
  constructor(others: Others, sendToGit?: () => void) {
    this.isAsked = sendToGit !== undefined;
    this.#sendToGit = sendToGit;
    this.#others = others;
    this.#deadline = this.isAsked ? performance.now() + ANSWER_DEADLINE_MS : Infinity;
  }

  /** Whether its client has been sent to Git, or is about to be. */
  get isLate(): boolean {
    return this.#isCancelled || performance.now() > this.#deadline;
  }

  cancel(): void {
    this.#isCancelled = true;
    this.#processes?.abort();
  }

  end(): void {
    this.#isOver = true;
    this.#others.setTurnedAway(false);
  }

  /** See `Turns.checkpoint`. */
  check(): void {
    const now = performance.now();
    if (this.#blockingSince === undefined) setImmediate(() => (this.#blockingSince = undefined));
    this.#blockingSince ??= now;
    if (now - this.#blockingSince > LOOP_SLICE_MS && (this.#others.areWaiting() || isClientAtTheDoor())) this.cancel();
    if (this.isLate) throw busy();
  }

  /** See `Turns.ownWork`. */
  async own<T>(key: string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const started = performance.now();
    if (this.isLate) throw busy();
    if (this.isAsked && started < (this.#others.overlong.get(key) ?? 0))
      throw new HandOff("git-is-faster", "this took the daemon too long a moment ago");
    const timer = setTimeout(() => this.#isOver || this.turnOthersAway(), Math.max(SLICE_MS - this.#ownWorkMs, 0));
    try {
      return await work((this.#processes ??= new AbortController()).signal);
    } catch (error) {
      if (!this.#isCancelled) throw error;
      noteIfFault(error);
      if (performance.now() - started > ANSWER_DEADLINE_MS / 2)
        this.#others.overlong.set(key, performance.now() + REMEMBER_MS);
      throw busy();
    } finally {
      clearTimeout(timer);
      this.#ownWorkMs += performance.now() - started;
    }
  }

  /** After so many touched files, Git has to read them anyway to refresh the index, so nobody waits for the rest. */
  noteHashed(bytes: number): void {
    if ((this.#hashedBytes += bytes) <= SLICE_OF_BYTES) return;
    this.turnOthersAway();
    this.#sendToGit?.();
  }

  /** For the rest of this turn, other questions go to Git at once. */
  turnOthersAway(): void {
    this.#others.setTurnedAway(true);
  }
}
