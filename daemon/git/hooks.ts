import type { Bytes } from "../../protocol/bytes.ts";
import { type RepositoryLocation, resolveFrom } from "../../protocol/place/repository.ts";
import { stat } from "../system/disk.ts";
import type { Config } from "./config/config.ts";

export function hooksDirectory({ worktree, commonDir }: RepositoryLocation, config: Config): Bytes {
  return resolveFrom(worktree, config.path("core.hookspath") ?? `${commonDir}/hooks`);
}

/** Whether a file or the config names a hook for `event`. */
export function mayHaveHook(event: string, location: RepositoryLocation, config: Config): boolean {
  const isInConfig = config.entries.some(([key, value]) => key.startsWith("hook.") && value === event);
  return isInConfig || stat(`${hooksDirectory(location, config)}/${event}`) !== undefined;
}

export function mayHaveHookAfterCommit(location: RepositoryLocation, config: Config): boolean {
  return ["post-commit", "post-rewrite"].some((event) => mayHaveHook(event, location, config));
}
