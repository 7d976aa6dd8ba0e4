import { setTimeout as delay } from "node:timers/promises";
import { type Bytes, isUtf8, type RepoPath, toText } from "../../../protocol/bytes.ts";
import type { RescanReason } from "../../../protocol/wire/calls.ts";
import { messageOf, TgitError } from "../../../protocol/errors.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";
import type { Backend, BackendOptions, Coverage } from "../backend.ts";
import { BatchClock } from "./batch-clock.ts";
import { CookieGate } from "./cookie-gate.ts";
import { isDirectory, listDirectory } from "../directory.ts";
import type { EventSource, EventStream, OpenStream, StreamEvent } from "./event-stream.ts";
import { isProbe, Probes } from "./probes.ts";
import { parseGitEntry } from "../nested-git.ts";
import { type Place, spellingsOf, WatchedRoot } from "./watched-root.ts";

const REOPEN_RETRY_MS = 1000;
const MAX_OPENINGS = 4;
/** Neither system tells when a directory above the root moves. Git's daemon on Windows looks as often. */
const ROOT_CHECK_MS = 60_000;

type Located = Place & Pick<StreamEvent, "inPlace" | "isFile">;

/** For systems on which one watch covers a whole tree: FSEvents on macOS, and ReadDirectoryChangesW on Windows. */
export class StreamBackend implements Backend {
  readonly name: string;
  readonly provesFreshness: boolean;
  readonly #options: BackendOptions;
  readonly #streams: readonly OpenStream[];
  readonly #mustCloseBeforeExit: boolean;
  readonly #gate: CookieGate;
  readonly #probes: Probes;
  readonly #clock: BatchClock | undefined;
  /** The cookie directory, relative to the git directory, with a final `/`. */
  readonly #cookies: RepoPath;
  readonly #opened: EventStream[] = [];
  /** Opening, reopening and closing run one after another. */
  #queue: Promise<void> = Promise.resolve();
  #reopenQueued = false;
  #checkQueued = false;
  /** `unproven`: the streams are open, but no probe came through, so they may have started late. */
  #state: "opening" | "unproven" | "watching" | "closed" = "opening";
  #problem: string | undefined;
  #rootCheck: NodeJS.Timeout | undefined;

  constructor(
    options: BackendOptions,
    { name, streams, provesFreshness, isBatched, mustCloseBeforeExit }: EventSource,
  ) {
    const { location, cookieDirectory } = options;
    this.#options = options;
    this.#streams = streams;
    this.#mustCloseBeforeExit = mustCloseBeforeExit ?? false;
    this.name = name;
    this.provesFreshness = provesFreshness;
    this.#probes = new Probes(cookieDirectory);
    this.#clock = isBatched ? new BatchClock(location.worktree) : undefined;
    this.#cookies = `${cookieDirectory.slice(location.gitDir.length + 1)}/`;
    this.#gate = new CookieGate(streams.length, cookieDirectory, `${location.worktree}/.git`, (cookie) =>
      this.#caughtUp(cookie),
    );
  }

  async start(): Promise<void> {
    const opened = this.#open();
    this.#queue = opened.catch(() => this.#closeStreams());
    await this.#queue;
    await opened;
    this.#rootCheck = setInterval(() => this.#options.sink.rootChanged(), ROOT_CHECK_MS).unref();
  }

  /** Whether a probe or a cookie has come through the streams that are open now. */
  get isProven(): boolean {
    return this.#state === "watching";
  }

  drain(): void {
    // The git directory's stream is the last, and a cookie there leads to an event on the others.
    for (const stream of this.#opened.toReversed()) stream.drain?.();
  }

  cookieDelayMs(): number {
    return this.#state === "opening" || this.#isClosed() ? Infinity : (this.#clock?.delayMs() ?? 0);
  }

  /** Nothing is ever skipped. */
  rescope(): void {}

  /** A system's recursive watch covers a new cookie directory by itself, unless its stream has died unnoticed. */
  async rewatchCookies(): Promise<void> {
    if (!this.provesFreshness) this.#reopen("backend-error");
    else if (!this.#checkQueued) {
      this.#checkQueued = true;
      this.#queue = this.#queue.then(async () => {
        // A library whose thread is blocked would block the daemon's own as it closes.
        if (!(await this.#probes.prove()) && !this.#clock?.problem()) this.#reopen("cookie-timeout");
        this.#checkQueued = false;
      });
    }
    await this.#queue;
  }

  coverage(): Coverage {
    const problems = [this.#problem, this.#clock?.problem()].filter((problem) => problem !== undefined);
    return { watches: this.#opened.length, skipped: new Set(), blind: new Set(), problems };
  }

  async close(): Promise<void> {
    this.#state = "closed";
    this.#probes.stop();
    await this.#queue;
    clearInterval(this.#rootCheck);
    await this.#closeStreams();
  }

  async prepareExit(): Promise<void> {
    if (this.#mustCloseBeforeExit) await this.close();
  }

  #isClosed(): boolean {
    return this.#state === "closed";
  }

  async #open(): Promise<void> {
    const { worktree, gitDir } = this.#options.location;
    for (const [stream, open] of this.#streams.entries()) {
      await this.#watch(open, worktree, ".git/objects", (events) => this.#worktreeBatch(stream, events));
    }
    if (gitDir !== `${worktree}/.git`) {
      await this.#watch(this.#streams.at(-1)!, gitDir, "objects", (events) => this.#gitDirBatch(events));
    }
    // The libraries return before the system watches for them.
    const proven = await this.#probes.prove();
    if (!this.#isClosed() && !this.#reopenQueued) this.#state = proven ? "watching" : "unproven";
  }

  async #watch(open: OpenStream, directory: Bytes, unwanted: string, report: (events: Located[]) => void) {
    if (!isUtf8(directory)) {
      throw new TgitError("UNSUPPORTED", `cannot watch '${toText(directory)}': the parcel backend needs a UTF-8 path`);
    }
    const root = new WatchedRoot(toText(directory));
    const stream = await open(root.directory, [unwanted], {
      batch: (events) => {
        if (!this.#isClosed()) report(events.map((event) => ({ ...event, ...root.locate(event.path) })));
      },
      overflowed: () => this.#reportLoss("overflow"),
      failed: (reason) => this.#reopen(reason),
    });
    this.#opened.push(stream);
  }

  async #closeStreams(): Promise<void> {
    // A stream that has failed may fail to close as well.
    for (const stream of this.#opened.splice(0)) await stream.close().catch(noteIfFault);
  }

  #reopen(reason: RescanReason): void {
    if (this.#isClosed() || this.#reopenQueued) return;
    this.#state = "opening";
    this.#reopenQueued = true;
    this.#options.sink.lost(reason);
    this.#queue = this.#queue.then(async () => {
      await this.#closeStreams();
      this.#reopenQueued = false;
      if (this.#isClosed()) return;
      try {
        await this.#open();
        for (let tries = 1; tries < MAX_OPENINGS && this.#mayBeStale(); tries++) {
          await this.#closeStreams();
          await this.#open();
        }
        this.#problem = undefined;
        this.#reportLoss(reason);
      } catch (error) {
        this.#problem = `the work tree cannot be watched (${messageOf(error)}); tgit keeps trying`;
        this.#options.sink.rootChanged();
        void delay(REOPEN_RETRY_MS, reason, { ref: false }).then((again) => this.#reopen(again));
      }
    });
  }

  /** On Linux the library can give a new stream what it knew for the one just closed, and that stream is then deaf. */
  #mayBeStale(): boolean {
    return this.#state === "unproven" && !this.provesFreshness && !this.#reopenQueued;
  }

  /** The cookies that are waiting may be among the lost events. The rescan covers all that came before them. */
  #reportLoss(reason: RescanReason): void {
    if (this.#isClosed()) return;
    const { cookieDirectory, sink } = this.#options;
    const waiting = this.#state === "watching" ? listDirectory(cookieDirectory) : [];
    sink.lost(reason);
    for (const { name } of waiting) this.#caughtUp(name);
  }

  #caughtUp(name: Bytes): void {
    if (isProbe(name)) return this.#probes.seen(name);
    if (this.#state === "unproven") {
      this.#state = "watching";
      this.#options.sink.lost("no-events");
    }
    if (this.#state === "watching") this.#options.sink.cookie(name);
  }

  #worktreeBatch(stream: number, events: readonly Located[]): void {
    const { location, sink } = this.#options;
    const cookies: Bytes[] = [];
    let touched = false;
    for (const event of events) {
      const git = parseGitEntry(event.path);
      if (event.path === "") this.#rootEvent(event);
      else if (!git) this.#reportChange(event);
      else if (git.owner !== "") {
        if (git.defining && !(event.inPlace && this.#isDirectory(event.path))) this.#changed(git.owner);
      } else if (git.entry === "") touched = true;
      else if (location.gitDir === `${location.worktree}/.git`) cookies.push(...this.#gitDirEvent(git.entry));
    }
    // Only now has everything in the batch been reported.
    for (const name of cookies) this.#gate.sawCookie(stream, name);
    if (touched) this.#gate.sawTouch(stream);
    if (stream === 0) this.#clock?.noteBatch();
    else this.#clock?.noteAhead(events, this.#gate.waitsFor(0));
    if (touched) sink.rootChanged();
  }

  #gitDirBatch(events: readonly Located[]): void {
    for (const { path: entry } of events) {
      if (entry === "") this.#options.sink.rootChanged();
      else for (const name of this.#gitDirEvent(entry)) this.#gate.relay(name);
    }
  }

  /** Returns the cookie that the event is for, if any. */
  #gitDirEvent(entry: RepoPath): Bytes[] {
    if (entry.startsWith(this.#cookies)) return [entry.slice(this.#cookies.length)];
    if (!entry.includes("/") && !this.#cookies.startsWith(`${entry}/`)) this.#options.sink.gitDirChanged();
    return [];
  }

  #rootEvent({ exact, inPlace }: Located): void {
    this.#options.sink.rootChanged();
    if (!exact) this.#options.sink.lost("backend-error");
    // FSEvents ends its stream with the root, even if another directory takes its place.
    else if (!inPlace && !this.#isDirectory("")) this.#reopen("backend-error");
  }

  #reportChange({ path: changed, exact, inPlace, isFile }: Located): void {
    if (exact && (isFile || (inPlace && !this.#isDirectory(changed)))) return this.#changed(changed);
    // Windows reports a directory whenever an entry in it changes, and the entry as well.
    if (exact && inPlace && process.platform === "win32") return;
    if (exact) this.#changed(changed);
    this.#changed(`${changed}/`);
    if (!this.provesFreshness && exact && this.#hidesSubdirectories(changed)) this.#reopen("backend-error");
  }

  #changed(entry: RepoPath): void {
    for (const spelling of spellingsOf(entry)) this.#options.sink.changed(spelling);
  }

  /** On Linux the library watches a directory that appears, but not the directories that are already in it. */
  #hidesSubdirectories(directory: RepoPath): boolean {
    const { location, wants } = this.#options;
    if (!this.#isDirectory(directory) || !wants(directory)) return false;
    return listDirectory(`${location.worktree}/${directory}`).some((entry) => entry.isDirectory());
  }

  #isDirectory(entry: RepoPath): boolean {
    return isDirectory(`${this.#options.location.worktree}/${entry}`);
  }
}
