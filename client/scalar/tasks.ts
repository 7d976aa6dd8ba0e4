import { type RepositoryLocation } from "../../protocol/place/repository.ts";
import { MAINTENANCE_TASKS, runMaintenance } from "./maintenance.ts";
import { register } from "./registration.ts";

export const TASKS: readonly string[] = ["all", "config", ...MAINTENANCE_TASKS.keys()];

/** Stops at the first task that fails, and returns its exit code. */
export async function runTask(location: RepositoryLocation, wanted: string): Promise<number> {
  if (wanted === "all" || wanted === "config") await register(location, { maintenance: "keep" });
  for (const [name, task] of MAINTENANCE_TASKS) {
    const exitCode = wanted === "all" || wanted === name ? await runMaintenance(location.worktree, task) : 0;
    if (exitCode !== 0) return exitCode;
  }
  return 0;
}
