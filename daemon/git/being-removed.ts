import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { lstat } from "../system/disk.ts";

/**
 * Whether a part that every repository has is gone. Anything made in its git directory now would have the removal fail.
 * `git worktree remove` starts with the work tree, and `rm -r` anywhere.
 */
export function isBeingRemoved({ worktree, gitDir, commonDir }: RepositoryLocation): boolean {
  const parts = [
    `${worktree}/.git`,
    `${gitDir}/HEAD`,
    `${commonDir}/config`,
    `${commonDir}/objects`,
    `${commonDir}/refs`,
  ];
  return parts.some((part) => !lstat(part));
}
