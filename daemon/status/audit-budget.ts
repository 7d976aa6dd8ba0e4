import { setTimeout as delay } from "node:timers/promises";
import { uncounted } from "../diagnostics/work-counts.ts";
import type { Pace } from "./work-queue.ts";

/** The audit's share of one core. It leaves room below 3% for timers and the garbage collector. */
const SHARE = 0.02;
/** A client that comes after a long pause pays for no more than this, which is most of a pass over the kernel tree. */
const MAX_CREDIT_MS = 600;
/** A step seems to take longer than this only if the process stood still, which must not put the audit off for minutes. */
const MAX_CHARGE_MS = 50;
/** The most that a question waits for the audit. */
const SLICE_MS = 1;
/** Between slices: briefly while nobody asks, and else so long that few questions meet one. */
const [QUIET_PAUSE_MS, BUSY_PAUSE_MS] = [3, SLICE_MS / SHARE];
/** A subscriber is a client without asking. */
const SUBSCRIBER_TICK_MS = 1000;

/** Gives the audit its share of the time that has passed, but only once a client comes. */
export class AuditBudget {
  readonly #hasSubscribers: () => boolean;
  readonly #onCredit: () => void;
  readonly #isPostponed: () => boolean;
  #creditMs = 0;
  #lastClientAt = performance.now();
  #wake: (() => void) | undefined;
  #isTicking = false;

  constructor(hasSubscribers: () => boolean, onCredit: () => void, isPostponed = (): boolean => false) {
    this.#isPostponed = isPostponed;
    this.#hasSubscribers = hasSubscribers;
    this.#onCredit = onCredit;
  }

  noteClient(): void {
    const now = performance.now();
    this.#creditMs = Math.min(this.#creditMs + (now - this.#lastClientAt) * SHARE, MAX_CREDIT_MS);
    this.#lastClientAt = now;
    // The client may have subscribed.
    if (!this.#isTicking) setTimeout(() => this.#tick(), SUBSCRIBER_TICK_MS);
    this.#isTicking = true;
    if (this.#creditMs <= 0) return;
    this.wake();
    this.#onCredit();
  }

  /** Has a pause look whether it is interrupted. */
  wake(): void {
    this.#wake?.();
  }

  pace(isInterrupted: () => boolean): Pace {
    const pause = (): Promise<void> => this.pause(isInterrupted);
    return { sliceMs: SLICE_MS, pause, isInterrupted, around: (step) => this.#charge(step) };
  }

  #tick(): void {
    this.#isTicking = false;
    if (this.#hasSubscribers()) this.noteClient();
  }

  async pause(isInterrupted = (): boolean => false): Promise<void> {
    await delay(QUIET_PAUSE_MS);
    if (performance.now() - this.#lastClientAt < BUSY_PAUSE_MS) await delay(BUSY_PAUSE_MS);
    while (this.#creditMs <= 0 && !isInterrupted()) {
      await new Promise<void>((resolve) => (this.#wake = resolve));
      await delay(QUIET_PAUSE_MS);
    }
    while (this.#isPostponed()) await delay(BUSY_PAUSE_MS);
  }

  #charge(step: () => void): void {
    const start = performance.now();
    try {
      uncounted(step);
    } finally {
      this.#creditMs -= Math.min(performance.now() - start, MAX_CHARGE_MS);
    }
  }
}
