import { spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { findGit } from "../../../protocol/git/run-git.ts";
import { SCANNING } from "../../../protocol/git/scanning.ts";
import { launcherKind, launcherPath } from "../../setup/launcher/install.ts";

/** Only there to end a hang. */
const COMMAND_TIMEOUT_MS = 60_000;
const TRACE_LINES = /^tgit: .*\n/gm;

const SETTINGS = `[user]
name = tgit self-test
email = self-test@example.invalid
[init]
defaultBranch = main
[core]
autocrlf = false
[gc]
auto = 0
[maintenance]
auto = false
`;

export interface Outcome {
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

/**
 * Makes a temporary folder, and points this process's environment into it. The user's own settings, repositories and
 * daemons are then out of reach. Returns the folder.
 */
export function enterScratch(): string {
  const root = fs.realpathSync.native(fs.mkdtempSync(path.join(os.tmpdir(), "tgit-")));
  const home = path.join(root, "home");
  fs.mkdirSync(home);
  fs.writeFileSync(path.join(home, ".gitconfig"), SETTINGS);
  for (const name of Object.keys(process.env)) if (/^(T?GIT|XDG)_/i.test(name)) delete process.env[name];
  // With one date, the same commits get the same ids in both repositories.
  const date = "2020-01-01T00:00:00Z";
  Object.assign(process.env, {
    HOME: home,
    XDG_CONFIG_HOME: path.join(home, ".config"),
    XDG_STATE_HOME: path.join(home, "state"),
    TGIT_RUNTIME_DIR: path.join(root, "run"),
    GIT_CONFIG_NOSYSTEM: "1",
    GIT_AUTHOR_DATE: date,
    GIT_COMMITTER_DATE: date,
    LC_ALL: "C",
  });
  return root;
}

/** A repository of the self-test. */
export class ScratchRepository {
  readonly directory: string;

  constructor(directory: string, files: Readonly<Record<string, string>>) {
    this.directory = directory;
    for (const [name, content] of Object.entries(files)) this.write(name, content);
    for (const args of [["init"], ["add", "-A"], ["commit", "-m", "first"]]) succeeded(this.git(args));
  }

  file(name: string): string {
    return path.join(this.directory, name);
  }

  write(name: string, content: string): void {
    fs.mkdirSync(path.dirname(this.file(name)), { recursive: true });
    fs.writeFileSync(this.file(name), content);
  }

  move(from: string, to: string): void {
    fs.renameSync(this.file(from), this.file(to));
  }

  git(args: readonly string[], variables: NodeJS.ProcessEnv = {}): Outcome {
    const git = findGit();
    if (!git) throw new Error("cannot find git on PATH");
    return this.#run(git, args, variables);
  }

  /** Runs a Git that has no monitor, and so looks at every file. */
  scan(args: readonly string[]): Outcome {
    return this.git([...SCANNING, ...args]);
  }

  /** Runs the command as a user does. `trace` tells who answered. */
  tgit(args: readonly string[]): { outcome: Outcome; trace: string } {
    const [program, ...first] = launcherKind() === "native" ? [launcherPath()] : [process.execPath, launcherPath()];
    const { stderr, ...rest } = this.#run(program, [...first, ...args], { TGIT_TRACE: "1" });
    const trace = (stderr.match(TRACE_LINES) ?? []).join("");
    return { outcome: { ...rest, stderr: stderr.replace(TRACE_LINES, "") }, trace };
  }

  #run(program: string, args: readonly string[], variables: NodeJS.ProcessEnv): Outcome {
    const options = { cwd: this.directory, env: { ...process.env, ...variables }, timeout: COMMAND_TIMEOUT_MS };
    const { status, stdout, stderr, error } = spawnSync(program, args, { ...options, encoding: "utf8" });
    if (error) throw error;
    return { status, stdout, stderr };
  }
}

/** Returns the output, or throws with the command's own words. */
export function succeeded({ status, stdout, stderr }: Outcome): string {
  if (status !== 0) throw new Error(stderr.trim() || `a command ended with ${status ?? "a signal"}`);
  return stdout;
}
