import fs from "node:fs";
import { type Bytes, fsPath, toText } from "../../protocol/bytes.ts";
import { messageOf } from "../../protocol/errors.ts";
import type { WritesRecord } from "../../protocol/wire/calls.ts";
import type { Reply } from "../../protocol/wire/messages.ts";
import type { WriteRun } from "../../protocol/wire/write-run.ts";
import { noteIfFault, orElse } from "../diagnostics/faults.ts";
import { IncidentLog } from "../diagnostics/incident-log.ts";
import { work } from "../diagnostics/work-counts.ts";
import type { Config } from "../git/config/config.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { runFromDaemon } from "../git/run-from-daemon.ts";
import type { WritePlan } from "../private-index/plan.ts";
import type { Variables } from "../private-index/programs.ts";
import { lstat } from "../system/disk.ts";
import { claimsOf } from "./claims.ts";
import { exclusively } from "./exclusion.ts";
import { type Caller, layOut } from "./layout.ts";
import { checkWritesAreOn } from "./policy.ts";
import { FILES, stampOfIndex } from "./record.ts";
import { Steps } from "./steps.ts";

/** How soon a transaction is finished once its client and its Git are gone. */
const SWEEP_MS = 100;
/** One that cannot be finished waits twice as long each time, up to this. Another Git's lock is soon gone, a full disk is not. */
const MAX_RETRY_MS = 60_000;

/** Longer than Git takes on a private index, unless much changes or a hook runs. */
const BUSY_MS = 200;
/** The same for another Git that it has started, which may run on the whole index. */
const CHILD_MS = 1000;

/** Begins transactions, carries out their steps, and finishes those that their clients have left. */
export class Writer {
  /** The paths outside the cone that Git has changed. */
  readonly #incidents = new IncidentLog();
  readonly #files: RepositoryFiles;
  readonly #steps: Steps;
  /** Most transactions are over long before the disk hears of them. The others are flushed at the first sweep. */
  readonly #unflushed = new Set<Bytes>();
  #child: { readonly directory: Bytes; readonly until: number } | undefined;
  /** Of the last step that has replied before its end. If that fails, the next step meets the same. */
  #rest: Promise<void> = Promise.resolve();
  #serial = 0;
  #tasks = 0;
  #busyUntil = 0;
  #retryMs = SWEEP_MS;
  /** Undefined while there is surely no transaction. */
  #sweep: NodeJS.Timeout | undefined;

  constructor(files: RepositoryFiles) {
    this.#files = files;
    this.#steps = new Steps(files.location.gitDir, {
      git: files.ownGit,
      reader: files.indexReader,
      objects: files.objects,
      onStrays: (paths) => this.#incidents.record(paths[0]!),
    });
    if (lstat(this.#steps.root)) this.#sweepIn(0);
  }

  /** Whether a transaction is under way, and its next step is to be expected soon. */
  get isBusy(): boolean {
    return this.#tasks > 0 || performance.now() < this.#busyUntil || this.awaitsChild;
  }

  /** Whether that step comes as soon as another Git has ended. */
  get awaitsChild(): boolean {
    return performance.now() < (this.#child?.until ?? 0);
  }

  async whileBusy<T>(task: () => Promise<T>): Promise<T> {
    this.#tasks++;
    return task().finally(() => this.#tasks--);
  }

  async step(words: readonly Bytes[], variables: Variables): Promise<Reply<Bytes>> {
    await this.#rest;
    const reply = await new Promise<Reply<Bytes>>((resolve) => {
      const replyEarly = (early: Reply<Bytes>): void => {
        this.#rest = whole;
        resolve(early);
      };
      const whole = this.whileBusy(() => this.#steps.take(words, variables, replyEarly)).then(resolve);
    });
    const [step = "", directory = "", , parent, name] = words;
    this.#busyUntil = step.startsWith("finish") ? 0 : performance.now() + BUSY_MS;
    if (step === "leave" && parent === "direct" && name === "git")
      this.#child = { directory, until: performance.now() + CHILD_MS };
    else if (step.startsWith("finish") && directory === this.#child?.directory) this.#child = undefined;
    return reply;
  }

  /** For `tgit doctor`. */
  describe(): WritesRecord {
    const incidents = this.#incidents.list();
    try {
      checkWritesAreOn(this.#files, this.#files.current().config);
      return { isOn: true, incidents };
    } catch (error) {
      noteIfFault(error);
      return { isOn: false, reason: messageOf(error), incidents };
    }
  }

  /** Finishes what was left unfinished. Undefined, at no cost, where there can be nothing. */
  recover(): Promise<void> | undefined {
    if (this.#sweep === undefined) return undefined;
    return this.#rest
      .then(() => this.#steps.recover())
      .then(() => {
        this.#retryMs = SWEEP_MS;
        return this.#steps.list().length > 0 ? SWEEP_MS : undefined;
      })
      .catch((error) => {
        noteIfFault(error);
        return (this.#retryMs = Math.min(2 * this.#retryMs, MAX_RETRY_MS));
      })
      .then((delayMs) => this.#sweepIn(delayMs));
  }

  async begin(plan: WritePlan, caller: Caller, config: Config): Promise<WriteRun> {
    const directory = `${this.#steps.root}/${process.pid}-${Date.now().toString(36)}-${this.#serial++}`;
    const run = await layOut(directory, this.#files, { plan, caller, config });
    this.#unflushed.add(directory);
    this.#sweepIn(SWEEP_MS);
    this.#busyUntil = performance.now() + BUSY_MS;
    return run;
  }

  /** A whole transaction with no client, for a command that starts no program and prints nothing. False if it did not run. */
  async runAlone(run: WriteRun, timeoutMs: number): Promise<boolean> {
    const { git, location } = this.#files;
    const { lock } = claimsOf(run.directory, location.gitDir);
    const running = `${run.directory}/${FILES.running}`;
    const ran = await exclusively(running, 0, async () => {
      fs.truncateSync(fsPath(running), 1);
      if (!(await lock.take()) || stampOfIndex(`${location.gitDir}/index`) !== run.indexStamp) return false;
      const env = Object.fromEntries(run.env.map((entry) => toText(entry).split(/=(.*)/s, 2))) as NodeJS.ProcessEnv;
      work.processes++;
      const options = { cwd: location.worktree, ...git.options(env), timeoutMs };
      return (await runFromDaemon(run.args.slice(1), options)).status !== null;
    }).catch(orElse(undefined));
    const finished = await this.step([run.nextStep, run.directory], new Map());
    return ran?.result === true && finished.action === "print";
  }

  #sweepIn(delayMs: number | undefined): void {
    clearTimeout(this.#sweep);
    const sweep = (): void => {
      for (const directory of this.#unflushed) this.#steps.flush(directory);
      this.#unflushed.clear();
      void this.recover();
    };
    if (delayMs === undefined) this.#unflushed.clear();
    this.#sweep = delayMs === undefined ? undefined : setTimeout(sweep, delayMs);
  }
}
