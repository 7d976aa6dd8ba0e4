import path from "node:path";
import { type Bytes, type RepoPath, toText } from "../../../protocol/bytes.ts";
import type { RescanReason } from "../../../protocol/wire/calls.ts";
import { TgitError } from "../../../protocol/errors.ts";
import { childOf, parentOf, topmostIn } from "../../repo-path.ts";
import type { Backend, BackendOptions, Coverage } from "../backend.ts";
import { type FollowedFile, FollowedFiles } from "./followed-files.ts";
import { IN, InotifyInstance } from "./inotify-instance.ts";
import { MountTable } from "./mount-table.ts";
import { parseGitEntry } from "../nested-git.ts";
import { type Watcher, WatchTable } from "./watch-table.ts";
import { asTree, type Directory, ENTRY_EVENTS, WATCH_LIMIT_PROBLEM, WatchedTree } from "./watched-tree.ts";

const WRITE_EVENTS = IN.MODIFY | IN.CLOSE_WRITE;
const SELF_EVENTS = IN.DELETE_SELF | IN.MOVE_SELF;

/** 4 MiB of events is several full kernel queues. The bound lets questions through while a flood goes on. */
const MAX_READS_PER_DRAIN = 64;

/** An `anchor` is the work tree or a directory above it, watched only for being moved or deleted. */
interface Post extends Watcher {
  readonly role: "cookies" | "gitDir" | "anchor";
}

/** Linux. One queue keeps all events in order, so a cookie proves that every earlier change was reported. */
export class InotifyBackend implements Backend {
  readonly name = "inotify";
  readonly provesFreshness = true;
  readonly #options: BackendOptions;
  readonly #cookies: Post = { role: "cookies", watch: -1 };
  #inotify!: InotifyInstance;
  #table!: WatchTable<Directory | Post | FollowedFile>;
  #mounts!: MountTable;
  #tree!: WatchedTree;
  #followed!: FollowedFiles;
  /** Events only mark paths as doubtful; `#reconcile` looks at the disk. So nothing rests on the order of events. */
  readonly #doubtfulTrees = new Set<RepoPath>();
  readonly #doubtfulFiles = new Set<RepoPath>();
  /** A mount moves with a directory above it, or when another namespace renames its point, and the kernel does not say so. */
  #hasSeenMove = false;
  readonly #seenCookies: Bytes[] = [];
  #loss: RescanReason | undefined;
  #started = false;
  #lastWatch = -1;
  #lastName: Bytes = "";

  constructor(options: BackendOptions) {
    this.#options = options;
  }

  start(): Promise<void> {
    return new Promise((resolve) => {
      this.#inotify = new InotifyInstance(() => this.#readEvents());
      this.#table = new WatchTable(this.#inotify);
      this.#mounts = new MountTable(this.#options.location.worktree);
      this.#followed = new FollowedFiles(this.#options.location.worktree, this.#table, this.#mounts);
      this.#started = true;
      const error = this.#watchAll();
      const where = toText(this.#options.location.worktree);
      if (error)
        throw new TgitError(
          "START_FAILED",
          `cannot watch '${where}': ${error === "ENOSPC" ? WATCH_LIMIT_PROBLEM : error}`,
        );
      resolve();
    });
  }

  drain(): void {
    if (!this.#started) return;
    this.#readEvents();
    if (this.#tree.blind.size > 0) this.#tree.retryBlind();
  }

  rescope(below?: RepoPath): void {
    this.#tree.rescope(below);
  }

  follow(file: RepoPath): boolean {
    return this.#followed.follow(file);
  }

  doubt(changed: RepoPath): void {
    for (let above = parentOf(changed); above !== ""; above = parentOf(above)) {
      if (!this.#tree.isSound(above)) this.#doubtTree(above);
    }
    this.#doubtfulTrees.add(changed);
  }

  rewatchCookies(): Promise<void> {
    this.#table.remove(this.#cookies);
    this.#watchCookies();
    return Promise.resolve();
  }

  coverage(): Coverage {
    const { skipped, blind, problems } = this.#tree;
    return {
      watches: this.#table.size,
      skipped,
      blind: blind.size > 0 ? new Set([...blind].map((top) => asTree(top).slice(0, -1))) : blind,
      blindFiles: this.#followed.blind,
      problems,
    };
  }

  close(): Promise<void> {
    if (this.#started) for (const resource of [this.#inotify, this.#mounts]) resource.close();
    this.#started = false;
    return Promise.resolve();
  }

  /** Builds the watch set anew. Returns the error that kept it from watching what it cannot do without. */
  #watchAll(): string | undefined {
    const { worktree, gitDir } = this.#options.location;
    let error: string | undefined;
    this.#table.replaceAll(() => {
      const cookieError = this.#watchCookies();
      error = this.#table.add({ role: "anchor", watch: -1 }, worktree, SELF_EVENTS);
      if (cookieError === "ENOSPC") error = cookieError;
      this.#table.add({ role: "gitDir", watch: -1 }, gitDir, ENTRY_EVENTS | SELF_EVENTS);
      this.#tree = new WatchedTree(this.#options, this.#table, this.#mounts);
      this.#tree.crawl("", false);
      for (const file of [...this.#followed.paths, ...this.#mounts.inside]) this.#followed.reconcile(file);
      for (let above = path.dirname(worktree); above !== "/"; above = path.dirname(above)) {
        this.#table.add({ role: "anchor", watch: -1 }, above, IN.MOVE_SELF);
      }
    });
    return error;
  }

  #watchCookies(): string | undefined {
    return this.#table.add(this.#cookies, this.#options.cookieDirectory, IN.CREATE | IN.ONLYDIR);
  }

  #readEvents(): void {
    const { sink } = this.#options;
    this.#lastWatch = -1;
    for (let reads = 1; this.#inotify.read(this.#onEvent) && reads < MAX_READS_PER_DRAIN; reads++);
    this.#reconcile();
    for (const name of this.#seenCookies.splice(0)) sink.cookie(name);
  }

  /** Sets the watches of all that is doubtful by what is on disk now. No cookie is reported before this. */
  #reconcile(): void {
    const { sink } = this.#options;
    const wasTouched = this.#mounts.wasTouched();
    if ((wasTouched || this.#hasSeenMove) && this.#mounts.reload()) this.#loss = "mount-changed";
    else if (wasTouched) for (const point of this.#mounts.inside) this.#doubtMountPoint(point);
    const loss = this.#loss;
    [this.#loss, this.#hasSeenMove] = [undefined, false];
    if (loss) {
      this.#watchAll();
      sink.lost(loss);
      sink.rootChanged();
    } else {
      const trees = this.#doubtfulTrees;
      for (const tree of trees) if (topmostIn(trees, tree) === tree) this.#tree.crawl(tree, true);
      for (const file of this.#doubtfulFiles) this.#followed.reconcile(file);
    }
    for (const marks of [this.#doubtfulTrees, this.#doubtfulFiles]) if (marks.size > 0) marks.clear();
  }

  #doubtMountPoint(point: RepoPath): void {
    if (parseGitEntry(point)) return;
    this.#doubtTree(point);
    this.#doubtfulFiles.add(point);
    this.#options.sink.changed(point);
  }

  #doubtTree(directory: RepoPath): void {
    this.#doubtfulTrees.add(directory);
    this.#options.sink.changed(asTree(directory));
  }

  readonly #onEvent = (watch: number, mask: number, name: Bytes): void => {
    const { sink } = this.#options;
    if (mask & IN.Q_OVERFLOW) this.#loss = "overflow";
    // Writing a file raises several events in a row. No question is answered between them, so the first will do.
    if (watch === this.#lastWatch && name === this.#lastName && (mask & ~WRITE_EVENTS) === 0) return;
    this.#lastWatch = mask & IN.ISDIR ? -1 : watch;
    this.#lastName = name;
    for (const watcher of this.#table.of(watch)) {
      if (watcher.role === "tree") {
        if (name !== "") this.#onEntry(childOf(watcher.path, name), mask);
      } else if (watcher.role === "file") {
        // A file that has just taken this one's place may be a directory, whose entries have events of their own.
        if (name === "") this.#onEntry(watcher.path, mask & ~IN.ISDIR);
      } else if (watcher.role === "cookies") {
        if (mask & IN.CREATE) this.#seenCookies.push(name);
        else if (mask & IN.IGNORED) void this.rewatchCookies();
      } else if (mask & (SELF_EVENTS | IN.IGNORED)) {
        // If the daemon is to live on, then something else is at the same path now.
        this.#loss ??= "root-replaced";
      } else if (watcher.role === "gitDir") {
        sink.gitDirChanged();
        if (name === "HEAD" && mask & (IN.DELETE | IN.MOVED_FROM)) sink.rootChanged();
      }
    }
  };

  #onEntry(entry: RepoPath, mask: number): void {
    const { sink } = this.#options;
    const gitEntry = entry.includes(".git") ? parseGitEntry(entry) : undefined;
    if (gitEntry?.owner === "") {
      if (mask & ENTRY_EVENTS) this.#loss ??= "root-replaced";
      return;
    }
    if (mask & IN.ISDIR && mask & ENTRY_EVENTS && !gitEntry?.entry) this.#doubtfulTrees.add(entry);
    if (mask & (IN.MOVED_FROM | IN.MOVED_TO)) this.#hasSeenMove = true;
    if (mask & ~WRITE_EVENTS && this.#followed.has(entry)) this.#doubtfulFiles.add(entry);
    if (!gitEntry) sink.changed(mask & IN.ISDIR ? `${entry}/` : entry);
    else if (gitEntry.defining) sink.changed(gitEntry.owner);
  }
}
