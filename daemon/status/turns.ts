import { noteIfFault } from "../diagnostics/faults.ts";
import { ANSWER_DEADLINE_MS, busy, type Others, Turn } from "../system/turn.ts";

/** Gives out turns at the caches in order, and sends to Git the questions that would wait too long for theirs. */
export class Turns implements Others {
  #last: Promise<unknown> = Promise.resolve();
  /** For each question that waits for its turn, what sends it to Git. */
  readonly #waiting = new Set<() => void>();
  #isTurnedAway = false;
  #heldSince = Infinity;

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
        .then(resolve, (error: unknown) => {
          // The question may have been handed off already.
          noteIfFault(error);
          reject(error);
        })
        .then(() => clearTimeout(timer));
    });
  }

  #queue<T>(turn: Turn, task: (turn: Turn) => Promise<T>): Promise<T> {
    const result = this.#last.then(() => {
      this.#heldSince = performance.now();
      return turn.run(() => task(turn));
    });
    const end = (): void => void (this.#heldSince = Infinity);
    this.#last = result.then(end, end);
    return result;
  }
}
