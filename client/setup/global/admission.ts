import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { fromText, fsPath, splitRecords } from "../../../protocol/bytes.ts";
import { gitOutput } from "../../../protocol/git/run-git.ts";
import { type Endpoint, endpointOf } from "../../../protocol/place/endpoint.ts";
import { describeFileSystem } from "../../../protocol/place/file-system.ts";
import { isListening } from "../../../protocol/place/is-listening.ts";
import { isUsersOwn, type RepositoryLocation } from "../../../protocol/place/repository.ts";
import {
  disabledMarker,
  entriesIn,
  isGateStale,
  isGloballyEnabled,
  sharedIndexIn,
  turnAway,
} from "../../connection/global-gate.ts";
import { launch } from "../../connection/launch-daemon.ts";
import type { StartRequest } from "../../connection/start-requests.ts";
import { automaticDaemons, idleAmong, markAutomatic } from "../../control/automatic-daemons.ts";
import { lockHolder, waitForExit } from "../../control/daemon-process.ts";
import { awaitReport, START_TIMEOUT_MS, stopEndpoint } from "../../control/start-and-stop.ts";
import { gitIn } from "../../process/git-environment.ts";
import { DEFAULTS, type GlobalSettings, readGlobalSettings } from "./settings.ts";
import { runExclusively } from "./run-exclusively.ts";
import { writeGate } from "./write-gate.ts";

const POLL_MS = 10;

async function countFiles(location: RepositoryLocation): Promise<number> {
  if (!sharedIndexIn(location.gitDir)) return entriesIn(`${location.gitDir}/index`);
  return splitRecords(await gitOutput(["-c", "core.fsmonitor=", "ls-files", "-z"], gitIn(location))).length;
}

function isOptedOut(location: RepositoryLocation): boolean {
  return fs.existsSync(fsPath(disabledMarker(location)));
}

/** Why the global set-up leaves a repository to Git, if it does. Throws where Git refuses the repository. */
export async function whyLeftToGit(
  location: RepositoryLocation,
  settings: GlobalSettings,
): Promise<string | undefined> {
  if (isOptedOut(location)) return "'tgit disable' has opted it out";
  if (!isUsersOwn(location)) return "it is another user's";
  const remote = [location.worktree, location.gitDir].map(describeFileSystem).find((each) => each.remote);
  if (remote) return `it is on ${remote.type}, where files can change with no event`;
  await gitOutput(["rev-parse", "--show-toplevel"], gitIn(location));
  const files = await countFiles(location);
  return files < settings.minFiles ? `it has ${files} of the ${settings.minFiles} files of tgit.minFiles` : undefined;
}

/** The daemons that must stop before one more starts, or undefined if too few of them are idle. */
export async function findRoom({ maxDaemons, yieldAfter }: GlobalSettings): Promise<Endpoint[] | undefined> {
  const running = automaticDaemons();
  const excess = running.length + 1 - maxDaemons;
  if (excess <= 0) return [];
  const idle = await idleAmong(running, yieldAfter);
  return idle.length < excess ? undefined : idle.slice(0, excess);
}

/** Returns once the daemon holds its endpoint or has ended. Its first scan need not hold up the next repository. */
async function startAutomatic(location: RepositoryLocation, endpoint: Endpoint): Promise<void> {
  const report = launch(location, false);
  const ended = awaitReport(location, report, START_TIMEOUT_MS).catch(() => {});
  while (!report.destroyed && lockHolder(endpoint) === undefined) await sleep(POLL_MS);
  markAutomatic(endpoint);
  report.destroy();
  await ended;
}

async function startIfRoom(
  location: RepositoryLocation,
  settings: GlobalSettings,
  isCandidate: boolean,
): Promise<void> {
  const endpoint = endpointOf(location.gitDir);
  // Each of these may have changed during the wait for the other processes. Stopping a daemon withdraws the request for one.
  if (!fs.existsSync(endpoint.starting) || (isCandidate && (!isGloballyEnabled() || isOptedOut(location)))) return;
  if (await isHeldForGood(endpoint)) return;
  const yielding = await findRoom(settings);
  if (!yielding) return;
  await Promise.all(yielding.map(stopEndpoint));
  await startAutomatic(location, endpoint);
}

/** A client also asks for a daemon when the last one is on its way out, and may hold the endpoint a moment longer. */
async function isHeldForGood(endpoint: Endpoint): Promise<boolean> {
  const pid = lockHolder(endpoint);
  return pid !== undefined && ((await isListening(fromText(endpoint.socket))) || !(await waitForExit(pid)));
}

/** Starts a daemon if there is room for one, and if the repository is enabled or the global set-up covers it. */
export async function admit(
  location: RepositoryLocation,
  { isCandidate }: Pick<StartRequest, "isCandidate">,
): Promise<void> {
  if (!isCandidate) {
    // Where Git cannot read the config, the daemon fails too, and leaves the cause for `tgit doctor`.
    const settings = await readGlobalSettings(location.worktree).catch(() => DEFAULTS);
    return runExclusively(() => startIfRoom(location, settings, false));
  }
  if (isGateStale()) await runExclusively(async () => isGateStale() && (await writeGate()));
  // Otherwise the client's claim stays, and spaces out the attempts for a repository that is refused.
  if (turnAway(location)) return fs.rmSync(endpointOf(location.gitDir).starting, { force: true });
  const settings = await readGlobalSettings(location.worktree);
  if (!(await whyLeftToGit(location, settings))) await runExclusively(() => startIfRoom(location, settings, true));
}
