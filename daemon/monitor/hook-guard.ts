import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { type HookHazard, recordedHazards, recordHazard } from "../../protocol/git/hook-hazards.ts";
import { HOOK_ENDING, WITHDRAWN_HOOK } from "../../protocol/git/hook-setting.ts";
import { recallLoans } from "../../protocol/git/lent-config.ts";
import { gitHas, UNKNOWN_VERSION } from "../../protocol/git/versions.ts";
import { enabledMarker } from "../../protocol/place/repository.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { trace } from "../diagnostics/trace.ts";
import { type Config, parseBoolean } from "../git/config/config.ts";
import { switchHook } from "../git/config/switch-hook.ts";
import { isBeingRemoved } from "../git/being-removed.ts";
import { hasAssumedUnchanged } from "../git/index/special-entries.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { hasStoppedPicks } from "../git/stopped-picks.ts";
import { processStatus } from "../system/process-status.ts";
import type { Asker } from "./git-queries.ts";

/** How often the guard looks whether a command that marks files has ended. A process's end sends no event. */
const MARKER_POLL_MS = 100;
const REVIEW_DELAY_MS = 2;
/** Long enough for a Git that has written the index to end, and for the last steps of the transaction that started it. */
const DELAY_FOR_STEPS_MS = 25;
/**
 * A `git config` fails if the daemon holds the config's lock just then. So the hook comes back in a pause between
 * commands, or when there has been none for long.
 */
const PAUSE = { lengthMs: 100, maxWaitMs: 2000 };

const isSet = (config: Config, key: string): boolean =>
  config.raw(key) !== undefined && parseBoolean(config.raw(key) as Bytes | null) !== false;

/** Whether a command may leave assume-unchanged entries. Git takes any unambiguous start of an option's name. */
export function marksAssumedUnchanged([name, ...args]: readonly Bytes[], config: Config): boolean {
  return isSet(config, "core.ignorestat") || (name === "update-index" && args.some((arg) => arg.startsWith("--as")));
}

/**
 * Turns the hook off while Git would go wrong whatever the reply, and on again afterwards. tgit's own commands stay
 * fast meanwhile, and `tgit disable` restores the earlier setting.
 */
export class HookGuard {
  readonly #files: RepositoryFiles;
  /** The running Gits that are about to write assume-unchanged entries. */
  readonly #markingGits = new Set<number>();
  #queue: Promise<void> = Promise.resolve();
  #isReviewDue = false;
  #poll: NodeJS.Timeout | undefined;
  #changedAt = -Infinity;
  /** Since when the hook could have been put back. */
  #safeSince: number | undefined;

  constructor(files: RepositoryFiles) {
    this.#files = files;
  }

  /** Why a Git of this version is not safe with a monitor here, by the last refresh of Git's files. */
  hazardFor(version: string): HookHazard | undefined {
    const { index, config } = this.#files.current();
    if (this.#markingGits.size > 0 || marksAssumedUnchanged([], config) || hasAssumedUnchanged(index))
      return "assume-unchanged";
    if (this.#files.isWrongAboutCase()) return "ignore-case";
    if (hasStoppedPicks(this.#files.location)) return "stopped-picks";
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
    this.#queue = this.#queue
      .then(() => this.#review(version))
      .catch((error) => {
        noteIfFault(error);
        trace(`hook guard: ${error}`);
      });
    return this.#queue;
  }

  /**
   * For a change in the git directory. Git makes several in a row. The review is not put off while a Git is at work: it
   * reads the new index while that Git does, and so spares its next call of the hook the wait.
   */
  noteChange(expectsStep = false): void {
    this.#changedAt = performance.now();
    if (this.#isReviewDue) return;
    this.#isReviewDue = true;
    const review = (): void => {
      this.#isReviewDue = false;
      void this.review();
    };
    setTimeout(review, expectsStep ? DELAY_FOR_STEPS_MS : REVIEW_DELAY_MS);
  }

  async #review(version: string): Promise<void> {
    const files = this.#files;
    const { location } = files;
    // Before the index is read: what a Git that has ended wrote is in it.
    const ended = [...this.#markingGits].filter((pid) => processStatus(pid)?.isExiting ?? true);
    await files.refresh();
    for (const pid of ended) this.#markingGits.delete(pid);
    clearTimeout(this.#poll);
    if (this.#markingGits.size > 0) this.#reviewIn(MARKER_POLL_MS);

    const hazard = this.hazardFor(version);
    if (hazard) recallLoans(location.gitDir, ["lent", "relayed"]);
    await this.#followHazard(hazard, files.current().config.raw("core.fsmonitor"));
  }

  async #followHazard(hazard: HookHazard | undefined, setting: Bytes | null | undefined): Promise<void> {
    const { git, location } = this.#files;
    const isOff = setting === WITHDRAWN_HOOK && fs.existsSync(fsPath(enabledMarker(location)));
    const safeSince = this.#safeSince ?? performance.now();
    this.#safeSince = undefined;
    if (!isOff && !setting?.endsWith(HOOK_ENDING)) return;
    if ((!hazard && !isOff) || isBeingRemoved(location)) return;
    recordHazard(location.gitDir, hazard);
    const isSafe = (): boolean => recordedHazards(location).length === 0;
    if (isOff && !isSafe()) return;
    if (isOff) {
      const waitMs = Math.min(this.#changedAt + PAUSE.lengthMs, safeSince + PAUSE.maxWaitMs) - performance.now();
      if (waitMs > 0) {
        this.#safeSince = safeSince;
        return this.#reviewIn(waitMs);
      }
      await switchHook(git, location, true);
    }
    // Another worktree's daemon may have found the hook still off a moment ago.
    if (!isSafe()) await switchHook(git, location, false);
  }

  #reviewIn(delayMs: number): void {
    this.#poll = setTimeout(() => void this.review(), delayMs);
  }
}
