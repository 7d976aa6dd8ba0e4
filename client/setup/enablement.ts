import { once } from "node:events";
import fs from "node:fs";
import { type Bytes, fromText, fsPath } from "../../protocol/bytes.ts";
import { messageOf } from "../../protocol/errors.ts";
import { type Endpoint, endpointOf } from "../../protocol/place/endpoint.ts";
import { configFiles, gitDirPrefixes, readContent, swapContent } from "../../protocol/git/config-files.ts";
import { gitDirsOf } from "../../protocol/git/hook-hazards.ts";
import { HOOK_ENDING, hookCommand, WITHDRAWN_HOOK } from "../../protocol/git/hook-setting.ts";
import { gitOutput, spawnGit } from "../../protocol/git/run-git.ts";
import { enabledMarker, realPath, type RepositoryLocation } from "../../protocol/place/repository.ts";
import { readValues, writeValues } from "./config-edit.ts";
import { isGloballyEnabled } from "../../protocol/place/global-setup.ts";
import { callDaemon } from "../connection/ask-daemon.ts";
import { unmarkAutomatic } from "../control/automatic-daemons.ts";
import { ensureDaemon, stopEndpoint } from "../control/start-and-stop.ts";
import { readMarker, type Undo, writeMarker } from "./enabled-marker.ts";
import { gitIn } from "../process/git-environment.ts";
import { repairLauncher } from "./launcher/install.ts";
import { optIn } from "./global/switch.ts";
import { borrowers, enabledRepositories, tidy } from "./records.ts";
import { withProgress } from "../process/progress.ts";
import { mendMonitorMarks } from "./index-extensions.ts";
import { clearWrites } from "../control/unfinished-writes.ts";
import { leaveIndex } from "./leave-index.ts";
import { forgetHookHazards, recordHookHazards } from "./hook-hazards.ts";

export interface EnableOptions {
  /** False leaves `core.untrackedCache` as it is. */
  readonly untrackedCache?: boolean;
}

const CACHE_KEY = "core.untrackedCache";
const VERSION_KEY = "core.fsmonitorHookVersion";
const HOOK_KEY = "core.fsmonitor";
/** The first scan of millions of files on a cold disk. */
const WARM_TIMEOUT_MS = 30 * 60_000;

export function isEnabled(location: RepositoryLocation): boolean {
  return fs.existsSync(fsPath(enabledMarker(location)));
}

/** The hook comes last, so that Git never calls it with another protocol version. */
function settings(): [key: string, value: Bytes][] {
  return [
    [CACHE_KEY, "true"],
    [VERSION_KEY, "2"],
    [HOOK_KEY, fromText(hookCommand())],
  ];
}

/** Whether `values` are what `enable` wrote, here or in an installation that has since moved. */
function areOurs(key: string, wanted: Bytes, values: readonly Bytes[] = []): boolean {
  const [value = ""] = values;
  if (values.length !== 1) return false;
  return value === WITHDRAWN_HOOK || (key === HOOK_KEY ? value.endsWith(HOOK_ENDING) : value === wanted);
}

async function configure(location: RepositoryLocation, { untrackedCache = true }: EnableOptions): Promise<void> {
  const records = readMarker(location);
  const isUnsafe = await recordHookHazards(location);
  const valueFor = (key: string, wanted: Bytes): Bytes => (isUnsafe && key !== VERSION_KEY ? WITHDRAWN_HOOK : wanted);
  for (const name of configFiles(location)) {
    const file = `${location.commonDir}/${name}`;
    const [content, current, earlier] = [readContent(file), await readValues(file), records[name]];
    const values = { ...earlier?.values };
    const changes = settings().filter(([key, wanted]) => {
      const found = current.get(key.toLowerCase());
      if ((!found && name !== "config") || (key === CACHE_KEY && !untrackedCache)) return false;
      if (!areOurs(key, wanted, found)) values[key] = found ?? [];
      return found?.length !== 1 || found[0] !== valueFor(key, wanted);
    });
    if (changes.length === 0) continue;
    // Recorded before the change, so that an interrupted `enable` can be undone.
    records[name] = { values };
    writeMarker(location, records);
    for (const [key, wanted] of changes) await writeValues(file, key, [valueFor(key, wanted)]);
    const before = !earlier ? content : earlier.after === content ? earlier.before : undefined;
    if (before !== undefined && !before.includes(HOOK_ENDING))
      records[name] = { values, before, after: readContent(file) };
  }
  writeMarker(location, records);
}

async function restore(file: Bytes, undo: Undo | undefined): Promise<void> {
  if (undo?.before !== undefined && undo.after !== undefined && swapContent(file, undo.after, undo.before)) return;
  const current = await readValues(file);
  for (const [key, wanted] of settings().reverse()) {
    // A key with no record had the wanted value before, and has it still unless the daemon has turned it off.
    const unrecorded = current.get(key.toLowerCase())?.[0] === WITHDRAWN_HOOK ? [wanted] : undefined;
    const earlier = undo?.values[key] ?? (key === HOOK_KEY ? [] : unrecorded);
    // A value that the user has chosen since stays.
    if (earlier && areOurs(key, wanted, current.get(key.toLowerCase()))) await writeValues(file, key, earlier);
  }
}

/** Has Git store a token and its untracked cache. With `index.lock` held it stores nothing, and its next run does. */
async function primeIndex(location: RepositoryLocation): Promise<void> {
  // The first run's token marks Git's untracked cache as stale, and the second run rebuilds that cache.
  for (let run = 0; run < 2; run++)
    await once(spawnGit(["status", "--porcelain", "--ignore-submodules"], "ignore", gitIn(location)), "close");
}

function endpointsOf(location: RepositoryLocation): Endpoint[] {
  return gitDirPrefixes(location).map((prefix) => endpointOf(realPath(`${location.commonDir}/${prefix}`)));
}

/** Puts the repository on the list of enabled ones, and this work tree's daemon outside `tgit.maxDaemons`. */
function remember(location: RepositoryLocation): void {
  unmarkAutomatic(endpointOf(location.gitDir));
  optIn(location);
  try {
    enabledRepositories.add(location.commonDir, location.worktree);
  } catch (error) {
    process.stderr.write(`warning: 'tgit enable --list' will not show this repository: ${messageOf(error)}\n`);
  }
}

/** Sets up the hook and Git's untracked cache, or repairs them, and returns with the daemon warm. */
export async function enable(location: RepositoryLocation, options: EnableOptions = {}): Promise<void> {
  // Nothing is written to a repository that Git refuses, as it does one of dubious ownership.
  await gitOutput(["rev-parse", "--git-dir"], gitIn(location));
  await mendMonitorMarks(location.gitDir);
  repairLauncher();
  const wasEnabled = isEnabled(location);
  try {
    await configure(location, options);
    await withProgress("Starting the daemon", () => ensureDaemon(location));
  } catch (error) {
    if (!wasEnabled) await unconfigure(location).catch(() => {});
    throw error;
  }
  remember(location);
  await withProgress("Preparing Git's index", () => primeIndex(location));
  const warm = (): Promise<unknown> => callDaemon(location, "info", { warm: true }, { timeoutMs: WARM_TIMEOUT_MS });
  await withProgress("Scanning the work tree", warm);
}

async function unconfigure(location: RepositoryLocation): Promise<void> {
  const records = readMarker(location);
  for (const name of configFiles(location)) await restore(`${location.commonDir}/${name}`, records[name]);
  fs.rmSync(fsPath(enabledMarker(location)), { force: true });
  forgetHookHazards(location);
}

/** Restores the earlier settings, and stops the daemons of all the repository's worktrees. */
export async function disable(location: RepositoryLocation): Promise<{ wasEnabled: boolean; daemons: number }> {
  const wasEnabled = isEnabled(location) || readContent(`${location.commonDir}/config`).includes(HOOK_ENDING);
  // In this order, because the hook would start a daemon again.
  await unconfigure(location);
  const borrowed = (gitDir: Bytes): boolean =>
    isGloballyEnabled() || borrowers.list().some(([each]) => each === gitDir);
  const stopped = await Promise.all(endpointsOf(location).map(stopEndpoint));
  for (const gitDir of gitDirsOf(location)) {
    const hasUsedTgit = wasEnabled || borrowed(gitDir);
    if (!hasUsedTgit) clearWrites(gitDir);
    await (hasUsedTgit ? leaveIndex : mendMonitorMarks)(gitDir);
  }
  enabledRepositories.remove(location.commonDir);
  tidy();
  return { wasEnabled, daemons: stopped.filter(Boolean).length };
}
