import type { Bytes } from "../../../protocol/bytes.ts";
import { takesPaths } from "../../../protocol/git/flaws.ts";
import { HOOK_ENDING } from "../../../protocol/git/hook-setting.ts";
import { isUnderGlobalSetup, noteBorrower } from "../../../protocol/place/global-setup.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";
import type { Config } from "../../git/config/config.ts";
import { hasStoppedPicks } from "../../git/stopped-picks.ts";
import { handOffCodeOf, HandOffToScan } from "../../hand-off.ts";
import { type HookGuard, marksAssumedUnchanged } from "../../monitor/hook-guard.ts";
import { isOvertakenByHook, outlivesReply, type Place } from "../../monitor/late-writes.ts";
import type { Monitor } from "../../monitor/monitor.ts";
import type { StatusService } from "../../status/status-service.ts";
import type { Invocation } from "../invocation.ts";
import { touchedIn } from "../refresh/pending-refresh.ts";
import { refreshRunsPrograms, storeStatus } from "../refresh/store-status.ts";
import { offerLoan, type Terms } from "./loan-files.ts";
import { SocketLoan, writesInGitDirectory } from "./socket-loan.ts";
import { listsWithoutStoring, Primer } from "./primer.ts";

/** These read the index and compare few files or none, so the hook would only cost them a process. */
const LOOK_AT_FEW_FILES = new Set(["blame", "cat-file", "check-attr", "check-ignore", "diff-tree", "grep", "show"]);

/** Git looks at so many files in the time that it takes to run the hook. */
const FEW_ENTRIES = 1000;

/** A diff of the index with a commit. The monitor would cost it a process, and a pass over every entry. */
function comparesNoFiles([name, ...args]: readonly Bytes[]): boolean {
  const options = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  return (name === "diff" || name === "diff-index") && options.some((arg) => arg === "--cached" || arg === "--staged");
}

/** Decides whether a Git that runs on the real index has the monitor. */
export class Lender {
  readonly #monitor: Monitor;
  readonly #guard: HookGuard;
  readonly #status: StatusService;
  readonly #primer: Primer;
  readonly #socket: SocketLoan;

  constructor(monitor: Monitor, guard: HookGuard, status: StatusService) {
    this.#monitor = monitor;
    this.#guard = guard;
    this.#status = status;
    this.#primer = new Primer(monitor, () => this.#mayPrime());
    this.#socket = new SocketLoan(monitor.files);
  }

  /**
   * The `-c` value for a client's Git. Undefined, also in any doubt, leaves it to its config. `cause` is the error for
   * which the command is handed off.
   */
  async settingFor(invocation: Invocation, deadline: number, cause?: unknown): Promise<Bytes | undefined> {
    const { environment, overrides, command, args } = invocation;
    const { files } = this.#monitor;
    if (LOOK_AT_FEW_FILES.has(command) || overrides.some(([key]) => key.startsWith("include"))) return undefined;
    // On another index, the monitor's marks would be of no use, and the daemon cannot see what makes them unsafe.
    if (environment.get("GIT_INDEX_FILE") !== undefined) return undefined;
    try {
      environment.checkConfigFiles(files.location);
      await files.refresh();
      environment.checkDirectoryName(files.current().config, files.location);
      const line = [command, ...args];
      const config = files.current().config.with(overrides);
      const hasSocket = invocation.accepts.includes("relay") && (await this.#socket.suits(line));
      const { setting, hasCache } = this.#lend(line, config, {
        hasSocket,
        directory: `${files.location.worktree}/${invocation.pathspecContext.prefix}`,
        prefersScan: cause instanceof HandOffToScan || (handOffCodeOf(cause) === "busy" && this.#isScanQuicker()),
      });
      if (args.includes("--continue")) await this.#dropMarks(setting, deadline);
      if (hasCache && overrides.length === 0 && listsWithoutStoring(line)) await this.#primer.primeNow(deadline);
      return setting;
    } catch (error) {
      noteIfFault(error);
      return undefined;
    }
  }

  /** To be called for each command, before anything is planned on the index. */
  noteCommand({ command, args, environment }: Invocation): void {
    if (!writesInGitDirectory([command, ...args]) || environment.get("GIT_INDEX_FILE") !== undefined) return;
    try {
      this.#primer.noteWrite([command, ...args]);
    } catch (error) {
      noteIfFault(error);
    }
  }

  dispose(): void {
    this.#primer.dispose();
  }

  /** The `-c` value for the daemon's own `git status`. */
  ownSetting(): Bytes | undefined {
    return this.#lend(["status"], this.#monitor.files.current().config).setting;
  }

  #mayPrime(): boolean {
    const { files } = this.#monitor;
    const { index, config } = files.current();
    // A split index has a second file, which a copy would share.
    const isSplit = index.extensions.has("link") || config.boolean("core.splitindex", false);
    if (!this.#status.isReady || isSplit || refreshRunsPrograms(files, this.#status.cache.live.tracked)) return false;
    // The status would refresh such entries, which the next command may not.
    return touchedIn(this.#status.cache).length === 0 && this.#lend(["status"], config).hasCache;
  }

  /** Has a Git with no monitor store the index, where `--continue` would otherwise store it too late. */
  async #dropMarks(setting: Bytes | undefined, deadline: number): Promise<void> {
    const { files } = this.#monitor;
    const { index } = files.current();
    if (!index.extensions.has("FSMN") || !hasStoppedPicks(files.location) || !this.#status.isReady) return;
    // With times to refresh, a Git that never had a monitor stores it late too.
    const isLeftToGit = await this.#status.whenCaughtUp(
      async (cache) => refreshRunsPrograms(files, (await cache.update(false)).tracked) || touchedIn(cache).length > 0,
    );
    if (!isLeftToGit) await storeStatus(files, { setting, args: ["-uno"], deadline });
  }

  /** `hasCache` if that Git has both the hook and the untracked cache. */
  #lend(
    line: readonly Bytes[],
    config: Config,
    { hasSocket = false, prefersScan = false, directory = "" } = {},
  ): { setting?: Bytes | undefined; hasCache: boolean } {
    const { location, git } = this.#monitor.files;
    const { index } = this.#monitor.files.current();
    const offer = (terms: Terms): Bytes | undefined => offerLoan(location.gitDir, terms);
    const withhold = (): Bytes | undefined => offer({ loan: "withheld", setsUntrackedCache: true });
    const monitor = config.raw("core.fsmonitor");
    // Such a Git loses its token at each switch or stash, so a cache would not last, and only slow those down.
    const keepsCache = !git.has("takesValidFilesForDeleted");
    const marks = marksAssumedUnchanged(line, config);
    const gains = !prefersScan && this.#gains(line, { location, config, directory });

    if (monitor?.endsWith(HOOK_ENDING)) {
      // The call of a command that marks files is what turns the hook off in time for the next.
      if (!marks && !gains) return { setting: withhold(), hasCache: false };
      const setting = hasSocket && !marks ? offer({ loan: "relayed", setsUntrackedCache: false }) : undefined;
      return { setting, hasCache: keepsCache && !marks && config.raw("core.untrackedcache") === "true" };
    }
    if (monitor !== undefined || !isUnderGlobalSetup(location)) return { hasCache: false };
    const choosesCache = config.raw("core.untrackedcache", "feature.manyfiles") !== undefined;
    if (marks || !gains) {
      // With no monitor, Git's untracked cache overlooks a directory that was emptied.
      return { setting: !choosesCache && index.extensions.has("UNTR") ? withhold() : undefined, hasCache: false };
    }
    noteBorrower(location);
    const setsUntrackedCache = keepsCache && !choosesCache;
    const hasCache = setsUntrackedCache || (keepsCache && index.extensions.has("UNTR"));
    return { setting: offer({ loan: hasSocket ? "relayed" : "lent", setsUntrackedCache }), hasCache };
  }

  /** A busy daemon is slow to reply to the hook, and may name most files. */
  #isScanQuicker(): boolean {
    return this.#status.hasBacklog || this.#monitor.files.current().index.count < FEW_ENTRIES;
  }

  /** Whether this Git is safe with the monitor, and would be told less than "everything". */
  #gains(line: readonly Bytes[], place: Place): boolean {
    const { files, backend } = this.#monitor;
    const { version } = files.git;
    if (this.#guard.hazardFor(version) || !backend.provesFreshness || this.#monitor.isSlowerThanGit()) return false;
    if (outlivesReply(line, place) || isOvertakenByHook(line, place)) return false;
    return takesPaths({ version, command: line }) && !comparesNoFiles(line);
  }
}
