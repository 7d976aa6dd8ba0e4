import { type Bytes, type RepoPath, toText } from "../../../protocol/bytes.ts";
import { codeOf } from "../../../protocol/errors.ts";
import { describeFileSystem } from "../../../protocol/place/file-system.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";
import { isMissing, list, unlessMissing } from "../../system/disk.ts";
import { childOf, nameOf, parentOf, topmostIn } from "../../repo-path.ts";
import { STATX, Statx } from "../../system/statx.ts";
import type { BackendOptions } from "../backend.ts";
import { IN } from "./inotify-instance.ts";
import type { MountTable } from "./mount-table.ts";
import type { Watcher, WatchTable } from "./watch-table.ts";

export const ENTRY_EVENTS = IN.CREATE | IN.DELETE | IN.MOVED_FROM | IN.MOVED_TO;
/** A write through a mapping shows only as the close. */
const TREE_EVENTS = ENTRY_EVENTS | IN.MODIFY | IN.ATTRIB | IN.CLOSE_WRITE | IN.ONLYDIR;

/** The file systems on which a directory has two links, and one more for each directory in it. */
const COUNT_SUBDIRECTORIES = ["ext4", "xfs", "f2fs", "tmpfs"];

export const WATCH_LIMIT_PROBLEM =
  "the inotify watch limit is reached; raise the sysctl fs.inotify.max_user_watches, or ignore large folders";

export interface Directory extends Watcher {
  readonly role: "tree";
  readonly path: RepoPath;
  children?: Set<Directory>;
}

/** The work tree's directories, each either watched, skipped or blind. Only a watched one has children here. */
export class WatchedTree {
  readonly skipped = new Set<RepoPath>();
  readonly blind = new Set<RepoPath>();
  readonly #problems = new Map<RepoPath, string>();
  readonly #directories = new Map<RepoPath, Directory>();
  readonly #options: BackendOptions;
  readonly #table: Pick<WatchTable<Directory>, "add" | "remove">;
  readonly #mounts: MountTable;
  readonly #statx: Statx | undefined;

  constructor(options: BackendOptions, table: Pick<WatchTable<Directory>, "add" | "remove">, mounts: MountTable) {
    this.#options = options;
    this.#table = table;
    this.#mounts = mounts;
    const { worktree } = options.location;
    const type = unlessMissing(() => describeFileSystem(worktree).type);
    if (type !== undefined && COUNT_SUBDIRECTORIES.includes(type)) this.#statx = new Statx(worktree);
  }

  get problems(): string[] {
    return [...new Set(this.#problems.values())].slice(0, 10);
  }

  /** Watches the directory now at `top`, and all below it. With `report`, what it holds counts as changed. */
  crawl(top: RepoPath, report: boolean): void {
    const { location, sink } = this.#options;
    this.#drop(top);
    for (const queue = [top]; queue.length > 0;) {
      const directory = this.#attach(queue.pop()!);
      // Only a nested repository's own top matters.
      if (!directory || directory.watch < 0 || nameOf(directory.path) === ".git") continue;
      if (!report && this.#isLeaf(directory.path)) continue;
      try {
        // The watch comes first, so an entry is either in this listing or in an event.
        for (const entry of list(`${location.worktree}/${directory.path}`)) {
          const isDirectory = entry.isDirectory();
          if (!isDirectory && !report) continue;
          const path = childOf(directory.path, entry.name);
          if (isDirectory && path !== ".git") queue.push(path);
          if (report && entry.name !== ".git") sink.changed(isDirectory ? `${path}/` : path);
        }
      } catch (error) {
        noteIfFault(error);
        this.#table.remove(directory);
        this.#setBlind(directory.path, codeOf(error) ?? "an error");
      }
    }
  }

  /** Forgets the directory at `top`, and all below it. */
  #drop(top: RepoPath): void {
    const first = this.#directories.get(top);
    if (!first) return;
    this.#directories.get(parentOf(top))?.children?.delete(first);
    for (const queue = [first]; queue.length > 0;) {
      const directory = queue.pop()!;
      for (const child of directory.children ?? []) queue.push(child);
      this.#table.remove(directory);
      for (const known of [this.#directories, this.skipped, this.blind, this.#problems]) known.delete(directory.path);
    }
  }

  /** Watches what is now wanted and no more: at and below `below`, or if none is given, among the skipped trees. */
  rescope(below: RepoPath | undefined): void {
    const { wants } = this.#options;
    const tops = below === undefined ? [...this.skipped] : [below];
    for (const queue = tops.flatMap((path) => this.#directories.get(path) ?? []); queue.length > 0;) {
      const { path, children = [] } = queue.pop()!;
      const isWanted = path === "" || nameOf(path) === ".git" || wants(path);
      if (isWanted && this.skipped.has(path)) this.#reveal(path);
      else if (!isWanted && !this.skipped.has(path)) this.crawl(path, false);
      else for (const child of children) queue.push(child);
    }
  }

  /** Whether the directory has a watch, and that is the watch of what is now at its path. */
  isSound(path: RepoPath): boolean {
    const probe: Directory = { role: "tree", path, watch: -1 };
    const known = this.#directories.get(path);
    if (this.blind.has(path) || !known || known.watch < 0 || this.#watch(probe)) return this.blind.has(path);
    const isSame = probe.watch === known.watch;
    this.#table.remove(probe);
    return isSame;
  }

  /** Tries the blind trees again: watches may have come free, or a directory become readable. */
  retryBlind(): void {
    let full = false;
    for (const [path, problem] of [...this.#problems]) {
      if (full && problem === WATCH_LIMIT_PROBLEM) continue;
      this.crawl(path, false);
      if (!this.blind.has(path)) this.#options.sink.changed(asTree(path));
      full ||= this.#problems.get(path) === WATCH_LIMIT_PROBLEM;
    }
  }

  /** Most directories hold no other, and their link count says so in a fifth of the time of a listing. */
  #isLeaf(path: RepoPath): boolean {
    if (!this.#statx || topmostIn(this.#mounts.inside, path) !== undefined) return false;
    return this.#statx.read(path) && this.#statx.fields[STATX.links] === 2;
  }

  #reveal(path: RepoPath): void {
    this.crawl(path, false);
    this.#options.sink.changed(`${path}/`);
  }

  #attach(path: RepoPath): Directory | undefined {
    const parent = path === "" ? undefined : this.#directories.get(parentOf(path));
    if (path !== "" && (!parent || parent.watch < 0)) return undefined;
    const directory: Directory = { role: "tree", path, watch: -1 };
    if (path === "" || nameOf(path) === ".git" || this.#options.wants(path)) {
      const error = this.#watch(directory);
      // Its parent's event is on the way.
      if (error === "ENOENT" || error === "ENOTDIR") return undefined;
      if (error) this.#setBlind(path, error);
    } else this.skipped.add(path);
    this.#directories.set(path, directory);
    if (parent) (parent.children ??= new Set()).add(directory);
    return directory;
  }

  #watch(directory: Directory): string | undefined {
    const { worktree } = this.#options.location;
    const absolute: Bytes = directory.path === "" ? worktree : `${worktree}/${directory.path}`;
    try {
      const mounted = this.#mounts.inside.has(directory.path) ? describeFileSystem(absolute) : undefined;
      if (mounted?.remote) return `a ${mounted.type} mount sends no events`;
    } catch (error) {
      noteIfFault(error);
      return isMissing(error) ? "ENOENT" : codeOf(error);
    }
    return this.#table.add(directory, absolute, TREE_EVENTS);
  }

  #setBlind(path: RepoPath, cause: string): void {
    const problem = `cannot watch '${toText(path.slice(0, 200))}' (${cause}), so it is scanned on each question`;
    this.blind.add(path);
    this.#problems.set(path, cause === "ENOSPC" ? WATCH_LIMIT_PROBLEM : problem);
  }
}

/** The change that stands for a directory: a nested `.git` is reported as the work tree that it belongs to. */
export function asTree(directory: RepoPath): RepoPath {
  return `${nameOf(directory) === ".git" ? parentOf(directory) : directory}/`;
}
