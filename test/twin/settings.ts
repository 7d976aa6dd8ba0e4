import { COMMITS, FORMS, MERGES, PICKS, REBASES, RESUMPTIONS, STASHES, SWITCHES } from "./forms.ts";

const MERGING = [...MERGES, ...PICKS, "rebase", "pull", "stash pop"];

/**
 * Settings that change what a command does, with the commands. A space parts those that go together, and `<branch>` is
 * the current one.
 */
export const SETTINGS = {
  "checkout.guess=false": ["checkout <word>"],
  "checkout.defaultRemote=second remote.second.url=. remote.second.fetch=+refs/heads/*:refs/tags/*": [
    "checkout <word>",
  ],
  "checkout.workers=2 checkout.thresholdForParallelism=1": ["switch", "reset"],
  "branch.autoSetupMerge=always": SWITCHES,
  "remote.origin.fetch=+refs/heads/main:refs/heads/<branch>": ["pull"],
  "branch.<branch>.remote=origin branch.<branch>.merge=refs/heads/main branch.<branch>.rebase=true": ["pull", "rebase"],
  "branch.<branch>.mergeOptions=--squash": ["merge", "pull"],
  "branch.<branch>.mergeOptions=-sours": ["merge"],
  "pull.rebase=true": ["pull"],
  "pull.rebase=merges": ["pull"],
  "pull.rebase=false pull.autoStash=true": ["pull"],
  "pull.ff=only": ["pull"],
  "pull.rebase=false pull.twohead=ours": ["pull", "merge", "cherry-pick", "rebase"],
  "rebase.autoStash=true": [...REBASES, "pull"],
  "rebase.autoSquash=true rebase.abbreviateCommands=true": REBASES,
  "rebase.updateRefs=true": REBASES,
  "rebase.backend=apply": ["rebase"],
  "rebase.rebaseMerges=true": REBASES,
  "rebase.forkPoint=true rebase.stat=true": ["rebase"],
  "rebase.missingCommitsCheck=error": ["rebase -i"],
  "merge.ff=false merge.log=true": MERGES,
  "merge.ff=only": ["merge"],
  "merge.autoStash=true": [...MERGES, "pull"],
  "merge.renames=false": ["merge", "cherry-pick", "rebase"],
  "merge.directoryRenames=true": MERGING,
  "merge.conflictStyle=zdiff3": ["merge", "checkout <path>", "stash pop", "apply"],
  "merge.renormalize=true": ["merge", "cherry-pick"],
  "merge.default=union": ["merge", "revert"],
  "rerere.enabled=true": [...MERGING, ...RESUMPTIONS, "commit"],
  "rerere.enabled=true rerere.autoUpdate=true": [...MERGING, "am"],
  "stash.index=true": ["stash pop"],
  "stash.index=true rebase.autoStash=true merge.autoStash=true": ["rebase", "merge"],
  "revert.reference=true": ["revert"],
  "am.threeWay=true": ["am"],
  "apply.whitespace=fix apply.ignoreWhitespace=change": ["apply", "am"],
  "commit.verbose=2": ["commit, editor", "--continue, editor"],
  "commit.status=false commit.cleanup=scissors": ["commit, editor", "merge, editor"],
  "status.showUntrackedFiles=all status.renames=copies diff.renames=copies": [...COMMITS, "stash pop"],
  "diff.context=0 diff.noprefix=true": ["add -p", "stash -p", "stash"],
  "add.ignoreErrors=true": ["add"],
  "clean.requireForce=false": ["clean"],
  "core.fileMode=false": ["add", "commit -a", "stash", "switch", "update-index <path>"],
  "submodule.recurse=true": ["switch", "reset", "restore", "pull"],
  "index.sparse=true core.sparseCheckoutCone=false sparse.expectFilesOutsideOfPatterns=false": [
    ...STASHES,
    "commit",
    "switch",
    "add",
  ],
  "hook.check.event=pre-push hook.check.command=true": Object.keys(FORMS).filter((form) => !/ |^-/.test(form)),
};

/** As the text of a config file. */
export function configOf(settings, branch = "main") {
  const lines = settings.flatMap((setting) => setting.replaceAll("<branch>", branch).split(" "));
  return lines
    .map((line) => /^(\w+)\.(?:([^=]+)\.)?(\w+)=(.*)$/.exec(line))
    .map(([, section, name, key, value]) => `[${section}${name ? ` "${name}"` : ""}]\n${key} = ${value}\n`)
    .join("");
}
