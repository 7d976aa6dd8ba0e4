import fs from "node:fs";
import { type Bytes, fsPath, isUtf8, toText } from "../../protocol/bytes.ts";
import { messageOf, TgitError } from "../../protocol/errors.ts";
import { runGit } from "../../protocol/git/run-git.ts";
import { repositoryAt, type RepositoryLocation } from "../../protocol/place/repository.ts";
import { stopDaemon } from "../control/start-and-stop.ts";
import { enable } from "../setup/enablement.ts";
import { findEnlistment, resolvePath, SOURCE_FOLDER } from "./enlistment.ts";
import { type MaintenanceMode, setMaintenance } from "./maintenance.ts";
import { enlistments, maintained } from "./repository-list.ts";
import { applySettings } from "./settings.ts";
import { convertIndex } from "./sparse-index.ts";
import { warn } from "./warn.ts";

export interface RegisterOptions {
  readonly maintenance: MaintenanceMode;
  /** Undefined leaves the index as it is. */
  readonly sparseIndex?: boolean | undefined;
}

/** Sets a repository up, or repairs its set-up. Only warnings can follow once it is listed. */
export async function register(
  location: RepositoryLocation,
  { maintenance, sparseIndex }: RegisterOptions,
): Promise<void> {
  const { worktree } = location;
  checkListable(worktree);
  await applySettings(worktree);
  if (sparseIndex !== undefined) await convertIndex(worktree, sparseIndex);
  await enlistments.add(worktree);
  await setMaintenance(worktree, maintenance);
  const monitor = await ownMonitor(worktree);
  // Git's `scalar` writes `true`. The daemon that this started would otherwise hold its watches for good.
  if (monitor === "true") await stopDaemon(location);
  const isChosen = monitor !== undefined && monitor !== "true" && !monitor.includes("fsmonitor--hook");
  if (!isChosen) return enableOrWarn(location);
  warn(`'${toText(worktree)}' keeps its core.fsmonitor of '${toText(monitor)}'; 'tgit enable' replaces it`);
}

export function checkListable(worktree: Bytes): void {
  if (isUtf8(worktree)) return;
  throw new TgitError("UNSUPPORTED", `cannot register '${toText(worktree)}': its path is not UTF-8`);
}

/** Without a daemon, as on a network drive, an enlistment is slower but still works. */
export async function enableOrWarn(location: RepositoryLocation, signal?: AbortSignal): Promise<void> {
  try {
    const chosen = await runGit(["config", "--get", "core.untrackedCache"], { cwd: location.worktree });
    await enable(location, { untrackedCache: chosen.status !== 0 });
  } catch (error) {
    signal?.throwIfAborted();
    warn(`Git will answer by itself in '${toText(location.worktree)}': ${messageOf(error)}`);
  }
}

/** The value of `core.fsmonitor`, if it was set for this repository in particular. */
async function ownMonitor(worktree: Bytes): Promise<Bytes | undefined> {
  const args = ["config", "-z", "--show-scope", "--type=bool-or-str", "--get", "core.fsmonitor"];
  const [scope, value] = (await runGit(args, { cwd: worktree })).stdout.split("\0");
  return scope === "local" || scope === "worktree" ? value : undefined;
}

/** Takes a work tree, which may be gone, off both lists. */
export async function forget(worktree: Bytes): Promise<void> {
  await maintained.remove(worktree);
  await enlistments.remove(worktree);
}

export async function unregister(target: Bytes | undefined): Promise<void> {
  // A named folder whose repository is gone must not stand for a repository around it.
  const directory = target === undefined ? (await findEnlistment()).worktree : resolvePath(target);
  const candidates = repositoryAt(directory) ? [directory] : [resolvePath(`${directory}/${SOURCE_FOLDER}`), directory];
  for (const worktree of candidates) {
    if ((await enlistments.has(worktree)) || (await maintained.has(worktree))) return forget(worktree);
  }
  warn(`'${toText(directory)}' is not a registered enlistment`);
}

/** Goes on past an enlistment that fails. Returns whether none did. */
export async function reconfigureAll(options: RegisterOptions): Promise<boolean> {
  let succeeded = true;
  for (const entry of new Set(await enlistments.entries())) {
    try {
      await reconfigureEntry(entry, options);
    } catch (error) {
      warn(`could not reconfigure '${toText(entry)}': ${messageOf(error)}`);
      succeeded = false;
    }
  }
  return succeeded;
}

async function reconfigureEntry(entry: Bytes, options: RegisterOptions): Promise<void> {
  if (!fs.statSync(fsPath(entry), { throwIfNoEntry: false })) {
    await forget(entry);
    warn(`removed stale scalar.repo '${toText(entry)}'`);
  } else if (repositoryAt(resolvePath(entry))) {
    await register(await findEnlistment(entry), options);
  } else {
    throw new TgitError(
      "NOT_A_REPOSITORY",
      "it is no longer a work tree; 'tgit scalar unregister' takes it off the list",
    );
  }
}
