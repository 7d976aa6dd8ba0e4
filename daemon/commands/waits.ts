import type { WaitRecord } from "../../protocol/wire/calls.ts";
import { processStatus } from "../system/process-status.ts";

/** Most commands that the daemon has planned are over by then, and cost one look. */
const FIRST_LOOK_MS = 20;
/** Each look comes this share of the time so far after the last, so that a long command costs few. */
const STEP = 0.1;
/** A Git that still runs is a pager's, an editor's, or a server of some tool. */
const LAST_LOOK_MS = 60_000;
const MAX_FOLLOWED = 8;

/** How long clients have waited, so that `doctor` can weigh hand-offs. Each figure is a lower bound. */
export class Waits {
  readonly #record = { answeredMs: 0, handedOffMs: 0 };
  #followed = 0;

  record(): WaitRecord {
    return { answeredMs: Math.round(this.#record.answeredMs), handedOffMs: Math.round(this.#record.handedOffMs) };
  }

  /** For a reply to a question that came at `askedAt`. `pid` is the client's, if it goes on to run Git. */
  noteAnswer(askedAt: number, pid?: number): void {
    this.#follow(askedAt, pid, (ms) => (this.#record.answeredMs += ms));
  }

  /** `charge` hears of each part of the wait too. */
  noteHandOff(askedAt: number, pid: number | undefined, charge: (ms: number) => void): void {
    this.#follow(askedAt, pid, (ms) => {
      this.#record.handedOffMs += ms;
      charge(ms);
    });
  }

  /** Counts no more than the processor time of that process and its ended children, which leaves out a user's thinking. */
  #follow(askedAt: number, pid: number | undefined, add: (ms: number) => void): void {
    const repliedAt = performance.now();
    add(repliedAt - askedAt);
    if (!pid || process.platform !== "linux" || this.#followed === MAX_FOLLOWED) return;
    let countedMs = 0;
    let startedAt: number | undefined;
    const look = (): void => {
      const [status, elapsedMs] = [processStatus(pid), performance.now() - repliedAt];
      const isSame = status !== undefined && status.startedAt === (startedAt ??= status.startedAt);
      const workedMs = isSame ? Math.min(elapsedMs, status.processorMs) : countedMs;
      add(workedMs - countedMs);
      countedMs = workedMs;
      if (!isSame || status.isExiting || elapsedMs > LAST_LOOK_MS) this.#followed--;
      else setTimeout(look, Math.max(FIRST_LOOK_MS, elapsedMs * STEP)).unref();
    };
    this.#followed++;
    setTimeout(look, FIRST_LOOK_MS).unref();
  }
}
