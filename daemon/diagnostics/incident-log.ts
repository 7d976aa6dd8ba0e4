import type { Incident } from "../../protocol/wire/calls.ts";
import type { HandOffCode } from "../../protocol/wire/hand-off-codes.ts";

/** Far above the pairs of a command and a code that one repository meets. */
const MAX_REASONS = 500;
/** A reason can quote a client's input. */
const MAX_REASON_LENGTH = 300;

/** Counts the reasons for something. Those with the same command and code count as one, in the latest one's words. */
export class IncidentLog {
  readonly #byReason = new Map<string, Incident>();

  /** Returns what adds time to that reason. */
  record(fullReason: string, command?: string, code?: HandOffCode): (ms: number) => void {
    // The copy keeps a short slice from holding a large request in memory.
    const reason = Buffer.from(fullReason.slice(0, MAX_REASON_LENGTH)).toString();
    const key = `${command} ${code ?? reason}`;
    const { count = 0, ms } = this.#byReason.get(key) ?? {};
    this.#byReason.delete(key);
    this.#byReason.set(key, { reason, command, code, count: count + 1, ms, lastAt: new Date().toISOString() });
    if (this.#byReason.size > MAX_REASONS) this.#byReason.delete(this.#byReason.keys().next().value!);
    return (more) => {
      const known = this.#byReason.get(key);
      if (known) this.#byReason.set(key, { ...known, ms: (known.ms ?? 0) + more });
    };
  }

  /** Newest first. */
  list(): Incident[] {
    return [...this.#byReason.values()].reverse().map((each) => ({ ...each, ms: each.ms && Math.round(each.ms) }));
  }
}
