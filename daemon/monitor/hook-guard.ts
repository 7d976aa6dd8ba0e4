import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { type HookHazard, recordedHazards, recordHazard } from "../../protocol/git/hook-hazards.ts";
import { HOOK_ENDING, WITHDRAWN_HOOK } from "../../protocol/git/hook-setting.ts";
import { recallLoan } from "../../protocol/git/lent-config.ts";
import { gitHas, UNKNOWN_VERSION } from "../../protocol/git/versions.ts";
import { enabledMarker, type RepositoryLocation } from "../../protocol/place/repository.ts";
import { trace } from "../diagnostics/trace.ts";
import { type Config, parseBoolean } from "../git/config/config.ts";
import { switchHook } from "../git/config/switch-hook.ts";
import { isBeingRemoved } from "../git/being-removed.ts";
import { mayHaveHookAfterCommit } from "../git/hooks.ts";
import { specialEntriesOf } from "../git/index/special-entries.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { lstat } from "../system/disk.ts";
import { processStatus } from "../system/process-status.ts";
import type { Asker } from "./git-queries.ts";

/** How often the guard looks whether a command that marks files has ended. A process's end sends no event. */
const MARKER_POLL_MS = 100;
const REVIEW_DELAY_MS = 2;
const POSTPONED_MS = 10;

const isSet = (config: Config, key: string): boolean =>
  config.raw(key) !== undefined && parseBoolean(config.raw(key) as Bytes | null) !== false;

/** Whether a command may leave assume-unchanged entries. Git takes any unambiguous start of an option's name. */
export function marksAssumedUnchanged([name, ...args]: readonly Bytes[], config: Config): boolean {
  return isSet(config, "core.ignorestat") || (name === "update-index" && args.some((arg) => arg.startsWith("--as")));
}

/**
 * To go on after a stop, Git reads the index, has another Git commit, and then stores the index that it read if any entry
 * has been marked valid since. Only a hook that runs after that commit can have staged something meanwhile.
 */
function mayOverwriteHooksWork(location: RepositoryLocation, config: Config): boolean {
  const has = (name: string): boolean => lstat(`${location.gitDir}/${name}`) !== undefined;
  const isStopped = has("rebase-merge/stopped-sha") || (has("sequencer") && has("MERGE_MSG"));
  return isStopped && mayHaveHookAfterCommit(location, config);
}

/**
 * Turns the hook off while Git would go wrong whatever the reply, and on again afterwards. tgit's own commands stay
 * fast meanwhile, and `tgit disable` restores the earlier setting.
 */
export class HookGuard {
  readonly #files: RepositoryFiles;
  readonly #isPostponed: () => boolean;
  /** The running Gits that are about to write assume-unchanged entries. */
  readonly #markingGits = new Set<number>();
  #turn: Promise<void> = Promise.resolve();
  #soon: NodeJS.Timeout | undefined;
  #poll: NodeJS.Timeout | undefined;

  /** While `isPostponed`, only a call of the hook leads to a review. */
  constructor(files: RepositoryFiles, isPostponed: () => boolean) {
    this.#isPostponed = isPostponed;
    this.#files = files;
  }

  /** Why a Git of this version is not safe with a monitor here, by the last refresh of Git's files. */
  hazardFor(version: string): HookHazard | undefined {
    const { index, config } = this.#files.current();
    if (this.#markingGits.size > 0 || marksAssumedUnchanged([], config) || specialEntriesOf(index).hasAssumedUnchanged)
      return "assume-unchanged";
    if (this.#files.isWrongAboutCase()) return "ignore-case";
    if (mayOverwriteHooksWork(this.#files.location, config)) return "stopped-picks";
    const isSplit = index.extensions.has("link") || isSet(config, "core.splitindex");
    // The Git that had the hook turned off may come again, and can no longer make itself known.
    const mayBeOld =
      config.raw("core.fsmonitor") === WITHDRAWN_HOOK ||
      (version !== UNKNOWN_VERSION && gitHas(version, "damagesSplitIndex"));
    return isSplit && mayBeOld ? "split-index" : undefined;
  }

  /** Git waits for its reply until this resolves, so the command after it already runs with no hook. */
  noteCall({ version, command, overrides = [], pid }: Asker): Promise<void> {
    const config = this.#files.snapshot?.config.with(overrides);
    if (pid !== undefined && config && marksAssumedUnchanged(command, config)) this.#markingGits.add(pid);
    return this.review(version);
  }

  /** Brings the setting in line with Git's files. Never rejects: the next change or call tries again. */
  review(version = UNKNOWN_VERSION): Promise<void> {
    this.#turn = this.#turn.then(() => this.#review(version)).catch((error) => trace(`hook guard: ${error}`));
    return this.#turn;
  }

  /** For a change in the git directory. Git makes several in a row. */
  reviewSoon(delayMs: number = REVIEW_DELAY_MS): void {
    if (this.#soon) return;
    this.#soon = setTimeout(() => {
      this.#soon = undefined;
      if (this.#isPostponed()) this.reviewSoon(POSTPONED_MS);
      else void this.review();
    }, delayMs);
  }

  async #review(version: string): Promise<void> {
    const files = this.#files;
    const { git, location } = files;
    // Before the index is read: what a Git that has ended wrote is in it.
    const ended = [...this.#markingGits].filter((pid) => processStatus(pid)?.isExiting ?? true);
    await files.refresh();
    for (const pid of ended) this.#markingGits.delete(pid);
    clearTimeout(this.#poll);
    if (this.#markingGits.size > 0) this.#poll = setTimeout(() => void this.review(), MARKER_POLL_MS);

    const hazard = this.hazardFor(version);
    if (hazard) recallLoan(location.gitDir, "lent");
    const setting = files.current().config.raw("core.fsmonitor");
    const isOff = setting === WITHDRAWN_HOOK && fs.existsSync(fsPath(enabledMarker(location)));
    if (!isOff && !setting?.endsWith(HOOK_ENDING)) return;
    if ((!hazard && !isOff) || isBeingRemoved(location)) return;
    recordHazard(location.gitDir, hazard);
    const isSafe = (): boolean => recordedHazards(location).length === 0;
    if (isOff && !isSafe()) return;
    if (isOff) await switchHook(git, location, true);
    // Another worktree's daemon may have found the hook still off a moment ago.
    if (!isSafe()) await switchHook(git, location, false);
  }
}
