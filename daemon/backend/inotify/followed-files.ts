import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { describeFileSystem } from "../../../protocol/place/file-system.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";
import { lstat } from "../../system/disk.ts";
import { IN } from "./inotify-instance.ts";
import type { MountTable } from "./mount-table.ts";
import type { Watcher, WatchTable } from "./watch-table.ts";

/** Adding, removing or renaming another name changes the ctime, which Git compares. */
const FILE_EVENTS = IN.MODIFY | IN.ATTRIB | IN.CLOSE_WRITE | IN.MOVE_SELF;

export interface FollowedFile extends Watcher {
  readonly role: "file";
  readonly path: RepoPath;
}

/**
 * Files that can be written without their directory hearing of it: those with other hard links, and mount points.
 * A watch on the file itself hears a write through any name.
 */
export class FollowedFiles {
  /** Those that cannot be watched. */
  readonly blind = new Set<RepoPath>();
  readonly #files = new Map<RepoPath, FollowedFile>();
  readonly #worktree: Bytes;
  readonly #table: Pick<WatchTable<FollowedFile>, "add" | "remove">;
  readonly #mounts: MountTable;

  constructor(worktree: Bytes, table: Pick<WatchTable<FollowedFile>, "add" | "remove">, mounts: MountTable) {
    this.#worktree = worktree;
    this.#table = table;
    this.#mounts = mounts;
  }

  get paths(): RepoPath[] {
    return [...this.#files.keys(), ...this.blind];
  }

  has(path: RepoPath): boolean {
    return (this.#files.size > 0 && this.#files.has(path)) || (this.blind.size > 0 && this.blind.has(path));
  }

  /** Watches the file that is now at `path`. Returns whether that is another one than before. */
  follow(path: RepoPath): boolean {
    const [earlier, file] = [this.#files.get(path), { role: "file", path, watch: -1 } satisfies FollowedFile];
    const error = this.#isRemote(path) ? "remote" : this.#table.add(file, `${this.#worktree}/${path}`, FILE_EVENTS);
    const isNew = earlier?.watch !== file.watch;
    this.#forget(path);
    if (!error) this.#files.set(path, file);
    else if (error !== "ENOENT" && error !== "ENOTDIR") this.blind.add(path);
    return isNew && !error;
  }

  /** Follows or lets go of whatever is at `path`, as it needs. */
  reconcile(path: RepoPath): void {
    try {
      const stats = lstat(`${this.#worktree}/${path}`);
      if (stats && !stats.isDirectory() && (stats.nlink > 1 || this.#mounts.inside.has(path))) this.follow(path);
      else this.#forget(path);
    } catch (error) {
      // Its directory cannot be entered, and is blind itself.
      noteIfFault(error);
      this.#forget(path);
    }
  }

  #isRemote(path: RepoPath): boolean {
    try {
      return this.#mounts.inside.has(path) && describeFileSystem(`${this.#worktree}/${path}`).remote;
    } catch (error) {
      noteIfFault(error);
      return true;
    }
  }

  #forget(path: RepoPath): void {
    const file = this.#files.get(path);
    if (file) this.#table.remove(file);
    this.#files.delete(path);
    this.blind.delete(path);
  }
}
