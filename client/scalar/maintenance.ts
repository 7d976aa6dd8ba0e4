import { type Bytes } from "../../protocol/bytes.ts";
import { messageOf } from "../../protocol/errors.ts";
import { causeOf, runStep } from "./git-step.ts";
import { maintained } from "./repository-list.ts";
import { warn } from "./warn.ts";

export const MAINTENANCE_MODES = ["enable", "disable", "keep"] as const;
export type MaintenanceMode = (typeof MAINTENANCE_MODES)[number];

/** Scalar's names for tasks of `git maintenance`, in the order that `run all` takes. */
export const MAINTENANCE_TASKS: ReadonlyMap<string, string> = new Map([
  ["commit-graph", "commit-graph"],
  ["fetch", "prefetch"],
  ["loose-objects", "loose-objects"],
  ["pack-files", "incremental-repack"],
]);

/** A failure is only a warning: containers and minimal systems have no scheduler, and the repository works without. */
export async function setMaintenance(worktree: Bytes, mode: MaintenanceMode, signal?: AbortSignal): Promise<void> {
  if (mode === "keep") return;
  // An older `git maintenance unregister` fails for a repository that is not registered.
  if (mode === "disable")
    return maintained.remove(worktree).catch((error) => warn(`could not toggle maintenance: ${messageOf(error)}`));
  const result = await runStep(["maintenance", "start"], { cwd: worktree, stderr: "collect", signal });
  signal?.throwIfAborted();
  if (result.status === 0) return;
  const advice = "until it is scheduled, run 'tgit scalar run all' now and then";
  warn(`could not toggle maintenance: ${causeOf(result)}; ${advice}`);
}

/** Runs one of `git maintenance`'s tasks now, and returns its exit code. */
export async function runMaintenance(worktree: Bytes, task: string): Promise<number> {
  const { status } = await runStep(["maintenance", "run", "--task", task], { cwd: worktree, stderr: "inherit" });
  return status ?? 1;
}
