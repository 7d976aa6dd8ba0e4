import { HandOff } from "../hand-off.ts";
import type { StatusCache } from "../status/status-cache.ts";
import { lstat } from "../system/disk.ts";

/** What a command may require of the repository before it is answered. Each check hands off if it does not hold. */
const CHECKS = {
  /** Git accepts the repository, its settings and HEAD. Reading the branch fails where it does not. */
  "valid-branch": (cache: StatusCache): Promise<unknown> => cache.branch(),

  /** Every tracked file has an entry of its own. Git expands a sparse index first, and may say so. */
  "full-index": (cache: StatusCache): void => {
    if (cache.files.current().index.isSparse)
      throw new HandOff("sparse-index", "a sparse index does not name every file");
  },

  /** No other Git is writing the index, so Git would not fail on its lock. */
  "no-lock": (cache: StatusCache): void => {
    if (lstat(`${cache.files.location.gitDir}/index.lock`)) throw new HandOff("index-locked", "index.lock is held");
  },

  /** Otherwise two spellings of one name can exist, and which of them Git takes depends on the pathspecs. */
  "true-case": (cache: StatusCache): void => {
    if (cache.files.isWrongAboutCase())
      throw new HandOff("ignore-case", "core.ignoreCase is set, but the file system tells cases apart");
  },
};

export type Need = keyof typeof CHECKS;

export async function checkNeeds(needs: readonly Need[], cache: StatusCache): Promise<void> {
  for (const need of needs) await CHECKS[need](cache);
}
