import { setTimeout as delay } from "node:timers/promises";

const POLL_MS = 10;

/** Puts work off for as long as a condition holds whose end sends no event. */
export class Postponement {
  readonly isOn: () => boolean;
  #end: Promise<void> | undefined;

  constructor(isOn: () => boolean) {
    this.isOn = isOn;
  }

  /** Each look wakes the daemon, so all who wait share one. */
  end(): Promise<void> {
    return (this.#end ??= this.#poll());
  }

  async #poll(): Promise<void> {
    do await delay(POLL_MS);
    while (this.isOn());
    this.#end = undefined;
  }
}
