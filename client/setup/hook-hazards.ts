import type { Bytes } from "../../protocol/bytes.ts";
import { gitDirsOf, recordHazard } from "../../protocol/git/hook-hazards.ts";
import { runGit } from "../../protocol/git/run-git.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { gitIn } from "../process/git-environment.ts";

async function assumesFilesUnchanged(gitDir: Bytes): Promise<boolean> {
  const git = async (...args: Bytes[]): Promise<Bytes> =>
    (await runGit(["--git-dir=.", "-c", "core.fsmonitor=", ...args], gitIn({ worktree: gitDir }))).stdout;
  const [ignoresStat, entries] = await Promise.all([
    git("config", "--type=bool", "core.ignoreStat"),
    git("ls-files", "-v", "-z", "--sparse"),
  ]);
  return ignoresStat === "true\n" || /(^|\0)[a-z]/.test(entries);
}

/**
 * Looks for assume-unchanged entries in every worktree, as one with no daemon would get the hook too. Returns whether
 * there are any. The daemon finds the other hazards again if they still hold.
 */
export async function recordHookHazards(location: RepositoryLocation): Promise<boolean> {
  let isAnyFound = false;
  for (const gitDir of gitDirsOf(location)) {
    const isFound = await assumesFilesUnchanged(gitDir);
    recordHazard(gitDir, isFound ? "assume-unchanged" : undefined);
    isAnyFound ||= isFound;
  }
  return isAnyFound;
}

export function forgetHookHazards(location: RepositoryLocation): void {
  for (const gitDir of gitDirsOf(location)) recordHazard(gitDir, undefined);
}
