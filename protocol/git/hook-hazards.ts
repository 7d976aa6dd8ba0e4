// A work tree in which Git is not safe with any monitor says so in its git directory. Worktrees share their config, so
// the hook stays off for as long as one of them does.
import fs from "node:fs";
import { type Bytes, fsPath } from "../bytes.ts";
import type { RepositoryLocation } from "../place/repository.ts";
import { gitDirPrefixes } from "./config-files.ts";
import { GIT_TRAITS } from "./versions.ts";

/** The states in which Git goes wrong whatever its monitor replies. */
export const HOOK_HAZARDS = {
  "assume-unchanged": {
    danger: "Git can overwrite an edit to a file that is marked assume-unchanged",
    cure:
      "'git ls-files -v' shows such files with a small letter. Clear the mark with " +
      "'git update-index --no-assume-unchanged' (--skip-worktree is safe), and leave core.ignoreStat unset.",
  },
  "split-index": {
    danger: `a Git before ${GIT_TRAITS.damagesSplitIndex.until} can damage a split index`,
    cure: "Unset core.splitIndex and run 'git update-index --no-split-index', or upgrade Git and run 'tgit enable'.",
  },
  "stopped-picks": {
    danger: "'git rebase --continue' and 'git cherry-pick --continue' can unstage what is staged while they commit",
    cure: "Finish or abort the rebase, cherry-pick or revert.",
  },
  "ignore-case": {
    danger: "Git takes one file for another where core.ignoreCase is set on a disk that tells cases apart",
    cure: "Unset core.ignoreCase.",
  },
} as const;

export type HookHazard = keyof typeof HOOK_HAZARDS;

const recordIn = (gitDir: Bytes): Buffer | string => fsPath(`${gitDir}/tgit-hook-off`);

export function recordedHazard(gitDir: Bytes): HookHazard | undefined {
  if (!fs.existsSync(recordIn(gitDir))) return undefined;
  const name = fs.readFileSync(recordIn(gitDir), "latin1").trim();
  // A record that is still being written counts too.
  return Object.hasOwn(HOOK_HAZARDS, name) ? (name as HookHazard) : "assume-unchanged";
}

/** With no `hazard`, removes the record. */
export function recordHazard(gitDir: Bytes, hazard: HookHazard | undefined): void {
  if (hazard === recordedHazard(gitDir)) return;
  if (hazard) fs.writeFileSync(recordIn(gitDir), `${hazard}\n`);
  else fs.rmSync(recordIn(gitDir), { force: true });
}

/** The git directories of the main and the linked worktrees. */
export function gitDirsOf(location: RepositoryLocation): Bytes[] {
  return gitDirPrefixes(location).map((prefix) => `${location.commonDir}/${prefix}`.slice(0, -1));
}

/** Those of all the repository's worktrees. */
export function recordedHazards(location: RepositoryLocation): { gitDir: Bytes; hazard: HookHazard }[] {
  return gitDirsOf(location).flatMap((gitDir) => {
    const hazard = recordedHazard(gitDir);
    return hazard ? [{ gitDir, hazard }] : [];
  });
}
