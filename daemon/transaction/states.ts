/**
 * The states of a transaction. docs/internals/transaction.md explains them, and numbers the invariants.
 *
 * | state | Git | `index.lock` | the cone | the real index |
 * | --- | --- | --- | --- | --- |
 * | laid out | is not started | free | free | as planned |
 * | running | works | held | held | may be behind Git's |
 * | unlocked | works, and is not expected to write | free | held | up to date |
 * | paused | waits for a program | held only if Git holds its own | free | up to date |
 * | lent | waits for a hook of `commit` | held, and is a whole index | free | up to date |
 * | shut out | works, and fails if it writes | another Git's | either | up to date |
 * | abandoned | has ended, and so has its client | as it was left | as it was left | may be behind Git's |
 * | over | | free | free | up to date, or the user has been told |
 */
import type { Bytes } from "../../protocol/bytes.ts";
import { lstat } from "../system/disk.ts";
import { isInUse } from "./exclusion.ts";
import { FILES, type Phase, readRecord } from "./record.ts";

export type State = "laid-out" | Phase | "abandoned" | "over";

/** A client takes a transaction up within this time, or has given the daemon up. */
const CLAIM_MS = 5000;

const GOING_ON = ["running", "unlocked", "shut-out"] as const;
const MAKING_WAY = ["paused", "lent"] as const;

/** For each state, those that can follow it. The methods of `Transaction` are named beside them. */
export const TRANSITIONS: Readonly<Record<State, readonly State[]>> = {
  // The launcher's claim.
  "laid-out": ["running", "unlocked", "abandoned", "over"],
  // `catchUp`, `pause`, `finish`.
  running: ["unlocked", ...MAKING_WAY, "abandoned", "over"],
  unlocked: [...MAKING_WAY, "abandoned", "over"],
  "shut-out": [...MAKING_WAY, "abandoned", "over"],
  // `resume`, `finish`. A pause that was cut short is done again.
  paused: [...GOING_ON, "lent", "abandoned", "over"],
  lent: [...GOING_ON, "abandoned", "over"],
  // `finish`.
  abandoned: ["over"],
  over: [],
};

export function checkTransition(from: State, to: State): void {
  if (from !== to && !TRANSITIONS[from].includes(to)) throw new RangeError(`a transaction that is ${from} is ${to}`);
}

/** Goes by the folder alone. Whoever works for a transaction has its file `running` locked, and gives that a size. */
export function stateOf(directory: Bytes): State {
  if (!lstat(directory)) return "over";
  const file = `${directory}/${FILES.running}`;
  const running = lstat(file);
  if (running?.size === 0 && Math.abs(Date.now() - running.mtimeMs) < CLAIM_MS) return "laid-out";
  if (!isInUse(file)) return "abandoned";
  return readRecord(directory)?.progress.phase ?? "over";
}
