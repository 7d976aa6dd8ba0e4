import type { Incident } from "../../protocol/wire/calls.ts";
import type { HandOffCode } from "../../protocol/wire/hand-off-codes.ts";

/** Far above the pairs of a command and a code that one repository meets. */
const MAX_REASONS = 500;
/** A reason can quote a client's input. */
const MAX_REASON_LENGTH = 300;

/** Counts the reasons for something. Those with the same command and code count as one, in the latest one's words. */
export class IncidentLog {
  readonly #byReason = new Map<string, Incident>();

  record(fullReason: string, command?: string, code?: HandOffCode): void {
    // The copy keeps a short slice from holding a large request in memory.
    const reason = Buffer.from(fullReason.slice(0, MAX_REASON_LENGTH)).toString();
    const key = `${command} ${code ?? reason}`;
    const count = (this.#byReason.get(key)?.count ?? 0) + 1;
    this.#byReason.delete(key);
    this.#byReason.set(key, { reason, command, code, count, lastAt: new Date().toISOString() });
    if (this.#byReason.size > MAX_REASONS) this.#byReason.delete(this.#byReason.keys().next().value!);
  }

  /** Newest first. */
  list(): Incident[] {
    return [...this.#byReason.values()].reverse();
  }
}
