import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Random } from "./random.ts";

export interface FaultTarget {
  readonly pid: number;
  readonly worktree: string;
  readonly random: Random;
}

/** Tracked, so that their directory is watched. Their content never changes. */
export const STORM_FILES = ["storm/a", "storm/b"];

/** Longer than a client waits, so that some freezes end in time and some do not. */
const MAX_FREEZE_MS = 4000;

async function whileFrozen(pid: number, work: () => Promise<void> | void): Promise<void> {
  process.kill(pid, "SIGSTOP");
  try {
    await work();
  } finally {
    process.kill(pid, "SIGCONT");
  }
}

function overflowQueue(worktree: string): void {
  const capacity = Number(fs.readFileSync("/proc/sys/fs/inotify/max_queued_events", "latin1"));
  // The kernel merges an event into the one before it if they are equal, so two files take turns.
  for (let event = 0; event <= capacity; event++) fs.chmodSync(`${worktree}/${STORM_FILES[event % 2]}`, 0o644);
}

export const FAULTS = {
  kill: ({ pid }: FaultTarget): void => void process.kill(pid, "SIGKILL"),
  freeze: ({ pid, random }: FaultTarget): Promise<void> => whileFrozen(pid, () => sleep(random.below(MAX_FREEZE_MS))),
  overflow: ({ pid, worktree }: FaultTarget): Promise<void> => whileFrozen(pid, () => overflowQueue(worktree)),
  "cookie folder deleted": ({ worktree }: FaultTarget): void =>
    fs.rmSync(`${worktree}/.git/fsmonitor--daemon/cookies`, { recursive: true, force: true, maxRetries: 10 }),
};

export type FaultKind = keyof typeof FAULTS;

/** No kill comes after this share of the run, so that one daemon lives long enough to show its memory. */
const KILLING_SHARE = 0.4;

/** `progress` runs from 0 to 1. */
export function chooseFault(random: Random, progress: number): FaultKind {
  if (progress < KILLING_SHARE && random.below(3) > 0) return "kill";
  return random.pick(["freeze", "freeze", "overflow", "overflow", "cookie folder deleted"]);
}
