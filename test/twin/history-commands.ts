// Commands that move HEAD or merge, in the form of staging-commands.ts.

const NEW_BRANCHES = ["topic", "fix", "one"];

function switchTo(state, dice) {
  const options = dice.maybe("-q", "-q", "-f", "--merge");
  return dice.weighted([
    [10, () => `git ${dice.oneOf("switch", "checkout")}${options} ${state.otherBranch()}`],
    [2, () => `git ${dice.oneOf("switch", "checkout")} -`],
    [1, () => `git ${dice.oneOf("switch --detach", "checkout --detach")}${options} ${state.revision()}`],
    [
      3,
      () => `git ${dice.oneOf("switch -C", "checkout -B")} ${dice.pick(NEW_BRANCHES)}${dice.maybe(state.revision())}`,
    ],
  ]);
}

function reset(state, dice) {
  const mode = dice.oneOf("--hard", "--hard", "-q --hard", "--mixed", "-q", "--soft", "--keep", "--merge");
  return `git reset ${mode}${dice.maybe(state.revision())}`;
}

function merge(state, dice) {
  const options = dice.maybe("--no-ff", "--ff-only", "--squash", "--no-commit", "-Xours", "--autostash", "-q");
  const renames = dice.chance(0.3) ? ` -c merge.directoryRenames=${dice.oneOf("true", "true", "false")}` : "";
  return `git${renames} merge ${dice.oneOf("--no-edit", "-m merged")}${options} ${state.otherBranch()}`;
}

function pick(state, dice) {
  const branch = state.otherBranch();
  return dice.weighted([
    [4, () => `git cherry-pick${dice.maybe("-x", "-n", "--ff", "-m 1")} ${branch}${dice.oneOf("", "", "~")}`],
    [2, () => `git cherry-pick ${dice.oneOf(`${branch}~ ${branch}`, `${branch}~2..${branch}`)}`],
    [3, () => `git revert ${dice.oneOf("--no-edit", "--no-edit", "-n")} ${dice.oneOf("HEAD", "HEAD~", "HEAD HEAD~")}`],
  ]);
}

function rebase(state, dice) {
  const options = `${state.isDirty && dice.chance(0.8) ? " --autostash" : ""}${dice.maybe("-q", "-f", "-Xtheirs")}`;
  return dice.weighted([
    [5, () => `git rebase${options} ${state.otherBranch()}`],
    [3, () => `git rebase${options} --onto ${state.revision()} HEAD~${1 + dice.below(2)}`],
    [1, () => `git rebase${options} ${state.revision()} ${state.otherBranch()}`],
  ]);
}

function stash(state, dice) {
  return dice.weighted([
    [5, () => `git stash${dice.maybe("-q", "push -m mine")}`],
    [4, () => `git stash push ${dice.oneOf("-u", "-u", "--keep-index", "-u --keep-index", "--all", "--staged")}`],
    [2, () => `git stash push${dice.maybe("-u", "-k")} -- ${state.pathspec(state.modified, state.staged)}`],
    [1, () => "git stash create"],
  ]);
}

function unstash({ stashes }, dice) {
  return `git stash ${dice.oneOf("pop", "pop", "apply")}${dice.maybe("-q", "--index")}${dice.maybe(dice.below(stashes))}`;
}

/** First the origin gains a commit that this repository does not have. */
function pull(state, dice) {
  const upstream = [
    `git fetch -q ../repo ${state.otherBranch()}`,
    "git reset -q --hard FETCH_HEAD",
    `mkdir -p ${dice.oneOf("up", "up/stream", "bulk/0/0")} && echo ${dice.below(1000)} >>${dice.oneOf("up/one", "bulk/0/0/file0", "two")}`,
    "git add -A; git commit -qm upstream",
  ];
  const way = dice.oneOf(
    "--rebase",
    "--rebase --autostash",
    "--no-rebase --no-edit",
    "--no-rebase --no-edit -q",
    "--ff-only",
  );
  return `(cd "$SIDE/origin"; PATH=$PLAIN_PATH; ${upstream.join("; ")}) >/dev/null 2>&1; git pull ${way} origin main`;
}

export function historyCommands(state, dice) {
  // Most of these refuse to start beside some changes, which is worth seeing, but not often.
  const merging = state.staged.length > 0 ? 0.15 : state.isDirty ? 0.6 : 1;
  return [
    [(state.branch ? 24 : 48) * (state.isDirty ? 0.6 : 1), () => switchTo(state, dice)],
    [state.isDirty ? 10 : 4, () => reset(state, dice)],
    [14 * merging, () => merge(state, dice)],
    [12 * merging, () => pick(state, dice)],
    [12 * merging, () => rebase(state, dice)],
    [5 * merging, () => pull(state, dice)],
    [state.isDirty ? 14 : 1, () => stash(state, dice)],
    [state.stashes > 0 && 12 * merging, () => unstash(state, dice)],
  ];
}

/** While an operation has stopped, or has left unmerged paths. */
export function concludingCommands({ operation, unmerged, staged, modified }, dice) {
  if (!operation) return [[8, () => `git reset ${dice.oneOf("--hard", "--merge", "-q")}`]];
  const isReady = unmerged.length === 0 && (staged.length > 0 || operation === "merge" || operation === "rebase");
  const hasUnstaged = operation === "rebase" && modified.length > 0;
  return [
    [hasUnstaged && unmerged.length === 0 && 20, () => "git add -u"],
    [isReady && !hasUnstaged ? 20 : 1, () => `git ${operation} --continue`],
    [isReady && 6, () => `git commit ${dice.oneOf("--no-edit", "-m concluded")}`],
    [8, () => `git ${operation} --abort`],
    [operation !== "merge" && 4, () => `git ${operation} --skip`],
    [1, () => "git reset --hard"],
  ];
}
