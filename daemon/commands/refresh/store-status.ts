import type { Bytes } from "../../../protocol/bytes.ts";
import { LOCK_DEADLINE_MS } from "../../../protocol/wire/deadline.ts";
import { orElse } from "../../diagnostics/faults.ts";
import { work } from "../../diagnostics/work-counts.ts";
import { mayHaveHook } from "../../git/hooks.ts";
import type { RepositoryFiles } from "../../git/repository-files.ts";
import { runFromDaemon } from "../../git/run-from-daemon.ts";
import type { Caches } from "../../status/status-cache.ts";

/** When the daemon must be done with a question that has just come, by `performance.now()`. */
export function deadlineFromNow(): number {
  return performance.now() + LOCK_DEADLINE_MS;
}

/** Whether Git may run a hook or a filter when it refreshes the index. Those need the caller's environment. */
export function refreshRunsPrograms(files: RepositoryFiles, tracked: Caches["tracked"] | undefined): boolean {
  const hasHook = mayHaveHook("post-index-change", files.location, files.current().config);
  return hasHook || !tracked?.isDone || tracked.undecided.size > 0;
}

/**
 * Has `git status` store what it finds, while a client waits. It writes nothing if another Git has the lock, and gives
 * the lock up when it is ended at the deadline. Returns whether it finished.
 */
export async function storeStatus(
  { git, location }: RepositoryFiles,
  { setting, args, deadline }: { setting: Bytes | undefined; args: readonly Bytes[]; deadline: number },
): Promise<boolean> {
  const timeoutMs = Math.floor(deadline - performance.now());
  if (timeoutMs <= 0) return false;
  work.processes++;
  const status = ["--literal-pathspecs", "status", "--porcelain", "--no-renames", "--ignore-submodules=all", ...args];
  const env = { GIT_OPTIONAL_LOCKS: "1", GIT_NO_LAZY_FETCH: "1", GIT_ALLOW_PROTOCOL: "" };
  const options = { cwd: location.worktree, ...git.options(env), timeoutMs };
  const result = await runFromDaemon([...(setting ? ["-c", setting] : []), ...status], options).catch(
    orElse(undefined),
  );
  return result?.status === 0;
}
