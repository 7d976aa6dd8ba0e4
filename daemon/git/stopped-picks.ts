// To go on after a stop, a rebase or a series of picks reads the index, has another Git commit, and then stores the index
// that it read if anything in it has changed. So it undoes what a hook, or the user while the editor is open, has staged
// meanwhile. A monitor changes the index by marking entries valid, and a Git with no monitor does by dropping those marks.
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { lstat } from "../system/disk.ts";

export function hasStoppedPicks({ gitDir }: RepositoryLocation): boolean {
  const has = (name: string): boolean => lstat(`${gitDir}/${name}`) !== undefined;
  return has("rebase-merge/stopped-sha") || (has("sequencer") && has("MERGE_MSG"));
}
