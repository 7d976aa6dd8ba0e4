import fs from "node:fs";
import path from "node:path";
import { type Bytes, fromText, fsPath, toText } from "../../protocol/bytes.ts";
import { codeOf, messageOf } from "../../protocol/errors.ts";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import type { WritesRecord } from "../../protocol/wire/calls.ts";
import type { Reply } from "../../protocol/wire/messages.ts";
import { FIRST_SETTING, LAST_SETTING, WRITE_VARIABLES, type WriteRun } from "../../protocol/wire/write-run.ts";
import { IncidentLog } from "../diagnostics/incident-log.ts";
import { work } from "../diagnostics/work-counts.ts";
import type { Config } from "../git/config/config.ts";
import { cacheTreeOf } from "../git/index/cache-tree.ts";
import { indexChanges } from "../git/index/index-diff.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { runFromDaemon } from "../git/run-from-daemon.ts";
import { mayUndoHooksWork } from "../git/stopped-picks.ts";
import { HandOff } from "../hand-off.ts";
import type { Setting } from "../private-index/children.ts";
import type { Variables } from "../private-index/programs.ts";
import { parentOf } from "../repo-path.ts";
import { lstat, stat } from "../system/disk.ts";
import { checkPrograms, findHooks, findSigners } from "./children.ts";
import { claimsOf, exclusively } from "./claims.ts";
import type { HeadStart } from "./head-start.ts";
import type { WritePlan } from "../private-index/plan.ts";
import { checkWritesAreOn } from "./policy.ts";
import { conePatterns, writePrivateIndex } from "../private-index/private-entries.ts";
import { appendRecord, FILES, stampOfIndex, type TransactionRecord } from "./record.ts";
import { Steps } from "./steps.ts";
import { type Host, removeTransaction, Transaction } from "./transaction.ts";

/** How soon a transaction is finished once its client and its Git are gone. */
const SWEEP_MS = 100;
/** One that cannot be finished, as on a full disk, waits for the next command, or this long. */
const RETRY_MS = 60_000;

/** Longer than Git takes on a private index, unless much changes or a hook runs. */
const BUSY_MS = 200;

/** With no monitor, Git looks at each file that it touches. */
const PRIVATE_SETTINGS: readonly Setting[] = [
  ["core.fsmonitor", ""],
  ["core.untrackedCache", "false"],
];

/** Without the last but one, Git would delete every file outside the cone. */
const FOLDED_SETTINGS: readonly Setting[] = [
  ["core.sparseCheckout", "true"],
  ["core.sparseCheckoutCone", "true"],
  ["index.sparse", "true"],
  ["sparse.expectFilesOutsideOfPatterns", "true"],
  ["advice.sparseIndexExpanded", "false"],
];

/** The client's side of a command. */
export interface Caller {
  readonly globalArgs: readonly Bytes[];
  readonly command: Bytes;
  readonly args: readonly Bytes[];
  readonly environment: Variables;
}

/** Begins transactions, carries out their steps, and finishes those that their clients have left. */
export class Writer {
  /** The paths outside the cone that Git has changed. */
  readonly #incidents = new IncidentLog();
  readonly #files: RepositoryFiles;
  readonly #host: Host;
  readonly #steps: Steps;
  /** Only the latest transaction has one, as only one can hold the lock. */
  readonly #headStarts = new Map<Bytes, HeadStart>();
  #serial = 0;
  #tasks = 0;
  #busyUntil = 0;
  /** Undefined while there is surely no transaction. */
  #sweep: NodeJS.Timeout | undefined;

  constructor(files: RepositoryFiles) {
    this.#files = files;
    this.#host = {
      git: files.ownGit,
      reader: files.indexReader,
      objects: files.objects,
      onStrays: (paths) => this.#incidents.record(paths[0]!),
      headStarts: this.#headStarts,
    };
    this.#steps = new Steps(files.location.gitDir, this.#host);
    if (lstat(this.#steps.root)) this.#sweepIn(0);
  }

  /** Whether a transaction is under way, and its next step is to be expected soon. */
  get isBusy(): boolean {
    return this.#tasks > 0 || performance.now() < this.#busyUntil;
  }

  async whileBusy<T>(task: () => Promise<T>): Promise<T> {
    this.#tasks++;
    return task().finally(() => this.#tasks--);
  }

  async step(words: readonly Bytes[], variables: Variables): Promise<Reply<Bytes>> {
    const reply = await this.whileBusy(() => this.#steps.take(words, variables));
    this.#busyUntil = words[0]?.startsWith("finish") ? 0 : performance.now() + BUSY_MS;
    return reply;
  }

  /** For `tgit doctor`. */
  describe(): WritesRecord {
    const incidents = this.#incidents.list();
    try {
      checkWritesAreOn(this.#files, this.#files.current().config);
      return { isOn: true, incidents };
    } catch (error) {
      return { isOn: false, reason: messageOf(error), incidents };
    }
  }

  /** Finishes what was left unfinished. Undefined, at no cost, where there can be nothing. */
  recover(): Promise<void> | undefined {
    if (this.#sweep === undefined) return undefined;
    return this.#steps.recover().then(
      () => this.#sweepIn(lstat(this.#steps.root) ? SWEEP_MS : undefined),
      () => this.#sweepIn(RETRY_MS),
    );
  }

  /** Lays a transaction out. Nothing is locked yet: the client does that, so a reply that comes too late does no harm. */
  async begin(plan: WritePlan, caller: Caller, config: Config): Promise<WriteRun> {
    const { git, location } = this.#files;
    const { gitDir, worktree } = location;
    const { index } = plan.caches.snapshot;
    if (lstat(`${gitDir}/index.lock`)) throw new HandOff("index-locked", "index.lock is held");
    await checkPrograms(config, plan);
    const signers = findSigners(config);
    const execPath = caller.environment.get("GIT_EXEC_PATH") || (await git.execPath());
    const directory = `${this.#steps.root}/${process.pid}-${Date.now().toString(36)}-${this.#serial++}`;
    const programs = { ...findHooks(config, location, plan), ...Object.fromEntries(signers), git: `${directory}/git` };
    const { lock, cone } = claimsOf(directory, gitDir);
    if (directory.includes(path.delimiter)) throw new HandOff("other-place", "PATH cannot name the git directory");
    if (plan.cone && lstat(cone.name)) throw new HandOff("sparse-checkout", "there is a file info/sparse-checkout");
    // A corrupt one is for Git to meet.
    cacheTreeOf(index);

    const [indexStamp, stats] = [stampOfIndex(`${gitDir}/index`), lstat(`${gitDir}/index`)];
    const latest = this.#files.latestIndex(index);
    if (!stats?.isFile()) throw new HandOff("index-format", "the index is not a plain file");
    if (latest.timestamp !== index.timestamp || indexChanges(index, latest).pairs.length > 0)
      throw new HandOff("keeps-changing", "the index keeps changing");
    const record: TransactionRecord = {
      location,
      hashLength: index.hashLength,
      indexStamp,
      cone: plan.cone ? [...plan.cone] : null,
      updatesFiles: plan.rewrites.length > 0,
      syncs: /(^|,)\s*(index|added|all)\s*(,|$)/.test(config.string("core.fsync") ?? ""),
      dropsCaches: index.extensions.has("FSMN") && mayUndoHooksWork(location, config),
      madeInfo: plan.cone !== undefined && !stat(parentOf(cone.name)),
      programs,
      execPath,
      callersIndexFile: caller.environment.get("GIT_INDEX_FILE") ?? null,
    };
    this.#layOut(directory, plan, stats, record);
    this.#endHeadStarts();
    if (plan.endsSlowly)
      this.#headStarts.set(directory, new Transaction(directory, record, this.#host).giveHeadStart());

    const settings: Setting[] = [
      ...PRIVATE_SETTINGS,
      ...(plan.cone ? FOLDED_SETTINGS : []),
      ["core.hooksPath", directory],
      ...signers.map(([key]): Setting => [key, `${directory}/${key}`]),
      ...(plan.hidden === undefined ? [] : [["core.excludesFile", `${directory}/${FILES.hidden}`] as const]),
    ];
    const options = [FIRST_SETTING, ...settings.map((setting) => setting.join("=")), LAST_SETTING];
    const variables = {
      GIT_INDEX_FILE: `${directory}/${FILES.index}`,
      GIT_EXEC_PATH: directory,
      [WRITE_VARIABLES.DIRECTORY]: directory,
      [WRITE_VARIABLES.WORKTREE]: worktree,
      [WRITE_VARIABLES.GIT]: stat(`${execPath}/git`) ? `${execPath}/git` : git.path,
    };
    return {
      directory,
      indexStamp,
      nextStep: "finish",
      links: (plan.cone ? [lock, cone] : [lock]).flatMap(({ own, name }) => [own, name]),
      env: Object.entries(variables).map((variable) => variable.join("=")),
      args: [
        ...caller.globalArgs,
        ...options.flatMap((each) => ["-c", each]),
        caller.command,
        ...(plan.args ?? caller.args),
      ],
    };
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
      return (
        (await runFromDaemon(run.args, { cwd: location.worktree, ...git.options(env), timeoutMs })).status !== null
      );
    }).catch(() => undefined);
    const finished = await this.step([run.nextStep, run.directory], new Map());
    return ran?.result === true && finished.action === "print";
  }

  #layOut(directory: Bytes, plan: WritePlan, like: fs.Stats, record: TransactionRecord): void {
    const file = (name: keyof typeof FILES): string | Buffer => fsPath(`${directory}/${FILES[name]}`);
    this.#sweepIn(SWEEP_MS);
    this.#busyUntil = performance.now() + BUSY_MS;
    try {
      // Not recursively: that would bring back a git directory that is being removed.
      for (const each of [this.#steps.root, directory]) makeDirectory(each);
      for (const name of ["running", "lock"] as const) fs.writeFileSync(file(name), "");
      appendRecord(directory, record);
      if (record.madeInfo) makeDirectory(`${record.location.gitDir}/info`);
      writePrivateIndex(`${directory}/${FILES.index}`, plan.content, like);
      fs.linkSync(file("index"), file("given"));
      if (plan.cone) fs.writeFileSync(file("cone"), conePatterns(plan.cone), "latin1");
      if (plan.hidden !== undefined) fs.writeFileSync(file("hidden"), plan.hidden, "latin1");
      const launcher = fsPath(fromText(TGIT_COMMAND));
      for (const name of Object.keys(record.programs)) fs.symlinkSync(launcher, fsPath(`${directory}/${name}`));
    } catch (error) {
      removeTransaction(directory);
      throw error;
    }
  }

  #endHeadStarts(): void {
    for (const each of this.#headStarts.values()) each.end();
    this.#headStarts.clear();
  }

  #sweepIn(delayMs: number | undefined): void {
    clearTimeout(this.#sweep);
    if (delayMs === undefined) this.#endHeadStarts();
    this.#sweep = delayMs === undefined ? undefined : setTimeout(() => void this.recover(), delayMs);
  }
}

function makeDirectory(directory: Bytes): void {
  try {
    fs.mkdirSync(fsPath(directory));
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  }
}
