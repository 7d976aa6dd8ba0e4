/**
 * Git runs these whatever the aliases say, and they have no use for this work tree's index, so they go to Git at once.
 * Any other word is a command in the daemon's table, or may be an alias for one.
 */
export const GIT_BUILTINS: readonly string[] = `
  archive branch bundle cherry clone commit-tree config count-objects credential fetch for-each-ref format-patch fsck gc
  hash-object help init log ls-remote ls-tree maintenance merge-base name-rev notes push range-diff reflog remote repack
  rev-list rev-parse shortlog show-ref symbolic-ref tag update-ref var version worktree`
  .trim()
  .split(/\s+/);
