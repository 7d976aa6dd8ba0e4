import type { Incident, RescanReason } from "../../protocol/wire/calls.ts";
import { count, type Finding, note, ok, problem } from "./finding.ts";

/** A rescan with a cure needs mending once it has happened this often, and as recently as this. */
const REPEATED = 3;
const RECENT_MS = 60 * 60 * 1000;

const RESCANS: Readonly<Record<RescanReason, { readonly meaning: string; readonly cure?: string }>> = {
  "foreign-token": { meaning: "Git asked with a token from before this daemon started, as it does once after a start" },
  "journal-full": { meaning: "more had changed since Git last asked than the journal keeps" },
  "mount-changed": { meaning: "a file system was mounted or unmounted" },
  "root-replaced": { meaning: "the git directory was replaced" },
  flush: { meaning: "a client asked for it" },
  overflow: {
    meaning: "files changed faster than the system could report them",
    cure: "On Linux, raise the sysctl fs.inotify.max_queued_events. If a build caused it, ignore the folders that it writes to.",
  },
  "backend-error": {
    meaning: "the system's file watcher failed",
    cure: "Restart the daemon with 'tgit fsmonitor--daemon stop' and 'tgit enable'.",
  },
  "cookie-timeout": {
    meaning: "the system did not report the daemon's own test file in time",
    cure: "Check whether the machine is overloaded, and keep the repository on a local disk.",
  },
  "cookie-unwritable": {
    meaning: "the daemon could not write its test file in the git directory",
    cure: "Free some space on the disk, or make the git directory writable.",
  },
  "no-events": {
    meaning: "the backend in use cannot prove that it has seen every change",
    cure: "Keep the repository on a local disk, and leave tgit.backend unset.",
  },
};

export function checkRescans(rescans: readonly Incident[], now = Date.now()): Finding[] {
  if (rescans.length === 0) return [ok("rescans", "Nothing has forced a rescan since the daemon started.")];
  return rescans.map((incident) => {
    // A newer daemon may have reasons that this client has not heard of.
    const known = Object.hasOwn(RESCANS, incident.reason) ? RESCANS[incident.reason as RescanReason] : undefined;
    const cause = known ? `${known.meaning} (${incident.reason})` : incident.reason;
    const summary = `${count(incident.count, "rescan")}, ${lastTime(incident, now)}: ${cause}.`;
    const persists = incident.count >= REPEATED && now - Date.parse(incident.lastAt) < RECENT_MS;
    return known?.cure && persists ? problem("rescans", summary, known.cure) : note("rescans", summary, known?.cure);
  });
}

export function lastTime({ lastAt }: Incident, now: number): string {
  const minutes = Math.floor((now - Date.parse(lastAt)) / 60_000);
  if (minutes < 1) return "the last just now";
  return `the last ${minutes < 120 ? count(minutes, "minute") : count(Math.floor(minutes / 60), "hour")} ago`;
}
