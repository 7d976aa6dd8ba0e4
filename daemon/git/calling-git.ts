import fs from "node:fs";
import { type Bytes, fromText, splitRecords, toText } from "../../protocol/bytes.ts";
import { splitGlobalOptions, valuesOf } from "../../protocol/git/global-options.ts";
import { isLoan } from "../../protocol/git/lent-config.ts";
import { gitVersion } from "../../protocol/git/run-git.ts";
import { followNote, isAtLeast } from "../../protocol/installation.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { stat } from "../system/disk.ts";
import type { Peer } from "../system/peer.ts";
import { runningPrograms } from "../system/running-programs.ts";
import { nameOf } from "../repo-path.ts";
import { processStatus } from "../system/process-status.ts";
import { type ConfigEntry, parseOverride } from "./config/config.ts";

/** The Git behind a change query. An editor may bring its own, so it need not be the daemon's. */
export interface CallingGit {
  /** `"0"` where it cannot be told, which makes it older than every fix. */
  readonly version: string;
  /** Its command and that one's arguments. Empty where the platform does not tell. */
  readonly command: readonly Bytes[];
  /** Its `-c` settings, unless they are in `env`. */
  readonly settings: readonly ConfigEntry[];
  /** `NAME=value` entries, where they can be had. */
  readonly env: readonly Bytes[] | undefined;
  /** Whether it has options that set a variable or a key which neither `settings` nor `env` shows. */
  readonly hasHiddenSettings?: boolean;
  /** Its process, where the platform tells. */
  readonly pid?: number;
}

const UNKNOWN: CallingGit = { version: "0", command: [], settings: [], env: undefined };
const GIT_FILE = process.platform === "win32" ? "git.exe" : "git";
const GIT_PROGRAM = /^git($|[-_.\d ])/;
/** Git runs the hook through a shell, which need not make way for it, and so may a user's script around the hook. */
const SHELL = /^((a|ba|da|k|z)?sh|busybox)$/;
const MAX_SHELLS = 2;
const MAX_KEPT_VERSIONS = 16;

/** Finds out which Git asks. Each program file is asked for its version once. */
export class CallingGits {
  readonly #versions = new Map<string, string>();

  /** Git gives every hook `GIT_EXEC_PATH`, so without that the caller is some other program. */
  async behindHook(peer: Peer | undefined, env: readonly Bytes[]): Promise<CallingGit | undefined> {
    const execPath = env.find((entry) => entry.startsWith("GIT_EXEC_PATH="))?.slice("GIT_EXEC_PATH=".length);
    if (execPath === undefined) return undefined;
    try {
      const program = `${execPath}/${GIT_FILE}`;
      if (!peer)
        return {
          ...UNKNOWN,
          version: stat(program) ? await this.#versionOf(program) : await this.#oldestRunning(),
          env,
        };
      let pid = parentOf(peer.pid);
      for (let shells = 0; shells < MAX_SHELLS && SHELL.test(programOf(pid)); shells++) pid = parentOf(pid);
      return { ...((await this.#inspect(pid)) ?? UNKNOWN), settings: [], hasHiddenSettings: false, env };
    } catch (error) {
      noteIfFault(error);
      return UNKNOWN;
    }
  }

  /** Undefined for a client that is not Git. */
  async onSocket(peer: Peer | undefined): Promise<CallingGit | undefined> {
    try {
      if (!peer) return { ...UNKNOWN, version: await this.#oldestRunning() };
      const git = await this.#inspect(peer.pid);
      // These are the variables that it was started with. The prefix among them is that of a Git further up.
      const env = git && splitRecords(fs.readFileSync(`/proc/${peer.pid}/environ`, "latin1"));
      return git && { ...git, env: env?.filter((entry) => !entry.startsWith("GIT_PREFIX=")) };
    } catch (error) {
      noteIfFault(error);
      return UNKNOWN;
    }
  }

  /** Where the platform does not name the caller, it is at least one of the Gits that run at this moment. */
  async #oldestRunning(): Promise<string> {
    let oldest: string | undefined;
    for (const program of new Set(runningPrograms(GIT_FILE))) {
      if (program === undefined) return UNKNOWN.version;
      // A link to tgit only waits for the Git that it has started.
      if (followNote(program) !== program) continue;
      const version = await this.#versionOf(fromText(program));
      if (oldest === undefined || isAtLeast(oldest, version)) oldest = version;
    }
    return oldest ?? UNKNOWN.version;
  }

  async #inspect(pid: number): Promise<CallingGit | undefined> {
    if (!GIT_PROGRAM.test(programOf(pid))) return undefined;
    const [name = "", ...args] = splitRecords(fs.readFileSync(`/proc/${pid}/cmdline`, "latin1"));
    const version = await this.#versionOf(`/proc/${pid}/exe`);
    // Under a name such as `git-stash`, the command is not among the arguments.
    if (nameOf(name) !== "git") return { ...UNKNOWN, version, pid };
    const { options, commandAt } = splitGlobalOptions(args, () => true);
    const settings = valuesOf(options, "-c")
      .filter((setting) => !isLoan(setting))
      .map(parseOverride);
    const hasHiddenSettings = options.some((given) => ["--config-env", "--attr-source"].includes(given.name));
    return { version, command: args.slice(commandAt), settings, hasHiddenSettings, env: undefined, pid };
  }

  async #versionOf(program: Bytes): Promise<string> {
    const stats = stat(program);
    if (!stats) return UNKNOWN.version;
    const identity = [stats.dev, stats.ino, stats.size, stats.mtimeMs].join();
    const version = this.#versions.get(identity) ?? (await gitVersion({ program: toText(program) }));
    if (this.#versions.size >= MAX_KEPT_VERSIONS) this.#versions.clear();
    this.#versions.set(identity, version);
    return version;
  }
}

/**
 * Whether the Git of this process works on `worktree`. It finds its socket by the git directory alone, and may have been
 * given any work tree with that. Git moves to the top of its work tree, unless it was started outside.
 */
export function worksOn(worktree: Bytes, { pid, env = [] }: CallingGit): boolean {
  try {
    if (fs.readlinkSync(`/proc/${pid}/cwd`, "latin1") !== worktree) return false;
    const args = splitRecords(fs.readFileSync(`/proc/${pid}/cmdline`, "latin1")).slice(1);
    const given = valuesOf(splitGlobalOptions(args, () => true).options, "--work-tree").at(-1);
    const named = given ?? env.find((entry) => entry.startsWith("GIT_WORK_TREE="))?.slice("GIT_WORK_TREE=".length);
    return named === undefined || named === "." || named === worktree;
  } catch (error) {
    noteIfFault(error);
    return false;
  }
}

function programOf(pid: number): Bytes {
  return nameOf(fs.readlinkSync(`/proc/${pid}/exe`, "latin1"));
}

function parentOf(pid: number): number {
  return processStatus(pid)?.parent ?? 0;
}
