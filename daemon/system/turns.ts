import { ANSWER_DEADLINE_MS } from "../../protocol/wire/deadline.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { Recent } from "./recent.ts";
import { busy, type Others, Turn } from "./turn.ts";

/** Reading the clock costs as much as a few steps. */
const STEPS_PER_LOOK = 256;

/** Gives out turns at one work tree's caches in order, and sends to Git the questions that would wait too long. */
export class Turns implements Others {
  readonly overlong = new Recent<number>(32);
  #current: Turn | undefined;
  #steps = 0;
  #last: Promise<unknown> = Promise.resolve();
  /** For each question that waits for its turn, what sends it to Git. */
  readonly #waiting = new Set<() => void>();
  #isTurnedAway = false;
  #heldSince = Infinity;

  get current(): Turn | undefined {
    return this.#current;
  }

  areWaiting(): boolean {
    return this.#waiting.size > 0;
  }

  setTurnedAway(isTurnedAway: boolean): void {
    this.#isTurnedAway = isTurnedAway;
    if (isTurnedAway) this.sendWaitingToGit();
  }

  sendWaitingToGit(): void {
    for (const giveUp of this.#waiting) giveUp();
  }

  /** For work that nobody waits for. */
  take<T>(task: (turn: Turn) => Promise<T>): Promise<T> {
    return this.#queue(new Turn(this), task);
  }

  /** For a question. It is handed off at the deadline, whether or not `task` has stopped by then. */
  ask<T>(task: (turn: Turn) => Promise<T>): Promise<T> {
    // What has outlasted one deadline is likely to outlast the next.
    if (this.#isTurnedAway || performance.now() - this.#heldSince > ANSWER_DEADLINE_MS) return Promise.reject(busy());
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(giveUp);
        turn.cancel();
        reject(busy());
      };
      const turn = new Turn(this, giveUp);
      const timer = setTimeout(giveUp, ANSWER_DEADLINE_MS);
      this.#waiting.add(giveUp);
      const start = (): Promise<T> => {
        this.#waiting.delete(giveUp);
        return turn.isLate ? Promise.reject(busy()) : task(turn);
      };
      void this.#queue(turn, start)
        .then(resolve, reject)
        .then(() => clearTimeout(timer));
    });
  }

  /**
   * For each step of a loop that only questions run, and that leaves no cache half changed if it stops. Hands off past
   * the deadline, and when the loop has kept another client waiting for a slice.
   */
  checkpoint(): void {
    if (++this.#steps % STEPS_PER_LOOK === 0 && this.#current?.isAsked) this.#current.check();
  }

  /**
   * Waits for a process that other questions have no need of, and so do not wait for longer than a slice. `signal` fires
   * at the deadline. `key` names the work.
   */
  ownWork<T>(key: string, work: (signal: AbortSignal | undefined) => Promise<T>): Promise<T> {
    return this.#current ? this.#current.own(key, work) : work(undefined);
  }

  /** Before work that will take longer than Git would. A question is handed off, and the work is done when nobody waits. */
  leaveToBackground(cause: string): void {
    if (!this.#current?.isAsked) return this.#current?.turnOthersAway();
    this.#current.hasLeftWork = true;
    throw busy(cause);
  }

  #queue<T>(turn: Turn, task: (turn: Turn) => Promise<T>): Promise<T> {
    const result = this.#last.then(async () => {
      [this.#current, this.#heldSince] = [turn, performance.now()];
      try {
        return await task(turn);
      } finally {
        [this.#current, this.#heldSince] = [undefined, Infinity];
        turn.end();
      }
    });
    this.#last = result.catch(noteIfFault);
    return result;
  }
}
