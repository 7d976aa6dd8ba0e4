import { toText } from "../protocol/bytes.ts";
import { TgitError } from "../protocol/errors.ts";
import { keyOf, OWN_SETTINGS } from "../protocol/git/own-settings.ts";
import { recallLoans } from "../protocol/git/lent-config.ts";
import { VERSION } from "../protocol/installation.ts";
import { describeFileSystem } from "../protocol/place/file-system.ts";
import type { DaemonInfo } from "../protocol/wire/calls.ts";
import { selectBackend } from "./backend/select.ts";
import { Dispatcher } from "./commands/dispatcher.ts";
import { Lender } from "./commands/lending/lender.ts";
import { listFaults, noteIfFault, orElse } from "./diagnostics/faults.ts";
import { work } from "./diagnostics/work-counts.ts";
import { isBeingRemoved } from "./git/being-removed.ts";
import { type Config, parseBoolean } from "./git/config/config.ts";
import type { RepositoryFiles } from "./git/repository-files.ts";
import { FilteredFeed } from "./monitor/filtered-feed.ts";
import { GitQueries } from "./monitor/git-queries.ts";
import { HookGuard } from "./monitor/hook-guard.ts";
import { Monitor } from "./monitor/monitor.ts";
import { callMethods } from "./server/call-methods.ts";
import type { Endpoints } from "./server/endpoints.ts";
import { Requests } from "./server/requests.ts";
import { Subscriptions } from "./server/subscriptions.ts";
import { Vitals } from "./server/vitals.ts";
import { Audit } from "./status/audit.ts";
import { doubtedEntries } from "./status/doubted-entries.ts";
import { StatusService } from "./status/status-service.ts";
import { Writer } from "./transaction/writer.ts";

/** A deletion is often the start of a recursive one, which a socket that comes back at once would get in the way of. */
const REPAIR_DELAY_MS = 100;
/** How long a backend may take to stop. Clients wait a second before they kill a daemon. */
const EXIT_WAIT_MS = 800;

/** One work tree's daemon: its parts, and the order in which they start and stop. */
export class Daemon {
  readonly #files: RepositoryFiles;
  readonly #endpoints: Endpoints;
  readonly #config: Config;
  readonly #vitals: Vitals;
  readonly #monitor: Monitor;
  readonly #hookGuard: HookGuard;
  readonly #status: StatusService;
  readonly #audit: Audit;
  readonly #lender: Lender;
  readonly #dispatcher: Dispatcher;
  readonly #subscriptions: Subscriptions;
  readonly #requests: Requests;
  /** Why Git answers everything here, if it does. */
  readonly #eventless: string | undefined;
  #repairScheduled = false;
  #isStopping = false;

  /** The caller has claimed `endpoints`. `config` is the one to start with. */
  constructor(files: RepositoryFiles, endpoints: Endpoints, config: Config) {
    this.#files = files;
    this.#endpoints = endpoints;
    this.#config = config;
    this.#hookGuard = new HookGuard(files);
    const stop = (): void => this.stop();
    const hasSubscribers = (): boolean => this.#subscriptions.count > 0;
    const vitals = (this.#vitals = new Vitals(files, () => (hasSubscribers() ? this.#vitals.noteClient() : stop())));

    const fileSystem = describeFileSystem(files.location.worktree);
    const choice = {
      name: config.raw(keyOf("backend")) ?? OWN_SETTINGS.backend.fallback,
      fileSystem,
      allowRemote: allowsRemote(config),
    };
    const checkRoot = (): void => (vitals.repositoryIsInPlace() ? undefined : stop());
    const monitor = (this.#monitor = new Monitor(files, (options) => selectBackend(choice, options), checkRoot));
    if (!monitor.backend.provesFreshness) {
      this.#eventless = fileSystem.remote
        ? `a ${fileSystem.type} file system may change without events; move the repository to a local disk`
        : `the ${monitor.backend.name} backend cannot prove here that it saw every change; unset tgit.backend`;
    }

    const status = (this.#status = new StatusService(monitor, this.#eventless));
    const audit = (this.#audit = new Audit(status, monitor, hasSubscribers));
    const feed = new FilteredFeed(monitor, () => audit.noteClient());
    const subscriptions = (this.#subscriptions = new Subscriptions(endpoints.names.events, feed));
    const writer = new Writer(files);
    this.#lender = new Lender(monitor, this.#hookGuard, status);
    this.#dispatcher = new Dispatcher(files, status, this.#lender, writer, stop);
    files.gitAtWork.followTransactions(() => writer.isBusy);
    const daemon = { stop, info: () => this.#info(), serveGit: () => this.#serveGit() };
    this.#requests = new Requests({
      files,
      vitals,
      dispatcher: this.#dispatcher,
      gitQueries: new GitQueries(monitor, {
        differing: () => status.differingPaths(),
        doubted: (paths) => doubtedEntries(files, paths),
      }),
      hookGuard: this.#hookGuard,
      methods: callMethods({ daemon, monitor, hookGuard: this.#hookGuard, feed, status, audit, subscriptions }),
      stop,
      onClient: () => audit.noteClient(),
      onHandOff: (pid, isBusy) => {
        // A daemon that is behind must catch up, however often it is asked, so it puts off no work.
        if (isBusy) files.gitAtWork.noteScanner(pid);
        else if (status.warm) files.gitAtWork.noteStart(pid, files.snapshot?.index);
      },
      onSlowAnswer: () => endpoints.clearStall(),
    });
  }

  /** Watch, then serve: a cookie that is written before the backend watches would never be seen. */
  async start(serveGit: boolean): Promise<void> {
    if (serveGit) await this.#serveGit(this.#config);
    else if (wantsGitSocket(this.#config)) await this.#serveGit().catch(noteIfFault);
    await this.#endpoints.listen();
    await this.#hookGuard.review();
    // Polling is costly, so it waits for the first subscriber.
    if (this.#eventless === undefined) await this.#monitor.start();
    this.#endpoints.serve(this.#requests);
    this.#endpoints.watchRuntimeDirectory(() => this.#scheduleRepair());
    this.#monitor.onActivity((source) => {
      if (source !== "git") return;
      this.#files.gitAtWork.noteWrite();
      this.#scheduleRepair();
      this.#hookGuard.noteChange(this.#dispatcher.writer.awaitsChild);
    });
    this.#hookGuard.noteChange();
    this.#vitals.noteClient();
    this.#status.start();
  }

  /** Gives up the endpoints at once, and exits after the replies that are ready have been written. */
  stop(exitCode = 0): void {
    if (this.#isStopping) return;
    this.#isStopping = true;
    const exit = (): void => void setImmediate(() => process.exit(exitCode));
    setTimeout(exit, EXIT_WAIT_MS);
    (this.#monitor.backend.prepareExit?.() ?? Promise.resolve()).then(exit, exit);
    this.release();
  }

  /** Leaves no socket, lock or cookie behind. */
  release(): void {
    if (!this.#endpoints.isClaimed) return;
    this.#lender.dispose();
    this.#dispatcher.dispose();
    this.#monitor.cookies.dispose();
    recallLoans(this.#files.location.gitDir);
    this.#endpoints.release();
  }

  #info(): DaemonInfo {
    const [monitor, endpoints] = [this.#monitor, this.#endpoints];
    const { worktree, gitDir } = this.#files.location;
    const coverage = monitor.watching ? monitor.backend.coverage() : undefined;
    // A backend that knows that it is deaf gives the true cause.
    const cookieProblem = monitor.backend.cookieDelayMs?.() === Infinity ? undefined : monitor.cookies.problem;
    return {
      pid: process.pid,
      version: VERSION,
      worktree: toText(worktree),
      gitDir: toText(gitDir),
      backend: monitor.backend.name,
      socket: endpoints.names.socket,
      gitSocket: endpoints.gitSocket === undefined ? null : toText(endpoints.gitSocket),
      watches: coverage?.watches ?? 0,
      blindDirectories: coverage?.blind.size ?? 0,
      rssBytes: process.memoryUsage.rss(),
      uptimeSeconds: Math.round(process.uptime()),
      ...this.#vitals.describeUse(this.#subscriptions.count),
      warm: this.#status.warm,
      problems: [this.#eventless, cookieProblem, ...(coverage?.problems ?? [])].filter(
        (problem) => problem !== undefined,
      ),
      rescans: monitor.rescans.list(),
      handOffs: this.#dispatcher.handOffs.list(),
      audit: this.#audit.record(),
      writes: this.#dispatcher.writer.describe(),
      waits: this.#dispatcher.waits.record(),
      faults: listFaults(),
      work,
    };
  }

  async #serveGit(known?: Config): Promise<void> {
    const config = known ?? (await this.#files.readConfig());
    const { worktree } = this.#files.location;
    const { remote, type } = describeFileSystem(worktree);
    if (remote && !allowsRemote(config)) {
      const message = `remote repository '${toText(worktree)}' is incompatible with fsmonitor (${type})`;
      throw new TgitError("UNSUPPORTED", message);
    }
    await this.#endpoints.listenForGit(config.string("fsmonitor.socketdir"));
  }

  /** Follows the settings that concern the daemon itself, and mends deleted sockets. */
  #scheduleRepair(): void {
    if (this.#repairScheduled) return;
    this.#repairScheduled = true;
    setTimeout(async () => {
      this.#repairScheduled = false;
      const isThere = this.#vitals.repositoryIsInPlace() && !isBeingRemoved(this.#files.location);
      const alive = isThere && (await this.#endpoints.repair().catch(orElse(false)));
      if (!alive) return this.stop();
      if (this.#endpoints.needsSecondRepair) return this.#scheduleRepair();
      this.#vitals.followIdleTimeout();
      if (wantsGitSocket(this.#files.snapshot?.config)) await this.#serveGit().catch(noteIfFault);
    }, REPAIR_DELAY_MS);
  }
}

function allowsRemote(config: Config): boolean {
  return config.boolean("fsmonitor.allowremote", false);
}

function wantsGitSocket(config: Config | undefined): boolean {
  const setting = config?.raw("core.fsmonitor");
  return setting !== undefined && parseBoolean(setting) === true;
}
