import { setTimeout as delay } from "node:timers/promises";
import type { RepoPath } from "../../protocol/bytes.ts";
import type { RescanReason } from "../../protocol/wire/calls.ts";
import { EVENTS_ARE_LATE } from "../../protocol/wire/messages.ts";
import type { Token } from "../../protocol/wire/token.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { lstat } from "../system/disk.ts";
import { tidyLater } from "../system/memory.ts";
import { busy, type Turn } from "../system/turn.ts";
import type { Turns } from "../system/turns.ts";
import { HandOff } from "../hand-off.ts";
import type { ActivitySource, Monitor } from "../monitor/monitor.ts";
import { buildReport, defaultQuery } from "./report-builder.ts";
import { StatusCache } from "./status-cache.ts";
import { fullSpeed } from "./work-queue.ts";

/** Below this many entries the first scan is over before Git could have answered. Windows opens each file for it. */
const QUICK_SCAN_ENTRIES = process.platform === "win32" ? 500 : 5000;
const HEAD_START_MS = 10;
/** Events are digested in small batches, so that a question never finds much left to do. */
const WORKTREE_DELAY_MS = 5;
/** A new index takes a while to read, and the next Git command's hook would wait for that. */
const INDEX_DELAY_MS = 1;
/** Git commands write several files in a row. Asking Git in between would be wasted. */
const GIT_QUIET_MS = 30;
/** The daemon takes several times as long over a changed path as Git's scan takes over an entry. */
const MAX_BACKLOG = { paths: 5000, shareOfIndex: 0.25 };
/** About what Git takes to read and hash a small file. */
const GIT_MS_PER_CHANGE = 0.01;

const DOUBTS: Partial<Record<RescanReason, string>> = {
  "cookie-timeout": "the cookie did not arrive",
  "cookie-unwritable": "no cookie can be written in the git directory",
};

/** Keeps the status cache in step with the monitor, and gives each question its turn at it. */
export class StatusService {
  /** Whether the first scan is over, or none is to come. */
  warm = false;
  /** Resolves once `warm`, whether or not the scan succeeded. */
  readonly warmed: Promise<void>;
  /** Only to be used within `ask` or `whenCaughtUp`. */
  cache: StatusCache;
  readonly #monitor: Monitor;
  readonly #eventless: string | undefined;
  #token: Token | undefined;
  readonly #turns: Turns;
  #updateScheduled = false;
  #gitTimer: NodeJS.Timeout | undefined;
  #isFinishingLater = false;
  #start: () => void = () => {};
  #onUpdate: () => void = () => {};

  /** `eventless` says why Git must answer everything, if it must. */
  constructor(monitor: Monitor, eventless: string | undefined) {
    this.#monitor = monitor;
    this.#eventless = eventless;
    this.#turns = monitor.files.turns;
    this.cache = this.#newCache();
    this.warmed = new Promise<void>((resolve) => (this.#start = resolve))
      .then(() => (eventless === undefined ? this.#scanFirst() : undefined))
      .then(() => void (this.warm = true));
  }

  /** Whether there is a cache that answers. */
  get isReady(): boolean {
    return this.warm && this.#eventless === undefined;
  }

  /** Whether so much has changed that Git's scan would be over before the daemon has looked at it all. */
  get hasBacklog(): boolean {
    return this.isReady && this.#backlog > Math.max(MAX_BACKLOG.paths, this.#entries * MAX_BACKLOG.shareOfIndex);
  }

  /** With the events that wait in the journal. Where some were lost, every entry has to be looked at. */
  get #backlog(): number {
    const events = this.#monitor.journal.logSince(this.#token);
    return typeof events === "string" ? this.#entries : events.length + this.cache.live.backlog;
  }

  get #entries(): number {
    return this.#monitor.files.snapshot?.index.count ?? 0;
  }

  /** The monitor must be watching. */
  start(): void {
    this.#start();
  }

  /** Calls `listener` whenever activity has been digested. */
  onUpdate(listener: () => void): void {
    this.#onUpdate = listener;
  }

  /** The tracked paths whose stat data, when last seen, was not that of their entries. */
  differingPaths(): Iterable<RepoPath> {
    return this.cache.live.tracked?.outcomes.keys() ?? [];
  }

  /** Drops every cache, and scans again. */
  async forget(): Promise<void> {
    await this.#turns.take(async () => {
      this.#monitor.files.forget();
      this.cache = this.#newCache();
    });
    if (this.isReady) await this.#inBackground(true);
  }

  /** Does all the work that earlier changes have left, so that the next question finds the daemon free. */
  async catchUpFully(): Promise<void> {
    await this.warmed;
    if (!this.isReady) return;
    await this.#monitor.catchUp();
    do await this.#inBackground(true);
    while (this.cache.hasColdSubmodules);
  }

  /** As `ask`, for work that nobody waits for. `token` is the place in the journal that the cache has reached. */
  whenCaughtUp<T>(task: (cache: StatusCache, token: Token) => Promise<T>): Promise<T> {
    return this.#turns.take(async () => {
      const token = await this.#catchUp();
      return task(this.cache, token);
    });
  }

  /** Runs `answer` on a cache that has been told of every change before this call. `turn` tells whether it is late. */
  async ask<T>(answer: (cache: StatusCache, turn: Turn) => Promise<T>): Promise<T> {
    if (!this.warm && this.#entries > QUICK_SCAN_ENTRIES) throw new HandOff("warming", "warming");
    if (this.isReady && this.#monitor.isSlowerThanGit()) throw new HandOff("events-late", EVENTS_ARE_LATE);
    this.#checkBacklog();
    return this.#turns.ask(async (turn) => {
      await this.#catchUp();
      this.#checkBacklog();
      if (turn.isLate) throw busy();
      try {
        return await answer(this.cache, turn);
      } finally {
        if (turn.hasLeftWork) this.#finishLater(GIT_QUIET_MS);
      }
    });
  }

  async #catchUp(): Promise<Token> {
    if (this.#eventless !== undefined) throw new HandOff("no-events", this.#eventless);
    const doubt = await this.#monitor.catchUp();
    if (doubt) throw new HandOff("events-lost", DOUBTS[doubt] ?? `events were lost (${doubt})`);
    return this.#takeChanges();
  }

  #checkBacklog(): void {
    if (!this.hasBacklog) return;
    this.#makeWayForGit();
    this.#finishLater(GIT_QUIET_MS);
    throw busy();
  }

  #makeWayForGit(): void {
    this.#monitor.files.gitAtWork.expectScan(this.#backlog * GIT_MS_PER_CHANGE);
    this.#turns.sendWaitingToGit();
  }

  #finishLater(delayMs: number): void {
    if (this.#isFinishingLater) return;
    this.#isFinishingLater = true;
    setTimeout(() => {
      this.#isFinishingLater = false;
      void this.#inBackground(true);
    }, delayMs);
  }

  #newCache(): StatusCache {
    const { files, hardLinks } = this.#monitor;
    return new StatusCache(files, {
      replaced: (path, inode) => hardLinks.noteReplaced(path, inode),
      linked: (path) => this.#monitor.follow(path),
    });
  }

  async #scanFirst(): Promise<void> {
    // Whoever started the daemon is about to ask it for changes, and would wait behind the start of the first scan.
    void this.#turns.take(() => delay(HEAD_START_MS));
    this.#monitor.onActivity((source) => this.#onActivity(source));
    do await this.#inBackground(true);
    while (this.cache.hasColdSubmodules);
  }

  #takeChanges(): Token {
    const { journal } = this.#monitor;
    const changes = journal.logSince(this.#token);
    this.#token = journal.token;
    const ignored = this.#monitor.takeIgnored(this.cache.live.index);
    if (typeof changes === "string") this.cache.noteEverything();
    else for (const path of changes) this.cache.noteChange(path, ignored.has(path));
    return this.#token;
  }

  #onActivity(source: ActivitySource): void {
    if (source === "git") (this.#gitTimer ??= setTimeout(() => void this.#inBackground(true), GIT_QUIET_MS)).refresh();
    if (this.#updateScheduled) return;
    this.#updateScheduled = true;
    setTimeout(() => void this.#inBackground(false), source === "git" ? INDEX_DELAY_MS : WORKTREE_DELAY_MS);
  }

  /** Does the next question's work ahead of it. Failures are left for that question to meet. */
  async #inBackground(withGit: boolean): Promise<void> {
    const { files } = this.#monitor;
    const wait = files.gitAtWork.waitBefore("background");
    if (wait) await wait;
    await this.#turns
      .take(async (turn) => {
        if (!withGit) this.#updateScheduled = false;
        else this.cache.hasColdSubmodules = false;
        await files.refresh();
        if (this.#turns.areWaiting() && this.hasBacklog) this.#makeWayForGit();
        // The replies to those who were sent to Git go out first.
        if (this.hasBacklog) await fullSpeed(files.gitAtWork).pause();
        this.#monitor.digest();
        this.#takeChanges();
        const gitIsBusy = this.warm && withGit && lstat(`${files.location.gitDir}/index.lock`);
        if (!withGit || gitIsBusy) await this.cache.update(false);
        else await this.#prepareReport(turn);
        // Submodules that were just opened may have ignored trees to let go of.
        this.#monitor.digest();
      })
      .catch(noteIfFault);
    // A mount that was there while files were read must be noticed before it goes again.
    this.#monitor.backend.drain();
    this.#onUpdate();
    tidyLater();
  }

  async #prepareReport(turn: Turn): Promise<void> {
    const { cache } = this;
    const started = performance.now();
    try {
      await buildReport(cache, defaultQuery(cache.files.current().config), false);
    } finally {
      cache.hasColdSubmodules = turn.hasLeftWork;
      if (!turn.hasLeftWork) cache.closePostponed();
      // Git answers meanwhile, and should have the processor for half of the time at least.
      if (turn.hasLeftWork && this.warm) this.#finishLater(performance.now() - started);
    }
  }
}
