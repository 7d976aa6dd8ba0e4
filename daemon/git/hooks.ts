import { type RepositoryLocation, resolveFrom } from "../../protocol/place/repository.ts";
import { stat } from "../system/disk.ts";
import type { Config } from "./config/config.ts";

/** Whether a file or the config names a hook for `event`. */
export function mayHaveHook(event: string, { worktree, commonDir }: RepositoryLocation, config: Config): boolean {
  const hooks = resolveFrom(worktree, config.path("core.hookspath") ?? `${commonDir}/hooks`);
  const isInConfig = config.entries.some(([key, value]) => key.startsWith("hook.") && value === event);
  return isInConfig || stat(`${hooks}/${event}`) !== undefined;
}

export function mayHaveHookAfterCommit(location: RepositoryLocation, config: Config): boolean {
  return ["post-commit", "post-rewrite"].some((event) => mayHaveHook(event, location, config));
}
