import fs from "node:fs";
import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { DaemonInfo } from "../../protocol/wire/calls.ts";
import { checkRuntimeDirectory, type Endpoint, endpointOf } from "../../protocol/place/endpoint.ts";
import { codeOf, TgitError } from "../../protocol/errors.ts";
import { isAtLeast, VERSION } from "../../protocol/installation.ts";
import type { LaunchReport } from "../../protocol/wire/launch.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { callDaemon, callEndpoint } from "../connection/ask-daemon.ts";
import { launch } from "../connection/launch-daemon.ts";
import { lockHolder, terminate, waitForExit } from "./daemon-process.ts";
import { quitGitDaemon } from "./git-daemon.ts";
import { LONG_WAIT_MS } from "../connection/limits.ts";

/** Git's default for `fsmonitor.startTimeout`. */
export const START_TIMEOUT_MS = 60_000;

export interface StartOptions {
  readonly serveGit: boolean;
  readonly timeoutMs?: number;
}

/** Resolves once a launched daemon reports that it serves. */
export async function awaitReport(location: RepositoryLocation, stream: Readable, timeoutMs: number): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const line = await new Promise<string>((resolve, reject) => {
    let text = "";
    const timeOut = () => reject(new TgitError("TIMEOUT", "daemon not online yet"));
    timer = setTimeout(timeOut, Math.min(timeoutMs, 2 ** 31 - 1));
    stream.setEncoding("utf8").on("data", (chunk: string) => (text += chunk).endsWith("\n") && resolve(text));
    stream.on("error", () => resolve("")).on("close", () => resolve(""));
  }).finally(() => {
    clearTimeout(timer);
    stream.destroy();
  });
  if (!line) throw new TgitError("START_FAILED", `daemon terminated; see '${endpointOf(location.gitDir).log}'`);
  const report = JSON.parse(line) as LaunchReport;
  if (!report.serving) throw new TgitError(report.code, report.message);
}

/** Starts a detached daemon and waits until it serves. Throws `ALREADY_RUNNING` if there is one. */
export async function startDaemon(location: RepositoryLocation, options: StartOptions): Promise<void> {
  await awaitReport(location, launch(location, options.serveGit), options.timeoutMs ?? START_TIMEOUT_MS);
}

/** The daemon's state, or undefined if none listens. One from before an upgrade is stopped. */
export async function currentDaemon(location: RepositoryLocation, timeoutMs?: number): Promise<DaemonInfo | undefined> {
  try {
    const info = await callDaemon(location, "info", {}, { timeoutMs });
    if (isAtLeast(info.version, VERSION)) return info;
    await stopEndpoint(endpointOf(location.gitDir));
  } catch (error) {
    // A daemon that is on its way out cuts its connections.
    if (codeOf(error) !== "NOT_RUNNING" && codeOf(error) !== "PROTOCOL") throw error;
  }
  return undefined;
}

/** Returns once a daemon of this version or a later one serves, whoever started it. */
export async function ensureDaemon(location: RepositoryLocation): Promise<DaemonInfo> {
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (Date.now() < deadline) {
    try {
      const info = await currentDaemon(location, LONG_WAIT_MS);
      if (info) return info;
      await startDaemon(location, { serveGit: false, timeoutMs: deadline - Date.now() });
    } catch (error) {
      // Another client's daemon holds the endpoint and does not serve yet.
      if (codeOf(error) !== "ALREADY_RUNNING" && codeOf(error) !== "TIMEOUT") throw error;
      await sleep(20);
    }
  }
  throw new TgitError("TIMEOUT", "the daemon does not answer; end it with 'tgit fsmonitor--daemon stop'");
}

/** Ends the daemon at an endpoint, even a frozen one. Returns whether there was one. */
export async function stopEndpoint(endpoint: Endpoint): Promise<boolean> {
  if (!checkRuntimeDirectory()) return false;
  // This withdraws a request for a daemon that has not started yet.
  fs.rmSync(endpoint.starting, { force: true });
  // Not the id in the reply: that of a daemon in a container names another process here.
  const pid = lockHolder(endpoint);
  const stopping = callEndpoint({ endpoint, worktree: "" }, "stop", {}, { timeoutMs: LONG_WAIT_MS });
  const stopped = await stopping.catch(() => undefined);
  if (pid === undefined && !stopped) return false;
  if (pid !== undefined && (!stopped || !(await waitForExit(pid)))) await terminate(pid);
  for (const file of [endpoint.stalled, endpoint.starting]) fs.rmSync(file, { force: true });
  return true;
}

/** Ends the work tree's daemon, and Git's own if that runs. Returns whether there was either. */
export async function stopDaemon(location: RepositoryLocation): Promise<boolean> {
  const stoppedOurs = await stopEndpoint(endpointOf(location.gitDir));
  return (await quitGitDaemon(location)) || stoppedOurs;
}
