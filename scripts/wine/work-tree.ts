import { execFile } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { fromText } from "../../protocol/bytes.ts";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { loadKoffi } from "../../protocol/koffi.ts";
import { findRepository, type RepositoryLocation } from "../../protocol/place/repository.ts";

export const LAUNCHER = `${TGIT_COMMAND}.exe`;

const PATIENCE_MS = 30_000;
const POLL_MS = 20;

export interface Outcome {
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export async function eventually(what: string, condition: () => boolean): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; !condition(); await delay(POLL_MS)) {
    if (Date.now() > deadline) throw new Error(`still waiting for ${what}`);
  }
}

/** The 8.3 form of a path. */
export function shortPath(file: string): string {
  const buffer = Buffer.alloc(4096);
  const getShortPathName = loadKoffi()
    .load("kernel32.dll")
    .func("GetShortPathNameW", "uint32", ["str16", "void *", "uint32"]);
  return buffer.toString("utf16le", 0, 2 * Number(getShortPathName(file, buffer, buffer.length / 2)));
}

/** A repository with no commit. It is laid out by hand, because there may be no Git for Windows here. */
export class WorkTree {
  readonly scratch = fs.mkdtempSync(path.join(os.tmpdir(), "tgit"));
  readonly directory: string;
  readonly location: RepositoryLocation;

  constructor({ name = "w\u00f6rk tree", separateGitDir = false } = {}) {
    this.directory = path.join(this.scratch, name);
    const gitDir = separateGitDir ? path.join(this.scratch, "git dir") : this.file(".git");
    for (const folder of ["objects", "refs/heads"]) fs.mkdirSync(path.join(gitDir, folder), { recursive: true });
    fs.writeFileSync(path.join(gitDir, "HEAD"), "ref: refs/heads/main\n");
    if (separateGitDir) this.write(".git", `gitdir: ${gitDir.replaceAll("\\", "/")}\n`);
    for (const file of ["top", "a/b/deep"]) this.write(file);
    this.location = findRepository(fromText(this.directory));
  }

  file(name: string): string {
    return path.join(this.directory, name);
  }

  write(name: string, content = "text\n"): void {
    fs.mkdirSync(path.dirname(this.file(name)), { recursive: true });
    fs.writeFileSync(this.file(name), content);
  }

  run(program: string, args: readonly string[], variables: NodeJS.ProcessEnv = {}): Promise<Outcome> {
    const options = { cwd: this.directory, env: { ...process.env, ...variables } };
    return new Promise((resolve) => {
      const child = execFile(program, args, options, (_, stdout, stderr) =>
        resolve({ status: child.exitCode, stdout, stderr }),
      );
    });
  }

  tgit(...args: string[]): Promise<Outcome> {
    return this.run(LAUNCHER, args, { TGIT_TRACE: "1" });
  }

  /** Runs the command as npm's shims do. */
  nodeClient(...args: string[]): Promise<Outcome> {
    return this.run(process.execPath, [TGIT_COMMAND, ...args], { TGIT_TRACE: "1" });
  }
}

/**
 * Wine adds a directory to a recursive watch only when someone opens it after the watch began, where Windows needs
 * no such thing. So every directory is opened again and again while a watch starts.
 */
export async function whileWatchStarts<T>(directory: string, starting: Promise<T>): Promise<T> {
  const openAll = (): void => void fs.readdirSync(directory, { recursive: true });
  const timer = setInterval(openAll, POLL_MS);
  try {
    return await starting;
  } finally {
    clearInterval(timer);
    openAll();
  }
}
