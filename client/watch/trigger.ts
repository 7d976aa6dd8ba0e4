/**
 * Runs `work` after each `request`, one run at a time. Requests that come during a run, or less than `quietMs` apart,
 * share the next run.
 */
export class Trigger {
  readonly #work: () => Promise<void>;
  readonly #onError: (error: unknown) => void;
  #timer: NodeJS.Timeout | undefined;
  #running: Promise<void> | undefined;
  #due = false;

  constructor(work: () => Promise<void>, onError: (error: unknown) => void) {
    this.#work = work;
    this.#onError = onError;
  }

  request(quietMs: number): void {
    this.#due = false;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      this.#due = true;
      this.#running ??= this.#run();
    }, quietMs);
  }

  /** Drops what is requested, and waits for what runs. */
  async stop(): Promise<void> {
    this.#due = false;
    clearTimeout(this.#timer);
    await this.#running;
  }

  async #run(): Promise<void> {
    while (this.#due) {
      this.#due = false;
      await this.#work().catch(this.#onError);
    }
    this.#running = undefined;
  }
}
