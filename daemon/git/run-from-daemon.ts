import { type Bytes, fromText } from "../../protocol/bytes.ts";
import { TgitError } from "../../protocol/errors.ts";
import { type GitOptions, type GitResult, runGit, wrapperMark } from "../../protocol/git/run-git.ts";
import { spawnLightly } from "../system/spawn.ts";

/** As `runGit`. Where it can, it takes any bytes as arguments, and spares forking a process as large as the daemon. */
export function runFromDaemon(args: readonly Bytes[], options: GitOptions): Promise<GitResult> {
  const { program, cwd, env = process.env, input, timeoutMs, signal } = options;
  if (program === undefined || cwd === undefined || signal?.aborted) return runGit(args, options);
  const variables = Object.entries({ ...env, ...wrapperMark(program, env) }).flatMap(([name, value]) =>
    value === undefined ? [] : [fromText(`${name}=${value}`)],
  );
  const child = spawnLightly({ program: fromText(program), argv: ["git", ...args], env: variables, cwd, input });
  if (!child) return runGit(args, options);
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      child.terminate();
      reject(new TgitError("GIT_FAILED", "cannot run git: it was cancelled"));
    };
    const timer = timeoutMs ? setTimeout(child.terminate, timeoutMs) : undefined;
    signal?.addEventListener("abort", abort);
    void child.ended.then(resolve, reject).then(() => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    });
  });
}
