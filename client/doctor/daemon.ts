import fs from "node:fs";
import type { DaemonInfo } from "../../protocol/wire/calls.ts";
import { checkRuntimeDirectory, type Endpoint, endpointOf } from "../../protocol/place/endpoint.ts";
import { codeOf, messageOf } from "../../protocol/errors.ts";
import { isAtLeast, VERSION } from "../../protocol/installation.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { callDaemon } from "../connection/ask-daemon.ts";
import { lockHolder } from "../control/daemon-process.ts";
import { isEnabled } from "../setup/enablement.ts";
import { LONG_WAIT_MS } from "../connection/limits.ts";
import { count, type Finding, note, ok, problem } from "./finding.ts";
import { isStalled } from "../../protocol/place/stall.ts";
import { checkRuntimeRoom } from "./runtime-directory.ts";

const RESTART = "Run 'tgit fsmonitor--daemon stop', then 'tgit enable'.";
const MIB = 1024 * 1024;

export interface DaemonState {
  readonly info?: DaemonInfo;
  readonly findings: Finding[];
}

/** Never starts a daemon: that would hide why there is none. */
export async function checkDaemon(location: RepositoryLocation): Promise<DaemonState> {
  const endpoint = endpointOf(location.gitDir);
  let room: Finding[] = [];
  try {
    const exists = checkRuntimeDirectory();
    if (exists) room = checkRuntimeRoom();
    // Read first, because any reply removes the file.
    const stalled = exists && isStalled(endpoint);
    const info = await callDaemon(location, "info", {}, { timeoutMs: LONG_WAIT_MS });
    return { info, findings: [...describeRunning(info, stalled), ...room] };
  } catch (error) {
    return { findings: [describeSilent(location, endpoint, error), ...room] };
  }
}

function describeRunning(info: DaemonInfo, stalled: boolean): Finding[] {
  const facts = `process ${info.pid}, ${info.backend} backend, ${Math.round(info.rssBytes / MIB)} MiB`;
  const findings = [
    info.warm
      ? ok("daemon", `The daemon is running (${facts}).`)
      : note("daemon", `The daemon has not finished its first scan (${facts}); until then Git answers.`),
  ];
  if (stalled) findings.push(note("daemon", "A command timed out waiting for the daemon, which answers again now."));
  if (!isAtLeast(info.version, VERSION)) {
    findings.push(note("daemon", `The daemon is version ${info.version}; the next status replaces it by ${VERSION}.`));
  }
  for (const condition of info.problems) {
    // Where the daemon knows a cure, it follows the last semicolon.
    const cut = condition.lastIndexOf("; ");
    const [summary, cure] =
      cut < 0 ? [condition, "mend the cause that it names"] : [condition.slice(0, cut), condition.slice(cut + 2)];
    findings.push(
      problem("daemon", `The daemon reports: ${summary}.`, `${cure.replace(/^./, (first) => first.toUpperCase())}.`),
    );
  }
  if (info.blindDirectories > 0 && info.problems.length === 0) {
    findings.push(note("daemon", `Each status scans ${count(info.blindDirectories, "tree")} that cannot be watched.`));
  }
  return findings;
}

function describeSilent(location: RepositoryLocation, endpoint: Endpoint, error: unknown): Finding {
  if (codeOf(error) === "UNSAFE_ENDPOINT") {
    const cure = "Set TGIT_RUNTIME_DIR to a directory that only you can enter, or remove the one named.";
    return problem("daemon", `tgit will not talk to a daemon: ${messageOf(error)}`, cure);
  }
  const pid = lockHolder(endpoint);
  if (codeOf(error) === "TIMEOUT") {
    return problem("daemon", `The daemon (process ${pid ?? "unknown"}) does not answer, so Git does.`, RESTART);
  }
  if (codeOf(error) !== "NOT_RUNNING") return problem("daemon", `The daemon fails: ${messageOf(error)}`, RESTART);
  if (pid !== undefined)
    return note("daemon", `The daemon (process ${pid}) is starting; until it serves, Git answers.`);

  const failure = lastFailure(endpoint);
  if (failure) {
    const cure = `Mend that, then run 'tgit enable'. The whole record is in '${endpoint.log}'.`;
    return problem("daemon", `No daemon is running, and the last one failed: ${failure}`, cure);
  }
  return note("daemon", `No daemon is running${isEnabled(location) ? "; the next status starts one" : ""}.`);
}

/** A crash adds its stack below the first line. A daemon that starts removes the log. */
function lastFailure({ log }: Endpoint): string | undefined {
  return fs.existsSync(log) ? fs.readFileSync(log, "utf8").split("\n")[0] : undefined;
}
