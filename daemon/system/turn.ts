import { noteIfFault } from "../diagnostics/faults.ts";
import { HandOff } from "../hand-off.ts";
import { isClientAtTheDoor } from "./doors.ts";
import { Recent } from "./recent.ts";

/** Clients give up after two seconds and then think the daemon frozen, so a busy one says so first. */
export const ANSWER_DEADLINE_MS = 1500;
/** How long work that serves one question alone may keep another client waiting. */
export const SLICE_MS = 100;
/** The same for a loop, which also keeps Git's queries and the events waiting. */
const LOOP_SLICE_MS = 50;
/** Reading the clock costs as much as a few steps. */
const STEPS_PER_LOOK = 256;
/** For this long, work that outlasted one question's deadline is not started for another. */
const REMEMBER_MS = 60_000;
/** The daemon hashes this much in about a slice. */
const SLICE_OF_BYTES = 64 * 1024 * 1024;

const overlong = new Recent<number>(32);
let current: Turn | undefined;
let steps = 0;

export function busy(cause?: string): HandOff {
  return new HandOff("busy", `the daemon is busy catching up${cause ? ` with ${cause}` : ""}`);
}

/** The other questions, as the holder of a turn sees them. */
export interface Others {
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

  async run<T>(task: () => Promise<T>): Promise<T> {
    try {
      begin(this);
      return await task();
    } finally {
      current = undefined;
      this.#others.setTurnedAway(false);
    }
  }

  /** See `checkpoint`. */
  check(): void {
    const now = performance.now();
    if (this.#blockingSince === undefined) setImmediate(() => (this.#blockingSince = undefined));
    this.#blockingSince ??= now;
    if (now - this.#blockingSince > LOOP_SLICE_MS && (this.#others.areWaiting() || isClientAtTheDoor())) this.cancel();
    if (this.isLate) throw busy();
  }

  /** See `ownWork`. */
  async own<T>(key: string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const started = performance.now();
    if (this.isLate) throw busy();
    if (this.isAsked && started < (overlong.get(key) ?? 0))
      throw new HandOff("git-is-faster", "this took the daemon too long a moment ago");
    const timer = setTimeout(() => current === this && this.turnOthersAway(), Math.max(SLICE_MS - this.#ownWorkMs, 0));
    try {
      return await work((this.#processes ??= new AbortController()).signal);
    } catch (error) {
      if (!this.#isCancelled) throw error;
      noteIfFault(error);
      if (performance.now() - started > ANSWER_DEADLINE_MS / 2) overlong.set(key, performance.now() + REMEMBER_MS);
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

function begin(turn: Turn): void {
  current = turn;
}

export function currentTurn(): Turn | undefined {
  return current;
}

/**
 * For each step of a loop that only questions run, and that leaves no cache half changed if it stops. Hands off past
 * the deadline, and when the loop has kept another client waiting for a slice.
 */
export function checkpoint(): void {
  if (++steps % STEPS_PER_LOOK === 0 && current?.isAsked) current.check();
}

/**
 * Waits for a process that other questions have no need of, and so do not wait for longer than a slice. `signal` fires
 * at the deadline. `key` names the work.
 */
export function ownWork<T>(key: string, work: (signal: AbortSignal | undefined) => Promise<T>): Promise<T> {
  return current ? current.own(key, work) : work(undefined);
}

/** Before work that will take longer than Git would. A question is handed off, and the work is done when nobody waits. */
export function leaveToBackground(cause: string): void {
  if (!current?.isAsked) return current?.turnOthersAway();
  current.hasLeftWork = true;
  throw busy(cause);
}
