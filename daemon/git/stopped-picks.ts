// To go on after a stop, a rebase or a series of picks reads the index, has another Git commit, and then stores the index
// that it read if anything in it has changed. So it undoes what a hook has staged after that commit. A monitor changes the
// index by marking entries valid, and a Git with no monitor does by dropping those marks.
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { lstat } from "../system/disk.ts";
import type { Config } from "./config/config.ts";
import { mayHaveHookAfterCommit } from "./hooks.ts";

export function hasStoppedPicks({ gitDir }: RepositoryLocation): boolean {
  const has = (name: string): boolean => lstat(`${gitDir}/${name}`) !== undefined;
  return has("rebase-merge/stopped-sha") || (has("sequencer") && has("MERGE_MSG"));
}

export function mayUndoHooksWork(location: RepositoryLocation, config: Config): boolean {
  return hasStoppedPicks(location) && mayHaveHookAfterCommit(location, config);
}
