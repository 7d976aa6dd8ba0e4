import { spawn, type ChildProcess, type StdioOptions } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { type Bytes, fromText, isUtf8, toBuffer, toText } from "../bytes.ts";
import { messageOf, TgitError } from "../errors.ts";
import { followNote, TGIT_COMMAND } from "../installation.ts";

export interface GitOptions {
  /** The first Git on PATH, unless given. */
  readonly program?: string;
  readonly cwd?: Bytes;
  /** The whole environment; the process's own unless given. */
  readonly env?: NodeJS.ProcessEnv;
  readonly input?: Bytes;
  readonly timeoutMs?: number;
  /** Ends Git, and fails the run. */
  readonly signal?: AbortSignal | undefined;
}

export interface GitResult {
  /** Null if a signal ended Git. */
  readonly status: number | null;
  readonly stdout: Bytes;
  readonly stderr: Bytes;
}

/**
 * Lists the programs named `git` that a command has passed through. A wrapper may lead back to tgit, which must then
 * go on to the next `git` on PATH. The native launcher does the same.
 */
export const WRAPPERS_VARIABLE = "TGIT_WRAPPERS_PASSED";

/** Git installs this beside itself, and a wrapper does not. */
export const GITS_SIBLING = "git-upload-pack";

const EXTENSION = process.platform === "win32" ? ".exe" : "";

/** What to add to `env` when running `git`. Nothing for tgit itself, or a Git that is plainly the real one. */
export function wrapperMark(git: string, env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  if (git === TGIT_COMMAND || fs.existsSync(path.join(path.dirname(git), GITS_SIBLING + EXTENSION))) return {};
  return { [WRAPPERS_VARIABLE]: [env[WRAPPERS_VARIABLE], git].filter(Boolean).join(path.delimiter) };
}

/** Whether tgit ran a wrapper for Git, and that ran tgit. A real Git in between would have set its exec path. */
export function cameBackThroughWrapper(): boolean {
  return WRAPPERS_VARIABLE in process.env && !("GIT_EXEC_PATH" in process.env);
}

/** Where a search path has `git` looked for, in order. */
export function gitCandidates(searchPath: string = process.env["PATH"] ?? "/usr/bin:/bin"): string[] {
  // On Windows an empty entry is a stray delimiter, and must not run a program of the work tree.
  return searchPath
    .split(path.delimiter)
    .filter((directory) => directory !== "" || process.platform !== "win32")
    .map((directory) => path.resolve(directory, `git${EXTENSION}`));
}

/** The first `git` on a search path that is neither tgit itself, nor a wrapper that has been passed. */
export function findGit(searchPath?: string): string | undefined {
  const passed = process.env[WRAPPERS_VARIABLE]?.split(path.delimiter).map((file) => path.resolve(file)) ?? [];
  for (const candidate of gitCandidates(searchPath)) {
    try {
      if (passed.includes(candidate) || !fs.statSync(candidate, { throwIfNoEntry: false })?.isFile()) continue;
      fs.accessSync(candidate, fs.constants.X_OK);
      if (path.dirname(fs.realpathSync.native(followNote(candidate))) !== path.dirname(TGIT_COMMAND)) return candidate;
    } catch {
      // Like execvp, pass over what cannot be run.
    }
  }
  return undefined;
}

/** Starts Git with no shell in between. Arguments must be UTF-8, as Node can pass nothing else. */
export function spawnGit(args: readonly Bytes[], stdio: StdioOptions, options: GitOptions = {}): ChildProcess {
  const { cwd, env = process.env, timeoutMs: timeout, signal } = options;
  const git = options.program ?? findGit(env["PATH"]);
  if (!git) throw new TgitError("GIT_FAILED", "cannot find git on PATH; install Git, or add it to PATH");
  if (!args.every(isUtf8)) throw new TgitError("UNSUPPORTED", "cannot pass an argument that is not UTF-8 to Git");
  // For the same reason, such a directory is entered through a descriptor.
  const descriptor = cwd === undefined || isUtf8(cwd) ? undefined : fs.openSync(toBuffer(cwd), "r");
  try {
    const directory = descriptor === undefined ? cwd && toText(cwd) : `/proc/${process.pid}/fd/${descriptor}`;
    const marked = { ...env, ...wrapperMark(git, env) };
    return spawn(git, args.map(toText), {
      argv0: "git",
      cwd: directory,
      env: marked,
      stdio,
      timeout,
      signal,
      windowsHide: true,
    });
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

/** Runs Git to its end and collects its output, whatever its exit status. */
export function runGit(args: readonly Bytes[], options: GitOptions = {}): Promise<GitResult> {
  return new Promise((resolve, reject) => {
    const child = spawnGit(args, [options.input === undefined ? "ignore" : "pipe", "pipe", "pipe"], options);
    let [stdout, stderr] = ["", ""];
    child.on("error", (cause) => reject(new TgitError("GIT_FAILED", `cannot run git: ${messageOf(cause)}`, { cause })));
    child.on("close", (status) => resolve({ status, stdout, stderr }));
    child.stdout?.setEncoding("latin1").on("data", (chunk: string) => (stdout += chunk));
    child.stderr?.setEncoding("latin1").on("data", (chunk: string) => (stderr += chunk));
    // A Git that exits without reading its input tells why in its status.
    child.stdin?.on("error", () => {}).end(options.input, "latin1");
  });
}

/** Git's standard output. Throws `GIT_FAILED`, with Git's own message, unless it exits 0. */
export async function gitOutput(args: readonly Bytes[], options: GitOptions = {}): Promise<Bytes> {
  const { status, stdout, stderr } = await runGit(args, options);
  if (status === 0) return stdout;
  const cause = stderr.trim() || fromText(`git ${args.join(" ")} ended with ${status ?? "a signal"}`);
  throw new TgitError("GIT_FAILED", toText(cause));
}

/** For example `2.39.5`. */
export async function gitVersion(options: GitOptions = {}): Promise<string> {
  return /\d\S*/.exec(await gitOutput(["version"], options))?.[0] ?? "0";
}
