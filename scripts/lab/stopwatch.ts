import { spawn, spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { ownCompiler } from "../../client/setup/launcher/compile.ts";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";
import { execute } from "./workspace.ts";

export interface Invocation {
  readonly cwd: string;
  /** A path: PATH is not searched. */
  readonly program: string;
  readonly args: readonly string[];
  /** Added to the process's own. */
  readonly env?: Readonly<Record<string, string>>;
  /** A file to read as stdin. */
  readonly stdin?: string | undefined;
}

/** Output is bytes, one to a character. */
export interface Timed {
  readonly ms: number;
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** Runs one process at a time, and times it from its start until its output has ended and it has exited. */
export type Stopwatch = (invocation: Invocation) => Promise<Timed>;

export function compileC(source: string, output: string): void {
  const [compiler = "", ...flags] = ownCompiler().split(/\s+/);
  execute(path.dirname(output), compiler, [...flags, "-O2", "-o", output, source]);
}

/** Builds the stopwatch in `scratch`. It ends with this process. Throws where there is no C compiler. */
export function startStopwatch(scratch: string): Stopwatch {
  const binary = path.join(scratch, "stopwatch");
  compileC(path.join(PACKAGE_ROOT, "scripts", "lab", "stopwatch.c"), binary);
  const child = spawn(binary, [], { stdio: ["pipe", "pipe", "inherit"] });
  child.stdin.on("error", () => {});
  const chunks = child.stdout.setEncoding("latin1")[Symbol.asyncIterator]() as AsyncIterator<string>;

  async function nextChunk(): Promise<string> {
    const next = await chunks.next();
    if (next.done) throw new Error("the stopwatch ended");
    return next.value;
  }

  return async ({ cwd, program, args, env, stdin = "/dev/null" }) => {
    const entries = Object.entries({ ...process.env, ...env }).map(([name, value]) => `${name}=${value}`);
    child.stdin.write([cwd, stdin, args.length + 1, program, ...args, entries.length, ...entries, ""].join("\0"));
    let reply = "";
    while (!reply.includes("\n")) reply += await nextChunk();
    const start = reply.indexOf("\n") + 1;
    const [nanoseconds = 0, status = 0, outBytes = 0, errBytes = 0] = reply.slice(0, start).split(" ").map(Number);
    while (reply.length < start + outBytes + errBytes) reply += await nextChunk();
    const stdout = reply.slice(start, start + outBytes);
    return { ms: nanoseconds / 1e6, status, stdout, stderr: reply.slice(start + outBytes) };
  };
}

/** Needs no compiler, and adds some milliseconds to every time. */
export const nodeStopwatch: Stopwatch = ({ cwd, program, args, env, stdin }) => {
  const input = stdin && fs.readFileSync(stdin);
  const start = performance.now();
  const result = spawnSync(program, args, { cwd, env: { ...process.env, ...env }, input, maxBuffer: Infinity });
  const ms = performance.now() - start;
  if (result.error) return Promise.reject(result.error);
  const [stdout, stderr] = [result.stdout.toString("latin1"), result.stderr.toString("latin1")];
  return Promise.resolve({ ms, status: result.status ?? 128, stdout, stderr });
};
