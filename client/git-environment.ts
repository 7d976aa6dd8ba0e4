import type { GitOptions } from "../protocol/git.ts";
import type { RepositoryLocation } from "../protocol/repository.ts";

/** With one of these set, Git does not use the repository that a walk up from the directory finds. */
export const STEERING_VARIABLES: readonly string[] = ["GIT_DIR", "GIT_WORK_TREE", "GIT_COMMON_DIR"];

const UNWANTED = [...STEERING_VARIABLES, "GIT_INDEX_FILE", "GIT_OPTIONAL_LOCKS", "GIT_CONFIG"];

/** Options that make Git work on `location` and its own index, even when tgit is called from one of Git's hooks. */
export function gitIn(location: RepositoryLocation): GitOptions {
  const kept = Object.entries(process.env).filter(([name]) => !UNWANTED.includes(name));
  return { cwd: location.worktree, env: Object.fromEntries(kept) };
}
