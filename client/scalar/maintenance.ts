import { type Bytes } from "../../protocol/bytes.ts";
import { causeOf, runStep } from "./git-step.ts";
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
  const action = mode === "enable" ? ["start"] : ["unregister", "--force"];
  const result = await runStep(["maintenance", ...action], { cwd: worktree, stderr: "collect", signal });
  signal?.throwIfAborted();
  if (result.status === 0) return;
  const advice = mode === "enable" ? "; until it is scheduled, run 'tgit scalar run all' now and then" : "";
  warn(`could not toggle maintenance: ${causeOf(result)}${advice}`);
}

/** Runs one of `git maintenance`'s tasks now, and returns its exit code. */
export async function runMaintenance(worktree: Bytes, task: string): Promise<number> {
  const { status } = await runStep(["maintenance", "run", "--task", task], { cwd: worktree, stderr: "inherit" });
  return status ?? 1;
}
