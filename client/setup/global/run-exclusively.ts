import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { makeRuntimeDirectory, runtimeDirectory } from "../../../protocol/place/endpoint.ts";
import { isAlive } from "../../control/daemon-process.ts";
import { START_TIMEOUT_MS } from "../../control/start-and-stop.ts";

const POLL_MS = 25;
/** Longer than any such work. A killed process leaves its flag, and another may get its id. */
const STALE_MS = 2 * START_TIMEOUT_MS;

const flagOf = (pid: number): string => `${runtimeDirectory()}/turn.${pid}`;

/** The other processes that wait to run, or are running. */
function rivals(): number[] {
  return fs.readdirSync(runtimeDirectory()).flatMap((name) => {
    const pid = Number(/^turn\.(\d+)$/.exec(name)?.[1]);
    if (!pid || pid === process.pid) return [];
    const raisedAt = fs.statSync(flagOf(pid), { throwIfNoEntry: false })?.mtimeMs ?? 0;
    return isAlive(pid) && Date.now() - raisedAt < STALE_MS ? [pid] : [];
  });
}

/**
 * Runs `work` while no other process of the user runs its own. Each raises a flag before it looks, so of two at least
 * one sees the other, and the higher process id gives way. Unlike a lock file, this leaves nothing to break after a kill.
 */
export async function runExclusively<T>(work: () => Promise<T>): Promise<T> {
  makeRuntimeDirectory();
  const flag = flagOf(process.pid);
  const mustGiveWay = (): boolean => rivals().some((pid) => pid < process.pid);
  try {
    for (; ; await sleep(POLL_MS)) {
      if (mustGiveWay()) {
        fs.rmSync(flag, { force: true });
        continue;
      }
      fs.writeFileSync(flag, "");
      if (rivals().length === 0) return await work();
    }
  } finally {
    fs.rmSync(flag, { force: true });
  }
}
