import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { type Bytes, fromText } from "../../protocol/bytes.ts";
import { findGit, spawnGit, wrapperMark } from "../../protocol/git/run-git.ts";
import type { HandOffCode } from "../../protocol/wire/hand-off-codes.ts";
import { type Child, tryExec, trySpawn } from "./replace-process.ts";
import { dieBy } from "./output.ts";
import { isTimed, trace, traceTime } from "./trace.ts";

const FORWARDED_SIGNALS: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];

/** Ends as Git ends with these arguments: by becoming Git, or else by standing in for it as its parent. */
export async function becomeGit(args: readonly Bytes[]): Promise<number> {
  const git = findGit();
  if (!git) {
    process.stderr.write("tgit: cannot find git on PATH; install Git, or add it to PATH\n");
    return 127;
  }
  const env = { ...process.env };
  Object.assign(process.env, wrapperMark(git, env));
  if (!isTimed()) tryExec(fromText(git), args);
  // A Windows console tells Git by itself, and `kill` there would end Git before it has removed its locks.
  for (const name of FORWARDED_SIGNALS) process.on(name, () => process.platform === "win32" || child.kill(name));
  const child = trySpawn(fromText(git), args) ?? byNode(spawnGit(args, "inherit", { program: git, env }));
  const [status, signal] = await child.ended;
  traceTime();
  return signal ? dieBy(signal) : (status ?? 1);
}

function byNode(child: ChildProcess): Child {
  return { kill: (signal) => void child.kill(signal), ended: once(child, "exit") as Child["ended"] };
}

export function handOff(args: readonly Bytes[], code: HandOffCode, reason: Bytes): Promise<number> {
  trace({ code, reason });
  return becomeGit(args);
}
