import { setTimeout as delay } from "node:timers/promises";
import { type RepoPath, toText } from "../../protocol/bytes.ts";
import type { AuditRecord } from "../../protocol/wire/calls.ts";
import { IncidentLog } from "../diagnostics/incident-log.ts";
import type { Token } from "../../protocol/wire/token.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { isRuleFile } from "../git/rules-in-force.ts";
import { parentOf, topmostIn, withoutSlash } from "../repo-path.ts";
import type { Monitor } from "../monitor/monitor.ts";
import { tidyLater } from "../system/memory.ts";
import { AuditBudget } from "./audit-budget.ts";
import { type Comparison, type PaceUntil, scanAgain, unpaced } from "./second-scan.ts";
import type { StatusCache } from "./status-cache.ts";
import type { StatusService } from "./status-service.ts";

/** A write shows on disk a moment before its event is queued. A difference that outlasts this had no event. */
const CONFIRM_MS = 250;
/** A small tree takes no time to audit, and would otherwise be audited after every question. */
const MIN_PASS_INTERVAL_MS = 2000;

/** Scans the work tree a second time, slowly, and turns whatever the caches have missed into an ordinary change. */
export class Audit {
  readonly #status: StatusService;
  readonly #monitor: Monitor;
  readonly #budget: AuditBudget;
  readonly #unheard = new IncidentLog();
  #passes = 0;
  #isRunning = false;
  #lastPassAt = performance.now();

  constructor(status: StatusService, monitor: Monitor, hasSubscribers: () => boolean) {
    this.#status = status;
    this.#monitor = monitor;
    const { gitAtWork } = monitor.files;
    this.#budget = new AuditBudget(
      hasSubscribers,
      () => this.#startIfDue(),
      () => gitAtWork.holdsUp("background") || gitAtWork.holdsUp("scans"),
    );
    status.onUpdate(() => this.#budget.wake());
  }

  /** Only clients make the audit go on, so an idle daemon never wakes. */
  noteClient(): void {
    this.#budget.noteClient();
  }

  record(): AuditRecord {
    return { passes: this.#passes, unheard: this.#unheard.list() };
  }

  /** A whole pass at full speed. Returns the paths that had changed with no event. */
  async runNow(): Promise<RepoPath[]> {
    await this.#status.warmed;
    // This fails at once where there are no caches to compare with.
    await this.#status.whenCaughtUp(async () => {});
    return this.#pass(() => unpaced(this.#status.cache));
  }

  #startIfDue(): void {
    if (this.#isRunning || !this.#status.isReady || performance.now() - this.#lastPassAt < MIN_PASS_INTERVAL_MS) return;
    this.#isRunning = true;
    void this.#budget
      .pause()
      .then(() => this.#pass((isInterrupted) => this.#budget.pace(isInterrupted)))
      // Where Git's own files cannot be read, nothing is answered, and Git is told to look at everything.
      .catch(noteIfFault)
      .finally(() => ([this.#isRunning, this.#lastPassAt] = [false, performance.now()]));
  }

  async #pass(paceUntil: PaceUntil): Promise<RepoPath[]> {
    const found: RepoPath[] = [];
    const repositories = new Map([["", this.#status.cache]]);
    for (const [prefix, cache] of repositories) {
      const report = async (compare: Comparison): Promise<void> => {
        const paths = await this.#lastingDifferences(prefix, cache, compare);
        for (const path of paths) this.#unheard.record(toText(path));
        this.#monitor.noteUnheard(paths);
        for (const path of paths) found.push(path);
      };
      await scanAgain(cache, paceUntil, report);
      for (const [path, submodule] of cache.submodules) repositories.set(`${prefix}${path}/`, submodule);
    }
    this.#passes++;
    tidyLater();
    return found;
  }

  async #lastingDifferences(prefix: RepoPath, cache: StatusCache, compare: Comparison): Promise<RepoPath[]> {
    const compareNow = async (): Promise<{ paths: RepoPath[]; token: Token }> => {
      await compare.prepare?.();
      return this.#status.whenCaughtUp(async (_, token) => {
        const paths = await compare.with(await cache.live.updateWhatCanBe());
        return { token, paths: paths.map((path) => prefix + path) };
      });
    };
    const first = await compareNow();
    if (first.paths.length === 0) return [];
    await delay(CONFIRM_MS);
    const lasting = new Set((await compareNow()).paths);
    const heard = this.#monitor.journal.since(first.token);
    return typeof heard === "string"
      ? []
      : first.paths.filter((path) => lasting.has(path)).filter(unexplainedBy(heard));
  }
}

/** Whether none of these changes can be why the caches disagreed on a path. */
function unexplainedBy(changes: readonly RepoPath[]): (path: RepoPath) => boolean {
  const tops = new Set(changes.map((path) => (isRuleFile(path) ? parentOf(path) : withoutSlash(path))));
  const above = new Set<RepoPath>();
  for (const top of tops) for (let path = top; path !== "" && !above.has(path); path = parentOf(path)) above.add(path);
  return (path) => !tops.has("") && !above.has(path) && topmostIn(tops, path) === undefined;
}
