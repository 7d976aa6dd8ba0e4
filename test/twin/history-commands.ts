// Commands that move HEAD or merge, in the form of staging-commands.ts.

const NEW_BRANCHES = ["topic", "fix", "one"];

/** For the part of a line that only prepares its command. */
export const PLAIN_GIT = "PATH=$PLAIN_PATH git";

function switchTo(state, dice, command) {
  const options = dice.maybe("-q", "-q", "-f", "-f", "--merge");
  const anew = command === "switch" ? "-C" : "-B";
  return dice.weighted([
    [10, () => `git ${command}${options} ${state.otherBranch()}`],
    [2, () => `git ${command} -`],
    [
      state.unfetched ? 20 : 2,
      () => `git ${command}${command === "switch" ? " -d" : dice.maybe("--detach")}${options} ${state.revision()}`,
    ],
    [3, () => `git ${command} ${anew} ${dice.pick(NEW_BRANCHES)}${dice.maybe(state.revision())}`],
  ]);
}

/** The word is a remote's branch or a tag, and may be a path too. */
function checkOutWord(state, dice) {
  const word = dice.oneOf("a", "b", "two", "nowhere");
  const ref = `refs/${dice.oneOf("remotes/origin", "remotes/origin", "remotes/origin", "tags")}/${word}`;
  const command = dice.oneOf(
    "checkout",
    "checkout",
    "checkout",
    "checkout -f",
    "checkout --no-guess",
    "switch",
    "reset",
  );
  const plain = `${PLAIN_GIT} -c core.hooksPath=/dev/null`;
  return `${plain} update-ref ${ref} ${state.otherBranch()}; git ${command} ${word}${dice.oneOf("", "", "", " --")}; code=$?; ${plain} update-ref -d ${ref}; (exit $code)`;
}

function reset(state, dice) {
  const mode = dice.oneOf("--hard", "--hard", "-q --hard", "--mixed", "-q", "--soft", "--keep", "--merge");
  return `git reset ${mode}${dice.maybe(state.revision())}`;
}

function merge(state, dice) {
  const options = dice.maybe("--no-ff", "--ff-only", "--squash", "--no-commit", "-Xours", "--autostash", "-q");
  const renames = dice.chance(0.3) ? ` -c merge.directoryRenames=${dice.oneOf("true", "true", "false")}` : "";
  const other = dice.chance(0.8) ? state.otherBranch() : state.revision();
  return `git${renames} merge ${dice.oneOf("--no-edit", "-m merged")}${options} ${other}`;
}

function pick(state, dice) {
  if (state.series) return `git cherry-pick${dice.maybe("-x", "--ff", "-n")} ${state.series}`;
  const branch = state.otherBranch();
  return dice.chance(0.65)
    ? `git cherry-pick${dice.maybe("-x", "-n", "--ff", "-m 1")} ${dice.oneOf(branch, branch, state.revision())}`
    : `git cherry-pick ${dice.oneOf(`${branch}~ ${branch}`, `${branch}~2..${branch}`)}`;
}

function rebase(state, dice) {
  const options = `${state.isDirty && dice.chance(0.7) ? " --autostash" : ""}${dice.maybe("-q", "-f", "-Xtheirs")}`;
  if (state.series) return `git rebase${options} ${state.series}`;
  return dice.weighted([
    [5, () => `git rebase${options} ${state.otherBranch()}`],
    [3, () => `git rebase${options} --onto ${state.revision()} HEAD~${1 + dice.below(2)}`],
    [1, () => `git rebase${options} ${state.revision()} ${state.otherBranch()}`],
    [0.5, () => `git rebase${options}`],
  ]);
}

function stash(_, dice) {
  return dice.weighted([
    [5, () => `git stash${dice.maybe("-q", "push -m mine")}`],
    [4, () => `git stash push ${dice.oneOf("-u", "-u", "--keep-index", "-u --keep-index", "--all", "--staged")}`],
    [1, () => "git stash create"],
  ]);
}

function unstash({ stashes }, dice) {
  return `git stash ${dice.oneOf("pop", "pop", "apply")}${dice.maybe("-q", "--index", "--index")}${dice.maybe(dice.below(stashes))}`;
}

/** The origin gains a commit that this repository does not have. */
export function advanceOrigin(state, dice) {
  const file = dice.oneOf("up/one", state.bulk[0]?.replace(/[^\w/]/g, "") ?? "two", "two");
  const lines = [
    `git fetch -q ../repo ${state.branch && dice.chance(0.4) ? state.branch : state.otherBranch()}`,
    "git reset -q --hard FETCH_HEAD",
    `${file === "up/one" ? "mkdir -p up; " : ""}echo ${dice.below(1000)} >>${file}`,
    "git add -A; git commit -qm upstream",
  ];
  return `(cd "$SIDE/origin"; PATH=$PLAIN_PATH; ${lines.join("; ")}) >/dev/null 2>&1`;
}

function pull(state, dice) {
  const way = dice.oneOf(
    " --rebase",
    " --rebase --autostash",
    " --no-rebase --no-edit",
    " --no-rebase --no-edit -q",
    " --ff-only",
    "",
  );
  const depth = state.isShallow ? dice.maybe("--deepen=1", "--unshallow", "--depth=1") : "";
  const words =
    state.hasSettings && dice.chance(0.7) ? dice.oneOf(" origin main", " origin main", "") : `${way} origin main`;
  return `${advanceOrigin(state, dice)}; git pull${depth}${words}`;
}

export const HISTORY_FORMS = {
  switch: (state, dice) => switchTo(state, dice, "switch"),
  checkout: (state, dice) => switchTo(state, dice, "checkout"),
  "checkout <word>": checkOutWord,
  reset,
  merge,
  "cherry-pick": pick,
  revert: (state, dice) =>
    `git revert ${dice.oneOf("--no-edit", "--no-edit", "-n")} ${state.series ?? dice.oneOf("HEAD", "HEAD~", "HEAD HEAD~")}`,
  rebase,
  pull,
  stash,
  "stash <path>": (state, dice) =>
    `git stash push${dice.maybe("-u", "-k", "--staged")} -- ${state.pathspec(state.modified, state.staged)}`,
  "stash pop": unstash,
  "--continue": ({ operation = "rebase" }) => `git ${operation} --continue`,
  "--skip": ({ operation = "rebase" }) => `git ${operation} --skip`,
  "--abort": ({ operation = "merge" }) => `git ${operation} --abort`,
};

/** Most commands that merge refuse to start beside some changes, which is worth seeing, but not often. */
export const readinessToMerge = (state) => (state.staged.length > 0 ? 0.15 : state.isDirty ? 0.6 : 1);

export function historyCommands(state) {
  const merging = readinessToMerge(state);
  const switching = (state.branch ? 12 : 24) * (state.isDirty ? 0.6 : 1);
  return [
    [switching, "switch"],
    [switching, "checkout"],
    [1, "checkout <word>"],
    [state.isDirty ? 10 : 4, "reset"],
    [14 * merging, "merge"],
    [8 * merging, "cherry-pick"],
    [4 * merging, "revert"],
    [12 * merging, "rebase"],
    [5 * merging, "pull"],
    [state.isDirty ? 12 : 1, "stash"],
    [state.isDirty && 2, "stash <path>"],
    [state.stashes > 0 && 12 * merging, "stash pop"],
  ];
}

/** While an operation has stopped, or has left unmerged paths. */
export function concludingCommands({ operation, unmerged, staged, modified }, dice) {
  if (!operation) return [[8, "reset", () => `git reset ${dice.oneOf("--hard", "--merge", "-q")}`]];
  const isReady = unmerged.length === 0 && (staged.length > 0 || operation === "merge" || operation === "rebase");
  const hasUnstaged = operation === "rebase" && modified.length > 0;
  return [
    [hasUnstaged && unmerged.length === 0 && 20, "add", () => "git add -u"],
    [isReady && !hasUnstaged ? 16 : 1, "--continue"],
    [isReady && !hasUnstaged && 6, "--continue, editor"],
    [isReady && 6, "commit", () => `git commit ${dice.oneOf("--no-edit", "-m concluded")}`],
    [8, "--abort"],
    [operation !== "merge" && 4, "--skip"],
    [1, "reset", () => "git reset --hard"],
  ];
}
