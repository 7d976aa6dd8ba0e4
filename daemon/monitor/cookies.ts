import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { codeOf, systemError } from "../../protocol/errors.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import type { Backend } from "../backend/backend.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { isBeingRemoved } from "../git/being-removed.ts";
import { isMissing, list } from "../system/disk.ts";
import { isWithin, parentOf } from "../repo-path.ts";

/** As in Git. Once one cookie has gone missing, questions wait only briefly until one arrives again. */
const TIMEOUT_MS = 1000;
const DEAF_TIMEOUT_MS = 50;

/** The folder may be the first thing that `rm -r` takes. For this long after it went, it stays only for each cookie. */
const REMOVAL_MS = 10_000;

/** A daemon in a container may share the git directory, and have the same process id. */
const RUN = Math.random().toString(36).slice(2, 8);

export type CookieOutcome = "seen" | "cookie-timeout" | "cookie-unwritable" | "lost";

/** Proves that the backend has caught up: once a new file's event is seen, so is every earlier change. */
export class Cookies {
  readonly directory: Bytes;
  /** Why the last cookie failed, for `tgit doctor`. */
  problem: string | undefined;
  readonly #waiting = new Map<Bytes, (outcome: CookieOutcome) => void>();
  readonly #spent: Bytes[] = [];
  readonly #location: RepositoryLocation;
  /** When the folder was first missed, while it is made for one cookie at a time. */
  #missedAt: number | undefined;
  #count = 0;
  #deaf = false;

  /** The folder is nested so that editors that watch the git directory do not see cookies, ask again, and loop. */
  constructor(location: RepositoryLocation) {
    const { gitDir, worktree } = location;
    this.#location = location;
    // Git lists the files of a git directory that lies in the work tree under another name, but none below a `.git`.
    const isListed = isWithin(gitDir, worktree) && !`${gitDir.slice(worktree.length)}/`.includes("/.git/");
    this.directory = `${gitDir}/fsmonitor--daemon/${isListed ? ".git" : "cookies"}`;
  }

  /** Makes the folder, and clears what a killed daemon left: cookies, and the spare index of 0.3. A failure shows with the first cookie. */
  prepare(): void {
    try {
      this.#makeDirectory();
      for (const { name } of list(this.directory)) if (name.startsWith("tgit-")) this.#remove(name);
    } catch (error) {
      // See above.
      noteIfFault(error);
    }
  }

  async sync(backend: Backend): Promise<CookieOutcome> {
    const name = `tgit-${process.pid}-${RUN}-${this.#count++}`;
    let outcome: CookieOutcome | undefined;
    this.#waiting.set(name, (result) => (outcome = result));
    try {
      if (!this.#create(name)) {
        this.#missedAt ??= performance.now();
        this.#makeDirectory();
        await backend.rewatchCookies();
        if (!this.#create(name)) throw systemError("ENOENT", "the folder is gone");
      }
    } catch (error) {
      noteIfFault(error);
      this.#waiting.delete(name);
      this.problem = `cannot write a cookie in the git directory (${codeOf(error) ?? "an error"}); free space, or make it writable`;
      return "cookie-unwritable";
    }
    backend.drain();
    return outcome ?? this.#wait(name, backend);
  }

  seen(name: Bytes): void {
    if (!this.#waiting.has(name)) return;
    [this.#deaf, this.problem] = [false, undefined];
    this.#finish(name, "seen");
  }

  /** After lost events, which may have included any cookie. */
  abortAll(): void {
    for (const name of this.#waiting.keys()) this.#finish(name, "lost");
  }

  /** Leaves the git directory as it was found. */
  dispose(): void {
    this.abortAll();
    this.#sweep();
    this.#removeDirectory();
  }

  #removeDirectory(): void {
    try {
      for (const directory of [this.directory, parentOf(this.directory)]) fs.rmdirSync(fsPath(directory));
    } catch (error) {
      // Git's own daemon may be using the folder, or the repository is gone.
      noteIfFault(error);
    }
  }

  /** The file stays for the whole timeout, as some backends drop a creation and deletion that come together. */
  #wait(name: Bytes, backend: Backend): Promise<CookieOutcome> {
    return new Promise((resolve) => {
      const impatience = this.#deaf ? setTimeout(resolve, DEAF_TIMEOUT_MS, "cookie-timeout") : undefined;
      const timer = setTimeout(() => {
        backend.drain();
        if (!this.#waiting.has(name)) return;
        this.#deaf = true;
        this.problem = "cookies do not arrive, so this file system seems to send no events; use a local one";
        this.#finish(name, "cookie-timeout");
        backend.rewatchCookies().catch(noteIfFault);
      }, TIMEOUT_MS);
      this.#waiting.set(name, (outcome) => {
        clearTimeout(timer);
        clearTimeout(impatience);
        resolve(outcome);
      });
    });
  }

  #finish(name: Bytes, outcome: CookieOutcome): void {
    this.#waiting.get(name)!(outcome);
    this.#waiting.delete(name);
    // The answer goes out first.
    if (this.#spent.push(name) === 1) setImmediate(() => this.#sweep());
  }

  #sweep(): void {
    for (const name of this.#spent.splice(0)) this.#remove(name);
    if (this.#missedAt === undefined || this.#waiting.size > 0) return;
    if (performance.now() - this.#missedAt < REMOVAL_MS) this.#removeDirectory();
    else this.#missedAt = undefined;
  }

  /** False if the folder is missing. */
  #create(name: Bytes): boolean {
    try {
      fs.closeSync(fs.openSync(fsPath(`${this.directory}/${name}`), "wx", 0o600));
      return true;
    } catch (error) {
      if (isMissing(error)) return false;
      throw error;
    }
  }

  #remove(name: Bytes): void {
    try {
      fs.unlinkSync(fsPath(`${this.directory}/${name}`));
    } catch (error) {
      // Someone removed it, or the disk went read-only.
      noteIfFault(error);
    }
  }

  /** One level at a time, so that a deleted git directory is not brought back. */
  #makeDirectory(): void {
    if (isBeingRemoved(this.#location)) throw systemError("ENOENT", "the git directory is being removed");
    for (const directory of [parentOf(this.directory), this.directory]) {
      try {
        fs.mkdirSync(fsPath(directory));
        shareWithOwner(directory);
      } catch (error) {
        if (codeOf(error) !== "EEXIST") throw error;
      }
    }
  }
}

/** Where the daemon's user is not the repository's, the owner must still be able to use and remove a new directory. */
function shareWithOwner(directory: Bytes): void {
  const { uid, gid, mode } = fs.statSync(fsPath(parentOf(directory)));
  if (!process.geteuid || uid === process.geteuid()) return;
  if (process.geteuid() === 0) fs.lchownSync(fsPath(directory), uid, gid);
  else fs.chmodSync(fsPath(directory), mode);
}
