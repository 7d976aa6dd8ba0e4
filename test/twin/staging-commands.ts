// Commands that name their paths, and `commit`. Each list is of `[weight, make]`, and `make` returns a shell line.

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
    [3, () => `git checkout -- ${state.pathspec(modified)}`],
    [2, () => `git checkout${dice.maybe("-q", "--no-overlay")} ${state.revision()} -- ${state.pathspec()}`],
    [3, () => `git reset${dice.maybe("-q", "HEAD", "-N", state.revision())} -- ${state.pathspec(staged)}`],
  ]);
}

export function commit(state, dice) {
  const { modified, staged } = state;
  const message = `-m 'change ${dice.below(1000)}'`;
  const options = dice.maybe("-q", "-q", "-n", "-s", "--allow-empty", "--author='A <a@example.invalid>'");
  const all = staged.length === 0 || dice.chance(0.2) ? " -a" : "";
  return dice.weighted([
    [10, () => `git commit${options}${all} ${message}`],
    [
      3,
      () => `git commit${options}${dice.maybe("--only", "--include")} ${message} ${state.pathspec(modified, staged)}`,
    ],
    [1, () => `echo from a pipe | git commit${all} -F -`],
    [1, () => `echo from a file >"$SIDE/message"; git commit${all} -F "$SIDE/message"`],
    [1, () => `git commit${all} -C ${state.revision()}`],
    [2, () => `git commit${options}${all} --amend ${dice.oneOf("--no-edit", "--no-edit", message)}`],
    [1, () => `git commit${all} --fixup HEAD${dice.oneOf("", "~")}`],
  ]);
}

export function stagingCommands(state, dice) {
  const { modified, untracked, staged, tracked } = state;
  const isAmple = tracked.length > 15;
  const cleaning = () => dice.oneOf("-f", "-fd", "-fd", "-fdx", "-fdX", "-nd", "-fdq -e two");
  return [
    [modified.length + untracked.length > 0 ? 30 : 3, () => add(state, dice)],
    [
      isAmple && 6,
      () =>
        `git rm -r${dice.maybe("--cached", "-f", "-q", "-n", "--ignore-unmatch")} ${state.pathspec(modified.slice(3))}`,
    ],
    [7, () => move(state, dice)],
    [state.isDirty ? 16 : 6, () => restore(state, dice)],
    [untracked.length > 0 && 4, () => `git clean ${cleaning()}${dice.maybe(state.pathspec(untracked))}`],
    [staged.length > 0 ? 30 : modified.length > 0 ? 10 : 0.5, () => commit(state, dice)],
    [3, () => `git update-index ${dice.oneOf("--refresh", "-q --refresh", "--again", "-q --unmerged --refresh")}`],
  ];
}

/** While paths are unmerged. */
export function resolvingCommands(state, dice) {
  const conflict = () => state.word(dice.pick(state.unmerged));
  return [
    [10, () => `git add ${state.unmerged.map((name) => state.word(name)).join(" ")}`],
    [8, () => `git add ${dice.oneOf("-A", "-u", conflict())}`],
    [2, () => `git rm${dice.maybe("-q", "--cached")} ${conflict()}`],
    [3, () => `git ${dice.oneOf("checkout", "restore")} ${dice.oneOf("--ours", "--theirs", "--merge")} ${conflict()}`],
    [2, () => `git ${dice.oneOf("reset -q", "checkout HEAD", "restore --staged")} -- ${conflict()}`],
    [2, () => "git commit -am resolved"],
  ];
}
