import { codeOf } from "../../protocol/errors.ts";
import type { Fault } from "../../protocol/wire/calls.ts";
import { work } from "./work-counts.ts";

const MAX_FAULTS = 20;
/** A message can quote a client's input. */
const MAX_MESSAGE_LENGTH = 300;
const MAX_STACK_LENGTH = 4000;

/** Node's own codes are for a wrong use of it, apart from these, which large files cause. */
const NODE_LIMITS = new Set(["ERR_FS_FILE_TOO_LARGE", "ERR_STRING_TOO_LONG", "ERR_MEMORY_ALLOCATION_FAILED"]);

/** Like `work`, these belong to the process: a fault is one of the program, whichever work tree met it. */
const byPlace = new Map<string, Fault>();
/** An error can pass several handlers. */
const noted = new WeakSet<object>();
let log: (text: string) => void = () => {};

/** Whether an error is a mistake in the program. A foreseen one has a `code`: a `HandOff`, a `TgitError`, a system error. */
export function isFault(error: unknown): boolean {
  const code = codeOf(error);
  return code === undefined || (code.startsWith("ERR_") && !NODE_LIMITS.has(code));
}

/** Every handler that does not throw its error on passes it here, so that a mistake never hides behind Git's answer. */
export function noteIfFault(error: unknown): void {
  if (!isFault(error)) return;
  const cause = error instanceof Error ? error : new Error(`something other than an error was thrown: ${typeof error}`);
  if (noted.has(cause)) return;
  noted.add(cause);
  work.faults++;
  // The copies keep a short slice from holding a large request in memory.
  const reason = Buffer.from(`${cause.name}: ${cause.message}`.slice(0, MAX_MESSAGE_LENGTH)).toString();
  const frames = (cause.stack ?? "").match(/^ {4}at .*/gm) ?? [];
  const stack = Buffer.from([reason, ...frames].join("\n").slice(0, MAX_STACK_LENGTH)).toString();
  const place = stack.split("\n    at ", 3).slice(1).join();
  const count = (byPlace.get(place)?.count ?? 0) + 1;
  byPlace.delete(place);
  byPlace.set(place, { reason, stack, count, lastAt: new Date().toISOString() });
  if (byPlace.size > MAX_FAULTS) byPlace.delete(byPlace.keys().next().value!);
  if (count > 1) return;
  try {
    log(
      listFaults()
        .map((fault) => `${fault.lastAt} ${fault.stack}\n`)
        .join("\n"),
    );
  } catch {
    // The disk is full, and `doctor` still has the list.
  }
}

/** For `promise.catch`: a failure becomes `value`. */
export function orElse<const T>(value: T): (error: unknown) => T {
  return (error) => {
    noteIfFault(error);
    return value;
  };
}

/** Newest first. Those that were thrown at one place count as one. */
export function listFaults(): Fault[] {
  return [...byPlace.values()].reverse();
}

/** `write` gets the text of the whole list whenever that gains a fault. */
export function logFaultsTo(write: (text: string) => void): void {
  log = write;
}
