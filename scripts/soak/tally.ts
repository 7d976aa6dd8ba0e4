export type QuestionKind = "tgit status" | "status over the socket" | "change query" | "git status through the hook";
export type FailureKind = "stale answer" | "hang" | "error" | "memory growth";

export interface MemorySample {
  readonly seconds: number;
  readonly pid: number;
  readonly megabytes: number;
}

/** Enough to debug with; one fault can make every later answer wrong. */
const MAX_PRINTED_FAILURES = 10;

/** Counts by name. */
export class Counter<Name extends string = string> extends Map<Name, number> {
  add(name: Name): void {
    this.set(name, this.of(name) + 1);
  }

  of(name: Name): number {
    return this.get(name) ?? 0;
  }

  total(): number {
    return [...this.values()].reduce((sum, count) => sum + count, 0);
  }
}

/** Everything that a soak has seen so far. */
export class Tally {
  readonly #start = performance.now();
  operations = 0;
  pauses = 0;
  slowestMs = 0;
  readonly questions = new Counter<QuestionKind>();
  /** Questions that the daemon answered from what it knew: no hand-off, no rescan. */
  readonly answered = new Counter<QuestionKind>();
  /** Why it did not. */
  readonly unanswered = new Counter();
  /** Git gives up now and then when a file vanishes under its scan, with or without tgit. */
  readonly gitErrors = new Counter();
  readonly faults = new Counter();
  readonly failures = new Counter<FailureKind>();
  readonly memory: MemorySample[] = [];

  seconds(): number {
    return (performance.now() - this.#start) / 1000;
  }

  fail(kind: FailureKind, detail: string): void {
    this.failures.add(kind);
    if (this.failures.total() > MAX_PRINTED_FAILURES) return;
    console.error(`${kind} at ${this.seconds().toFixed(1)} s: ${detail}`);
  }
}
