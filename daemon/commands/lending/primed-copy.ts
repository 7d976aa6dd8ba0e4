import fs from "node:fs";
import { type Bytes, fsPath, toText } from "../../../protocol/bytes.ts";
import { shellQuote } from "../../../protocol/shell-quote.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";
import { work } from "../../diagnostics/work-counts.ts";
import { sameFile } from "../../git/file-stamp.ts";
import { cachedDirectories } from "../../git/index/index-extensions.ts";
import { runFromDaemon } from "../../git/run-from-daemon.ts";
import { digestCompareSettings, encodeGitToken } from "../../monitor/git-token.ts";
import type { Monitor } from "../../monitor/monitor.ts";
import { lstat } from "../../system/disk.ts";

/** It only keeps a stuck Git from staying for good. */
const TIMEOUT_MS = 5 * 60_000;
const STATUS = ["status", "--porcelain", "--no-renames", "--ignore-submodules=all"];

/**
 * A copy of the index in which `git status` has stored the monitor's marks and a whole untracked cache. Making it takes no
 * lock, so it needs no waiting client.
 */
export class PrimedCopy {
  readonly #monitor: Monitor;
  readonly #file: Bytes;
  readonly #real: Bytes;
  /** The real index that the finished copy was made from. */
  #source: fs.Stats | undefined;
  #copies = 0;
  #making: AbortController | undefined;

  constructor(monitor: Monitor) {
    this.#monitor = monitor;
    // A daemon clears that folder as it starts, and editors do not watch it.
    this.#file = `${monitor.cookies.directory}/tgit-primed-index`;
    this.#real = `${monitor.files.location.gitDir}/index`;
  }

  /** Never rejects. One call at a time. */
  async make(): Promise<void> {
    this.discard();
    const { signal } = (this.#making = new AbortController());
    try {
      const { files, journal } = this.#monitor;
      const source = lstat(this.#real);
      if (!source?.isFile() || (await this.#monitor.catchUp())) return;
      const { index, config } = files.current();
      // Git is told to look at everything, and so has seen all that came before this token.
      const notes = { settingsDigest: digestCompareSettings(config, []), untrackedCacheIsStale: false };
      const token = encodeGitToken({ position: journal.token, ...notes }, -++this.#copies);
      fs.copyFileSync(fsPath(this.#real), fsPath(this.#file));
      // Which entries are racily clean goes by the file's time.
      fs.utimesSync(fsPath(this.#file), source.atime, Math.floor(source.mtimeMs / 1000));
      // Where Git checks an old listing by itself, it overlooks a directory that was emptied.
      if (cachedDirectories(index).size > 0)
        await this.#run(["core.untrackedCache=false"], ["update-index", "--no-untracked-cache"], signal);
      const hook = `core.fsmonitor=printf '%s\\0/\\0' ${shellQuote(token)}; :`;
      await this.#run([hook, "core.fsmonitorHookVersion=2", "core.untrackedCache=true"], STATUS, signal);
      if (!signal.aborted) this.#source = source;
    } catch (error) {
      noteIfFault(error);
    } finally {
      if (!this.#source) this.discard();
    }
  }

  get isMade(): boolean {
    return this.#source !== undefined;
  }

  /**
   * Puts the copy in place, unless the index has changed or is locked. Only for a waiting client whose command would
   * take that lock anyway. Returns whether it did.
   */
  install(): boolean {
    const [source, lock] = [this.#source, fsPath(`${this.#real}.lock`)];
    if (!source) return false;
    try {
      fs.linkSync(fsPath(this.#file), lock);
      let isInPlace = false;
      try {
        const now = lstat(this.#real);
        fs.unlinkSync(fsPath(this.#file));
        if (!now || !sameFile(source, now)) return false;
        fs.renameSync(lock, fsPath(this.#real));
        return (isInPlace = true);
      } finally {
        if (!isInPlace) fs.unlinkSync(lock);
      }
    } catch (error) {
      noteIfFault(error);
      return false;
    } finally {
      this.discard();
    }
  }

  discard(): void {
    this.#making?.abort();
    this.#source = this.#making = undefined;
    try {
      for (const file of [this.#file, `${this.#file}.lock`]) fs.rmSync(fsPath(file), { force: true });
    } catch (error) {
      noteIfFault(error);
    }
  }

  async #run(settings: readonly Bytes[], args: readonly Bytes[], signal: AbortSignal): Promise<void> {
    const { git, location } = this.#monitor.files;
    const quiet = { GIT_OPTIONAL_LOCKS: "1", GIT_NO_LAZY_FETCH: "1", GIT_ALLOW_PROTOCOL: "" };
    const options = git.options({ ...quiet, GIT_INDEX_FILE: toText(this.#file) });
    const line = [...["core.fsmonitor=", ...settings].flatMap((setting) => ["-c", setting]), ...args];
    work.processes++;
    const { status } = await runFromDaemon(line, { cwd: location.worktree, ...options, timeoutMs: TIMEOUT_MS, signal });
    if (status !== 0) this.#making?.abort();
  }
}
