import fs from "node:fs";
import path from "node:path";
import { type Bytes, fromText } from "../../protocol/bytes.ts";
import { TgitError } from "../../protocol/errors.ts";
import {
  findGit,
  gitCandidates,
  type GitOptions,
  type GitResult,
  gitVersion,
  runGit,
} from "../../protocol/git/run-git.ts";
import { gitHas, type GitTrait, UNKNOWN_VERSION } from "../../protocol/git/versions.ts";
import { realPath, type RepositoryLocation } from "../../protocol/place/repository.ts";
import { stat } from "../system/disk.ts";
import { HandOff } from "../hand-off.ts";
import { work } from "../diagnostics/work-counts.ts";
import { ownWork } from "../system/turn.ts";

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
  /** It runs in a turn, and other questions have no need of it; see `ownWork`. */
  readonly isOwnWork?: boolean;
}

export const OWN_WORK: RunOptions = { isOwnWork: true };

type Stamped = readonly [file: string, stamp: string | undefined];

/** The Git on the daemon's PATH, whose answers the daemon gives. */
export class InstalledGit {
  readonly path: Bytes;
  readonly #identity: string | undefined;
  #facts: Promise<void> | undefined;
  /** The last search that found this Git. It stands while the places that it tried are unchanged. */
  #lastSearch: { readonly searchPath: string | undefined; readonly tried: readonly Stamped[] } | undefined;
  version = UNKNOWN_VERSION;
  /** Where the system's `gitconfig` and `gitattributes` are, whether or not they exist. */
  systemDirectory: Bytes = "/etc";

  constructor() {
    const found = findGit();
    if (!found) throw new TgitError("GIT_FAILED", "cannot find git on PATH; install Git, or add it to PATH");
    this.path = fromText(found);
    this.#identity = identify(this.path);
  }

  /** Fills in `version` and `systemDirectory`. */
  describe(): Promise<void> {
    this.#facts ??= Promise.all([gitVersion(), this.#findSystemConfig()]).then(([version, file]) => {
      this.version = version;
      if (file) this.systemDirectory = path.dirname(file);
    });
    return this.#facts;
  }

  has(trait: GitTrait): boolean {
    return gitHas(this.version, trait);
  }

  wasReplaced(): boolean {
    return identify(this.path) !== this.#identity;
  }

  /** Whether a client with this PATH would run the same Git. */
  isFoundOn(searchPath: string | undefined): boolean {
    const last = this.#lastSearch;
    if (last && last.searchPath === searchPath && last.tried.every(([file, stamp]) => stampIfAny(file) === stamp))
      return true;
    const candidates = gitCandidates(searchPath).map((file) => [file, stampIfAny(file)] as const);
    const found = findGit(searchPath);
    const isSame = found !== undefined && identify(fromText(found)) === this.#identity;
    const tried = candidates.slice(0, candidates.findIndex(([file]) => file === found) + 1);
    this.#lastSearch = isSame ? { searchPath, tried } : undefined;
    return isSame;
  }

  /** Before `git var GIT_CONFIG_SYSTEM`, Git names the file only as an origin, in an error, or to the editor. */
  async #findSystemConfig(): Promise<Bytes | undefined> {
    const env = { ...process.env, LC_ALL: "C", GIT_EDITOR: "echo", GIT_CONFIG_SYSTEM: undefined };
    const { stdout, stderr } = await runGit(["config", "--system", "--list", "-z", "--show-origin"], { env });
    const named = /^file:([^\0]+)/.exec(stdout) ?? /config file '(.*)'/s.exec(stderr);
    if (named) return named[1];
    // The file is empty. The editor is given its real path, which for a link is in another directory.
    const real = (await runGit(["config", "--system", "--edit"], { env })).stdout.replace(/\r?\n$/, "");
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
      env: { ...process.env, ...QUIET_ENV, ...env },
      input,
      timeoutMs: GIT_TIMEOUT_MS,
    };
    const start = (signal?: AbortSignal): Promise<GitResult> => {
      work.processes++;
      return runGit(["-c", "core.fsmonitor=", ...args], { ...options, signal });
    };
    return isOwnWork ? ownWork([location.worktree, ...args].join("\0"), start) : start();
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
function identify(program: Bytes): string | undefined {
  const stats = stat(program);
  return stats && `${stats.size}:${Math.floor(stats.mtimeMs / 60_000)}`;
}

/** PATH may name folders that cannot be searched, which count as empty. */
function stampIfAny(program: string): string | undefined {
  const stats = fs.existsSync(program) ? fs.statSync(program, { throwIfNoEntry: false }) : undefined;
  return stats && `${stats.ino}:${stats.ctimeMs}`;
}
