/**
 * Git runs these whatever the aliases say, and the daemon answers none, so they go to Git at once. Any other word is
 * a command that the daemon answers, or may be an alias for one.
 */
export const GIT_BUILTINS: readonly string[] = `
  am apply archive bisect blame branch bundle checkout cherry cherry-pick clean clone commit commit-tree config
  count-objects credential difftool fetch for-each-ref format-patch fsck gc grep hash-object help init log
  ls-remote ls-tree maintenance merge merge-base mv name-rev notes pull push range-diff read-tree rebase reflog remote
  repack reset restore rev-list rev-parse revert rm shortlog show-ref sparse-checkout stash submodule switch
  symbolic-ref tag update-ref var version worktree write-tree`
  .trim()
  .split(/\s+/);
