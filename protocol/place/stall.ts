// How a client that timed out tells the others to wait only briefly. The native launcher does the same.
import fs from "node:fs";
import type { Endpoint } from "./endpoint.ts";

/** Where there is no room for the `stalled` file, the lock file gets this bit. */
const FLAG = 0o100;
const OWNER_ONLY = 0o600;

function isFlagged({ lock }: Endpoint): boolean {
  return ((fs.statSync(lock, { throwIfNoEntry: false })?.mode ?? 0) & FLAG) !== 0;
}

export function isStalled(endpoint: Endpoint): boolean {
  return fs.existsSync(endpoint.stalled) || isFlagged(endpoint);
}

export function markStalled({ stalled, lock }: Endpoint): void {
  try {
    fs.writeFileSync(stalled, "", { mode: OWNER_ONLY });
  } catch {
    try {
      fs.chmodSync(lock, OWNER_ONLY | FLAG);
    } catch {
      // On a read-only disk the next client waits again.
    }
  }
}

/** For the daemon, which shows by this call that it runs. */
export function clearStallFlag(endpoint: Endpoint): void {
  if (isFlagged(endpoint)) fs.chmodSync(endpoint.lock, OWNER_ONLY);
}
