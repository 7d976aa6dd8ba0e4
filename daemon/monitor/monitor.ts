import type { RepoPath } from "../../protocol/bytes.ts";
import type { Changes, RescanReason } from "../../protocol/wire/calls.ts";
import { encodeToken, parseToken, type Token } from "../../protocol/wire/token.ts";
import type { Backend, BackendOptions, BackendSink } from "../backend/backend.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { IncidentLog } from "../diagnostics/incident-log.ts";
import { trace } from "../diagnostics/trace.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { isRuleFile } from "../git/rules-in-force.ts";
import { IGNORE_FILE } from "../git/rules/ignore-rules.ts";
import { childOf, parentOf } from "../repo-path.ts";
import { lstat } from "../system/disk.ts";
import { Cookies } from "./cookies.ts";
import { HardLinks } from "./hard-links.ts";
import { Journal, MAX_JOURNAL_PATHS } from "./journal.ts";
import { WatchScope } from "./watch-scope.ts";

const NONE: ReadonlySet<RepoPath> = new Set();

export type ActivitySource = "worktree" | "git";

/** What Git takes for a file on a fast disk, by docs/benchmark.md. */
const GIT_SCAN_MS_PER_ENTRY = 0.005;

/** Turns a backend's events into a journal that is complete up to each question. */
export class Monitor {
  readonly journal = new Journal();
  readonly rescans = new IncidentLog();
  readonly cookies: Cookies;
  readonly scope: WatchScope;
  readonly hardLinks: HardLinks;
  readonly backend: Backend;
  readonly files: RepositoryFiles;
  readonly #listeners = new Set<(source: ActivitySource) => void>();
  readonly #activity = new Set<ActivitySource>();
  /** Changes after this have not been looked at for hard links. */
  #linksChecked: Token = this.journal.token;
  #ignored: { paths: Set<RepoPath>; judgedBy: WeakRef<GitIndex> | undefined } = {
    paths: new Set(),
    judgedBy: undefined,
  };
  #starting: Promise<void> | undefined;
  #watching = false;

  constructor(files: RepositoryFiles, createBackend: (options: BackendOptions) => Backend, rootChanged: () => void) {
    this.files = files;
    this.cookies = new Cookies(files.location);
    this.scope = new WatchScope(files);
    this.hardLinks = new HardLinks(files, (path) => this.follow(path));
    const sink: BackendSink = {
      changed: (path) => this.#noteChange(path),
      cookie: (name) => this.cookies.seen(name),
      lost: (reason) => {
        this.rescan(reason);
        this.cookies.abortAll();
      },
      gitDirChanged: () => this.#announce("git"),
      rootChanged,
    };
    const wants = (directory: RepoPath): boolean => this.scope.wants(directory, true);
    this.backend = createBackend({ location: files.location, cookieDirectory: this.cookies.directory, sink, wants });
  }

  /** Resolves once the backend watches. */
  start(): Promise<void> {
    this.#starting ??= (async () => {
      this.cookies.prepare();
      this.scope.apply(() => {});
      await this.backend.start();
      this.#watching = true;
    })();
    return this.#starting;
  }

  get watching(): boolean {
    return this.#watching;
  }

  /** Calls `listener` once a round of the event loop while events arrive. */
  onActivity(listener: (source: ActivitySource) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Forgets all history, so that every token means a rescan. */
  rescan(reason: RescanReason): void {
    trace(`rescan: ${reason}`);
    this.rescans.record(reason);
    this.journal.reset(reason);
    this.scope.forgetRules();
    this.#announce("worktree");
  }

  /** Has the backend watch a file that has other names. Returns whether that is new. */
  follow(path: RepoPath): boolean {
    return this.backend.follow?.(path) ?? false;
  }

  /** These paths have changed with no event. They become ordinary changes, and their watches are checked. */
  noteUnheard(paths: readonly RepoPath[]): void {
    for (const path of paths) {
      this.backend.doubt?.(path);
      this.#noteChange(path);
      if (this.files.snapshot?.index.find(path) !== -1) continue;
      this.#noteChange(`${path}/`);
      // An untracked ignore file that changed unheard shows only in what it does to the paths below it.
      for (let above = path; above !== ""; above = parentOf(above)) {
        const rules = childOf(parentOf(above), IGNORE_FILE);
        if (lstat(`${this.files.location.worktree}/${rules}`)) this.#noteChange(rules);
      }
    }
    if (paths.length > 0) this.backend.drain();
  }

  /** Whether Git would have looked at every file before a cookie came. */
  isSlowerThanGit(): boolean {
    return (this.backend.cookieDelayMs?.() ?? 0) > (this.files.snapshot?.index.count ?? 0) * GIT_SCAN_MS_PER_ENTRY;
  }

  /** Brings the journal and Git's files up to this moment. Returns the reason if that cannot be proved. */
  async catchUp(): Promise<RescanReason | undefined> {
    if (!this.backend.provesFreshness) return "no-events";
    if (this.backend.cookieDelayMs?.() === Infinity) return "backend-error";
    await this.files.refresh();
    let outcome = await this.cookies.sync(this.backend);
    if (outcome === "lost") outcome = await this.cookies.sync(this.backend);
    if (outcome !== "seen") {
      if (outcome !== "lost") this.rescans.record(outcome);
      return outcome === "lost" ? "overflow" : outcome;
    }
    this.digest();
    const { blind, blindFiles = [] } = this.backend.coverage();
    for (const directory of blind) this.journal.record(`${directory}/`);
    for (const file of blindFiles) this.journal.record(file);
    return undefined;
  }

  /** Draws the consequences of the events so far: for the watch set, and for hard links. */
  digest(): void {
    this.scope.apply((below) => this.backend.rescope(below));
    const changed = this.journal.logSince(this.#linksChecked);
    // Tokens this old mean a rescan anyway, and a newer one is only given out after a digest.
    const aliases =
      typeof changed === "string" ? [] : this.hardLinks.aliasesOf([...new Set(this.#setIgnoredAside(changed))]);
    // A rule file may have been written between its reading and the start of its watch.
    for (const path of this.hardLinks.takeLinkedRuleFiles()) if (this.follow(path)) aliases.push(path);
    for (const alias of aliases) this.#noteChange(alias);
    this.#linksChecked = this.journal.token;
    if (aliases.length > 0) this.scope.apply((below) => this.backend.rescope(below));
  }

  /** The changed files that were found to be ignored and not in `index`, since the last call. */
  takeIgnored(index: GitIndex | undefined): ReadonlySet<RepoPath> {
    const { paths, judgedBy } = this.#ignored;
    if (paths.size === 0) return NONE;
    this.#ignored = { paths: new Set(), judgedBy };
    return judgedBy?.deref() === index ? paths : NONE;
  }

  /** Returns the rest. A build writes too many ignored files to judge each twice, or to look whether it is a link. */
  #setIgnoredAside(changed: readonly RepoPath[]): RepoPath[] {
    const index = this.files.snapshot?.index;
    if (this.#ignored.judgedBy?.deref() !== index || this.#ignored.paths.size > MAX_JOURNAL_PATHS)
      this.#ignored = { paths: new Set(), judgedBy: index && new WeakRef(index) };
    const { paths } = this.#ignored;
    return changed.filter((path) => {
      const matters = path.endsWith("/") || isRuleFile(path) || this.scope.wants(path, false);
      if (matters) paths.delete(path);
      else paths.add(path);
      return matters;
    });
  }

  async changesSince(token: string | undefined): Promise<Changes> {
    return this.changesRecorded(token, await this.catchUp());
  }

  /** What the journal has now. With a `doubt`, everything. */
  changesRecorded(token: string | undefined, doubt?: RescanReason): Changes {
    const paths = doubt ?? this.journal.since(parseToken(token ?? ""));
    const next = encodeToken(this.journal.token);
    if (paths === "journal-full") this.rescans.record(paths);
    return typeof paths === "string"
      ? { kind: "everything", token: next, reason: paths }
      : { kind: "paths", token: next, paths };
  }

  #noteChange(path: RepoPath): void {
    trace(`event: ${path}`);
    this.journal.record(path);
    this.scope.noteChange(path);
    this.#announce("worktree");
  }

  #announce(source: ActivitySource): void {
    if (this.#activity.size === 0) {
      setImmediate(() => {
        const sources = [...this.#activity];
        this.#activity.clear();
        for (const listener of this.#listeners) sources.forEach((each) => listener(each));
      });
    }
    this.#activity.add(source);
  }
}
