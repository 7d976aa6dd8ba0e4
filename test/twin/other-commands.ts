// What goes on between the commands that a mode is about. Each list is of `[weight, make]`, and `make` returns a shell line.
import { SUBMODULE } from "./state.ts";

/** These print what the daemon knows, and most of them store stat data. */
export function readingCommands(state, dice) {
  return [
    [8, () => `git status${dice.maybe("-s", "-sb -uall", "--porcelain=v2 --ignored", "-uno")}`],
    [2, () => "git --no-optional-locks status --porcelain=v2 --branch --show-stash -uall"],
    [1, () => `git status -s ${state.pathspec(state.modified)}`],
    [4, () => `git diff${dice.maybe("HEAD", "--cached")}${dice.maybe("--name-status", "--stat", "--quiet")}`],
    [2, () => `git describe --always ${dice.oneOf("--dirty", "--broken")}`],
    [
      1,
      () =>
        `git ${dice.oneOf("diff-files --name-status", "diff-index --quiet HEAD", "ls-files -mdo --exclude-standard")}`,
    ],
  ];
}

/** Starts a state in which most commands are left to Git. */
export function unsettlingCommands(state, dice) {
  const file = () => state.word(dice.fromFirst(dice.chance(0.5) ? state.regular.slice(1, 4) : [], state.regular));
  return [
    [6, () => `git update-index --assume-unchanged ${file()} ${file()}`],
    [3, () => `git update-index --skip-worktree ${file()}`],
    [state.submodule !== undefined && 4, () => `git -C ${state.word(SUBMODULE)} commit -q --allow-empty -m moved`],
  ];
}

/** The line that ends such a state, if there is one. */
export function settlingCommand(state) {
  const words = (names) => names.map((name) => state.word(name)).join(" ");
  const merged = (names) => names.filter((name) => !state.unmerged.includes(name));
  const [assumed, skipped] = [merged(state.assumed), merged(state.skipped)];
  if (assumed.length > 0) return `git update-index --no-assume-unchanged ${words(assumed)}`;
  if (skipped.length > 0) return `git update-index --no-skip-worktree ${words(skipped)}`;
  if (!state.submodule || !state.modified.includes(SUBMODULE)) return undefined;
  return `git submodule -q update --init ${state.word(SUBMODULE)}`;
}

/** Leaves an operation that has stopped, as a rule on a conflict. A series has a commit to go. */
export function stoppedOperation(state, dice, operation = "merge") {
  const file = () => state.word(dice.fromFirst(state.regular));
  const [clashing, other] = [file(), file()];
  const change = (text, name = clashing) => `echo ${text} >>${name}; git commit -qnam ${text}`;
  const parted = `${change("theirs")}; ${change("later", other)}; git branch -f clash; git reset -q --hard HEAD~2; ${change("ours")}`;
  return {
    merge: `${parted}; git merge --no-commit clash`,
    "cherry-pick": `${parted}; git cherry-pick clash~ clash`,
    rebase: `${parted}; ${change("last", other)}; git rebase clash`,
    revert: `${change("first", other)}; ${change("second")}; ${change("third")}; git revert --no-edit HEAD~ HEAD~2`,
  }[operation];
}
