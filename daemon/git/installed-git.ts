import path from "node:path";
import { type Bytes, fromText, toText } from "../../protocol/bytes.ts";
import { TgitError } from "../../protocol/errors.ts";
import { findGit, type GitOptions, type GitResult, gitVersion, runGit, spawnGit } from "../../protocol/git/run-git.ts";
import { gitHas, type GitTrait, UNKNOWN_VERSION } from "../../protocol/git/versions.ts";
import { realPath, type RepositoryLocation } from "../../protocol/place/repository.ts";
import { stat } from "../system/disk.ts";
import { HandOff } from "../hand-off.ts";
import { work } from "../diagnostics/work-counts.ts";
import { Turns } from "../system/turns.ts";
import { runFromDaemon } from "./run-from-daemon.ts";

/** Long enough for a clean filter on a huge file; it only keeps a stuck Git from blocking the cache for good. */
const GIT_TIMEOUT_MS = 10 * 60_000;

/** The daemon's own Git never asks the monitor, takes a lock, fetches, prompts or translates. */
const QUIET_ENV = {
  GIT_OPTIONAL_LOCKS: "0",
  GIT_NO_LAZY_FETCH: "1",
  GIT_ALLOW_PROTOCOL: "",
  GIT_TERMINAL_PROMPT: "0",
  LC_ALL: "C",
};

export interface RunOptions {
  readonly input?: Bytes;
  readonly env?: NodeJS.ProcessEnv;
  /** It runs in a turn, and other questions have no need of it; see `Turns.ownWork`. */
  readonly isOwnWork?: boolean;
}

export const OWN_WORK: RunOptions = { isOwnWork: true };

/** Git for Windows keeps the real program in one of these. Its `cmd\git.exe` and `bin\git.exe` only start that one. */
const WINDOWS_BUILDS = ["mingw64", "ucrt64", "clangarm64", "mingw32"];

/** The Git on a daemon's PATH, whose answers the daemon gives. */
export class InstalledGit {
  readonly path: Bytes;
  /** It runs with this PATH, which a wrapper needs to find the real one. */
  readonly searchPath: string;
  readonly identity: string | undefined;
  /** Those of the work tree that it runs for. */
  readonly turns: Turns;
  #execPath: Promise<Bytes> | undefined;
  #defaultEditor: Promise<Bytes> | undefined;
  #facts: Promise<void> | undefined;
  version = UNKNOWN_VERSION;
  /** Where the system's `gitconfig` and `gitattributes` are, whether or not they exist. */
  systemDirectory: Bytes = "/etc";

  constructor(searchPath = process.env["PATH"] ?? "/usr/bin:/bin", turns = new Turns()) {
    const found = findGit(searchPath);
    if (!found) throw new TgitError("GIT_FAILED", "cannot find git on PATH; install Git, or add it to PATH");
    this.path = fromText(found);
    this.searchPath = searchPath;
    this.turns = turns;
    this.identity = identify(found);
  }

  /** Fills in `version` and `systemDirectory`. */
  describe(): Promise<void> {
    this.#facts ??= Promise.all([gitVersion(this.options()), this.#findSystemConfig()]).then(([version, file]) => {
      this.version = version;
      if (file) this.systemDirectory = path.dirname(file);
    });
    return this.#facts;
  }

  has(trait: GitTrait): boolean {
    return gitHas(this.version, trait);
  }

  wasReplaced(): boolean {
    return identify(toText(this.path)) !== this.identity;
  }

  /** The PATH of this Git's hooks. Its exec path comes first, and has the real program even if this is a wrapper. */
  async searchPathOfHooks(): Promise<string> {
    return [toText(await this.execPath()), this.searchPath].filter(Boolean).join(path.delimiter);
  }

  /** Where Git keeps its programs. */
  execPath(): Promise<Bytes> {
    return (this.#execPath ??= runGit(["--exec-path"], this.options()).then(({ stdout }) =>
      stdout.replace(/\r?\n$/, ""),
    ));
  }

  /** The editor that this Git was built to fall back on. */
  defaultEditor(): Promise<Bytes> {
    const unset = { GIT_EDITOR: undefined, VISUAL: undefined, EDITOR: undefined };
    const env = { ...unset, TERM: "xterm", GIT_CONFIG_NOSYSTEM: "1", GIT_CONFIG_GLOBAL: "/dev/null" };
    const options = { ...this.options(env), cwd: "/" };
    return (this.#defaultEditor ??= runGit(["var", "GIT_EDITOR"], options).then(({ stdout }) => stdout.trimEnd()));
  }

  /** Starts a Git that reads questions from its input, and ends with that. */
  start({ worktree }: RepositoryLocation, args: readonly Bytes[]): ReturnType<typeof spawnGit> {
    work.processes++;
    const options = { cwd: worktree, ...this.options(QUIET_ENV) };
    return spawnGit(["-c", "core.fsmonitor=", ...args], ["pipe", "pipe", "ignore"], options);
  }

  /** What makes `runGit` start this very Git. `env` adds to the daemon's environment. */
  options(env?: NodeJS.ProcessEnv): GitOptions {
    return { program: toText(this.path), env: { ...process.env, PATH: this.searchPath, ...env } };
  }

  /** Before `git var GIT_CONFIG_SYSTEM`, Git names the file only as an origin, in an error, or to the editor. */
  async #findSystemConfig(): Promise<Bytes | undefined> {
    const options = this.options({ LC_ALL: "C", GIT_EDITOR: "echo", GIT_CONFIG_SYSTEM: undefined });
    const { stdout, stderr } = await runGit(["config", "--system", "--list", "-z", "--show-origin"], options);
    const named = /^file:([^\0]+)/.exec(stdout) ?? /config file '(.*)'/s.exec(stderr);
    if (named) return named[1];
    // The file is empty. The editor is given its real path, which for a link is in another directory.
    const real = (await runGit(["config", "--system", "--edit"], options)).stdout.replace(/\r?\n$/, "");
    const usual = ["", path.dirname(path.dirname(realPath(this.path)))].map((prefix) => `${prefix}/etc/gitconfig`);
    return usual.find((file) => stat(file) && realPath(file) === real) ?? real;
  }

  run(
    location: RepositoryLocation,
    args: readonly Bytes[],
    { input, env, isOwnWork }: RunOptions = {},
  ): Promise<GitResult> {
    const options: GitOptions = {
      cwd: location.worktree,
      ...this.options({ ...QUIET_ENV, ...env }),
      input,
      timeoutMs: GIT_TIMEOUT_MS,
    };
    const start = (signal?: AbortSignal): Promise<GitResult> => {
      work.processes++;
      return runFromDaemon(["-c", "core.fsmonitor=", ...args], { ...options, signal });
    };
    return isOwnWork ? this.turns.ownWork([location.worktree, ...args].join("\0"), start) : start();
  }

  /** Hands off if Git fails or warns, so that the user sees Git's own message. */
  async output(location: RepositoryLocation, args: readonly Bytes[], options?: RunOptions): Promise<Bytes> {
    const { status, stdout, stderr } = await this.run(location, args, options);
    if (status !== 0 || stderr !== "") throw gitComplained(stderr);
    return stdout;
  }
}

export function gitComplained(stderr: Bytes): HandOff {
  return new HandOff(
    "git-complains",
    `Git says: ${
      stderr
        .slice(0, 1000)
        .replace(/[\t-\r ]+/g, " ")
        .replace(/ $/, "") || "nothing, but it failed"
    }`,
  );
}

/** Not the path or inode: packages install the same program twice, in `bin` and in Git's exec path. */
export function identify(program: string): string | undefined {
  const root = /^(.*)[\\/](cmd|bin)[\\/]git\.exe$/is.exec(program)?.[1];
  const builds = root === undefined ? [] : WINDOWS_BUILDS.map((build) => `${root}/${build}/bin/git.exe`);
  const stats = [...builds, program].map((file) => stat(fromText(file))).find(Boolean);
  return stats && `${stats.size}:${Math.floor(stats.mtimeMs / 60_000)}`;
}
