// The README's set-up, in the benchmark's own HOME.
import { spawnSync } from "node:child_process";
import path from "node:path";
import { callDaemon } from "../../client/connection/ask-daemon.ts";
import { fromText } from "../../protocol/bytes.ts";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { findRepository } from "../../protocol/place/repository.ts";
import type { DaemonInfo } from "../../protocol/wire/calls.ts";
import { execute, GIT } from "../lab/workspace.ts";

const START_TIMEOUT_MS = 60_000;
const WARM_TIMEOUT_MS = 600_000;

/** Returns the link named `git`, and a PATH that leads to it. */
export function enableGlobally(scratch: string): { program: string; searchPath: string } {
  const link = path.join(scratch, "link");
  execute(scratch, GIT, ["config", "--global", "tgit.minFiles", "1"]);
  execute(scratch, TGIT_COMMAND, ["enable", "--global", "--link", link]);
  return { program: path.join(link, "git"), searchPath: `${link}${path.delimiter}${process.env["PATH"]}` };
}

export function disableGlobally(scratch: string): void {
  spawnSync(TGIT_COMMAND, ["disable", "--global"], { cwd: scratch });
}

/** Waits for the first scan of tgit's daemon. */
export function untilWarm(worktree: string): Promise<DaemonInfo> {
  return callDaemon(findRepository(fromText(worktree)), "info", { warm: true }, { timeoutMs: WARM_TIMEOUT_MS });
}

/** Has a status start the daemon, and waits until that is warm. */
export async function untilServed(worktree: string): Promise<void> {
  execute(worktree, TGIT_COMMAND, ["status", "--porcelain"]);
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (spawnSync(TGIT_COMMAND, ["fsmonitor--daemon", "status"], { cwd: worktree }).status !== 0)
    if (Date.now() > deadline) throw new Error(`the global set-up started no daemon in '${worktree}'`);
  await untilWarm(worktree);
}
