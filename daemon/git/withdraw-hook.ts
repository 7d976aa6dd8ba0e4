import { HOOK_ENDING, WITHDRAWN_HOOK } from "../../protocol/git/hook-setting.ts";
import type { GitResult } from "../../protocol/git/run-git.ts";
import { gitHas, UNKNOWN_VERSION } from "../../protocol/git/versions.ts";
import { parseBoolean } from "./config/config.ts";
import type { RepositoryFiles } from "./repository-files.ts";

/**
 * Turns the hook off where the calling Git goes wrong with any monitor, whatever that replies. tgit's own commands stay
 * fast, and `tgit disable` restores the earlier setting.
 */
export async function withdrawHookIfUnsafe(files: RepositoryFiles, version: string): Promise<void> {
  const { snapshot, git, location } = files;
  if (!snapshot) return;
  const isSplit =
    snapshot.index.extensions.has("link") || parseBoolean(snapshot.config.raw("core.splitindex") ?? "false");
  const damagesSplitIndex = version !== UNKNOWN_VERSION && gitHas(version, "damagesSplitIndex");
  const isUnsafe = (isSplit && damagesSplitIndex) || files.isWrongAboutCase();
  for (const scope of isUnsafe ? ["--local", "--worktree"] : []) {
    const setting = (key: string): Promise<GitResult> => git.run(location, ["config", scope, "--get-all", "-z", key]);
    if (!(await setting("core.fsmonitor")).stdout.endsWith(`${HOOK_ENDING}\0`)) continue;
    // With no monitor, Git's untracked cache overlooks a directory that was emptied.
    const keys = (await setting("core.untrackedCache")).stdout === "true\0" ? ["core.untrackedCache"] : [];
    // Where another Git holds the config's lock, the next call of the hook tries again.
    for (const key of [...keys, "core.fsmonitor"]) {
      if ((await git.run(location, ["config", scope, key, WITHDRAWN_HOOK])).status !== 0) return;
    }
  }
}
