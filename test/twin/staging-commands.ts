// Commands that name their paths, and `commit`. A form is a function from the state and the dice to a shell line.
// A list of commands is of `[weight, form's name]`, with a function after them that makes a special line of that form.

function add(state, dice) {
  const { modified, untracked } = state;
  const changed = () => state.pathspec(dice.chance(0.5) ? modified : [], untracked, modified);
  const name = () => state.word(dice.fromFirst(modified, untracked, state.tracked));
  return dice.weighted([
    [10, () => `git add${dice.maybe("-v", "--", "-f", "-A", "--ignore-errors")} ${changed()}`],
    [5, () => `git add ${dice.oneOf("-A", "-A", "--all -v", ".", ":/", "--no-all .")}`],
    [3, () => `git add ${dice.oneOf("-u", "-uv", `-u ${state.pathspec(modified)}`)}`],
    [2, () => `git add -N ${state.pathspec(untracked)}`],
    [1, () => `git add -n${dice.maybe("--ignore-missing")} ${changed()}`],
    [1, () => `git add --chmod=${dice.oneOf("+x", "-x")} ${state.word(dice.fromFirst(state.regular))}`],
    [1, () => `git add ${dice.oneOf("--refresh", "--renormalize")} ${state.pathspec(modified)}`],
    [0.5, () => `echo ${name()} | git add --pathspec-from-file=-`],
    [0.5, () => `echo ${name()} >"$SIDE/list"; git add --pathspec-from-file="$SIDE/list"`],
    [0.5, () => `git stage ${changed()}`],
  ]);
}

function move(state, dice) {
  const [file, directory] = [() => dice.fromFirst(state.regular), () => dice.fromFirst(state.directories)];
  const fresh = () => `${dice.pick([".", ...state.directories])}/${dice.oneOf("moved", "one", "three", "four")}`;
  const names = dice.weighted([
    [4, () => [file(), fresh()]],
    [2, () => [file(), file(), directory()]],
    [3, () => [directory(), fresh()]],
    [1, () => [directory(), directory()]],
  ]);
  return `git mv${dice.maybe("-f", "-k", "-v", "-n")} ${names.map((name) => state.word(name)).join(" ")}`;
}

function restore(state, dice) {
  const { modified, staged } = state;
  return dice.weighted([
    [4, () => `git restore${dice.maybe("-q", "--worktree", "--")} ${state.pathspec(modified)}`],
    [3, () => `git restore ${dice.oneOf("--staged", "-SW")} ${state.pathspec(staged)}`],
    [3, () => `git restore -s ${state.revision()}${dice.maybe("-S", "-SW", "--overlay")} ${state.pathspec()}`],
  ]);
}

function checkOutPaths(state, dice) {
  const dashes = dice.oneOf(" --", " --", "");
  return dice.chance(0.6)
    ? `git checkout${dashes} ${state.pathspec(state.modified)}`
    : `git checkout${dice.maybe("-q", "--no-overlay")} ${state.revision()}${dashes} ${state.pathspec()}`;
}

const message = (dice) => `-m 'change ${dice.below(1000)}'`;
const commitOptions = (dice) => dice.maybe("-q", "-q", "-n", "-s", "--allow-empty", "--author='A <a@example.invalid>'");

function commit(state, dice, all) {
  const options = commitOptions(dice);
  return dice.weighted([
    [10, () => `git commit${options}${all} ${message(dice)}`],
    [1, () => `echo from a pipe | git commit${all} -F -`],
    [1, () => `echo from a file >"$SIDE/message"; git commit${all} -F "$SIDE/message"`],
    [1, () => `git commit${all} -C ${state.revision()}`],
    [2, () => `git commit${options}${all} --amend ${dice.oneOf("--no-edit", "--no-edit", message(dice))}`],
    [1, () => `git commit${all} --fixup HEAD${dice.oneOf("", "~")}`],
  ]);
}

export const STAGING_FORMS = {
  add,
  rm: (state, dice) =>
    `git rm -r${dice.maybe("--cached", "-f", "-q", "-n", "--ignore-unmatch")} ${state.pathspec(state.modified.slice(3))}`,
  mv: move,
  restore,
  "checkout <path>": checkOutPaths,
  "reset <path>": (state, dice) =>
    `git reset${dice.maybe("-q", "HEAD", "-N", state.revision())}${dice.oneOf(" --", " --", "")} ${state.pathspec(state.staged)}`,
  clean: (state, dice) =>
    `git clean ${dice.oneOf("-f", "-fd", "-fd", "-fdx", "-fdX", "-nd", "-d", "-fdq -e two")}${dice.maybe(state.pathspec(state.untracked))}`,
  "update-index --refresh": (_, dice) =>
    `git update-index ${dice.oneOf("--refresh", "-q --refresh", "--again", "-q --unmerged --refresh", "--really-refresh")}`,
  commit: (state, dice) => commit(state, dice, ""),
  "commit -a": (state, dice) => commit(state, dice, " -a"),
  "commit <path>": (state, dice) =>
    `git commit${commitOptions(dice)}${dice.maybe("--only", "--include")} ${message(dice)} ${state.pathspec(state.modified, state.staged)}`,
};

/** The forms of `commit`, which share `weight`. */
export function commitCommands({ staged }, weight) {
  return [
    [staged.length > 0 && weight * 0.65, "commit"],
    [weight * (staged.length > 0 ? 0.2 : 0.85), "commit -a"],
    [weight * 0.15, "commit <path>"],
  ];
}

export function stagingCommands(state) {
  const { modified, untracked, staged, tracked } = state;
  const restoring = state.isDirty ? 1 : 0.4;
  return [
    [modified.length + untracked.length > 0 ? 30 : 3, "add"],
    [tracked.length > 15 && 6, "rm"],
    [7, "mv"],
    [9 * restoring, "restore"],
    [4 * restoring, "checkout <path>"],
    [3 * restoring, "reset <path>"],
    [untracked.length > 0 && 4, "clean"],
    ...commitCommands(state, staged.length > 0 ? 30 : modified.length > 0 ? 10 : 0.5),
    [3, "update-index --refresh"],
  ];
}

/** While paths are unmerged. */
export function resolvingCommands(state, dice) {
  const conflict = () => state.word(dice.pick(state.unmerged));
  const side = () => dice.oneOf("--ours", "--theirs", "--merge");
  return [
    [10, "add", () => `git add ${state.unmerged.map((name) => state.word(name)).join(" ")}`],
    [8, "add", () => `git add ${dice.oneOf("-A", "-u", conflict())}`],
    [2, "rm", () => `git rm${dice.maybe("-q", "--cached")} ${conflict()}`],
    [2, "checkout <path>", () => `git checkout ${dice.oneOf(side(), side(), "HEAD --")} ${conflict()}`],
    [2, "restore", () => `git restore ${dice.oneOf(side(), side(), "--staged --")} ${conflict()}`],
    [1, "reset <path>", () => `git reset -q -- ${conflict()}`],
    [2, "commit -a", () => "git commit -am resolved"],
  ];
}
