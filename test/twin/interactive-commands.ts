// Commands that wait for a person or read a patch, and the plumbing of editors, in the form of staging-commands.ts.
import { shellQuote } from "../../protocol/shell-quote.ts";
import { PLAIN_GIT, readinessToMerge } from "./history-commands.ts";

const SHOW = 'cat "$1" >>"$SIDE/seen"';
const PATCH = '"$SIDE/patch"';

/** The answers may run out, or stop, before the hunks do. */
function withAnswers(state, dice, command, paths) {
  const answers = Array.from({ length: 1 + dice.below(5) }, () => dice.pick("yyyynnadsq".split("")));
  return `printf '%s\\n' ${answers.join(" ")} | git ${command}${dice.maybe(`-- ${state.pathspec(paths)}`)}`;
}

/** Git starts an editor at the top of the work tree. It shows its template, and may stage a file, fail or write nothing. */
function editor(state, dice) {
  const file = shellQuote(dice.fromFirst(dice.chance(0.3) ? state.bulk : [], state.regular));
  const write = "sed -i 1s/^/edited/";
  const rest = dice.weighted([
    [6, () => write],
    [1, () => `git ls-files -sv | cksum >>"$SIDE/seen"; ${write}`],
    [2, () => `echo more >>${file}; git add ${file}; ${write}`],
    [1, () => "false"],
    [1, () => ":"],
  ]);
  return `GIT_EDITOR=${shellQuote(`${SHOW}; ${rest}`)}`;
}

function commit(state, dice) {
  const what = dice.oneOf(
    state.staged.length > 0 ? "" : " -a",
    "",
    " -a",
    " --amend",
    ` ${state.pathspec(state.modified)}`,
  );
  return `${editor(state, dice)} git commit${dice.maybe("-v", "-q", "-s", "-e -m drafted", "-uall")}${what}`;
}

function rebase(state, dice) {
  const look = 'git ls-files -sv | cksum >>\\"\\$SIDE/seen\\"';
  const edit = () =>
    dice.oneOf(
      `2s/^p[ick]*/${dice.oneOf("fixup", "fixup", "squash")}/`,
      `${1 + dice.below(2)}s/^p[ick]*/${dice.oneOf("edit", "reword", "drop")}/`,
      `${1 + dice.below(2)}s/^p[ick]*/${dice.oneOf("edit", "reword", "drop")}/`,
      `1a pick $(${PLAIN_GIT} rev-parse ${state.otherBranch()} --  | head -1)`,
      `1a exec ${dice.oneOf(look, look, "false", "git commit -q --allow-empty -m inserted")}`,
      "1{h;d};2G",
      "1a break",
    );
  const list = dice.chance(0.07) ? "false" : `sed -i -e "${edit()}"${dice.chance(0.3) ? ` -e "${edit()}"` : ""}`;
  const onto = state.series ?? dice.oneOf("HEAD~2", "HEAD~3", state.otherBranch());
  const options = `${state.isDirty ? " --autostash" : ""}${dice.maybe("--autosquash", "--keep-empty", "-q")}`;
  return `GIT_SEQUENCE_EDITOR=${shellQuote(`${SHOW}; ${list}`)} ${editor(state, dice)} git rebase -i${options} ${onto}`;
}

function apply(state, dice) {
  const [from, way] = dice.weighted([
    [state.modified.length > 0 && 4, () => [`-- ${state.pathspec(state.modified)}`, "--cached"]],
    [state.staged.length > 0 && 2, () => ["--cached", dice.oneOf("--cached -R", "--index -R")]],
    [3, () => [`HEAD ${state.otherBranch()} --`, dice.oneOf("--index", "--index", "--cached", "--index --check")]],
    [
      3,
      (branch = state.otherBranch()) => [
        `${branch}~ ${branch} --`,
        dice.oneOf("--3way", "--3way", "--3way --cached", "--index"),
      ],
    ],
  ]);
  return `${PLAIN_GIT} --no-optional-locks -c diff.autoRefreshIndex=false diff --binary ${from} >${PATCH}; git apply ${way} ${dice.oneOf("", "<")}${PATCH}`;
}

function updateEntries(state, dice) {
  const name = () =>
    dice.fromFirst(dice.oneOf(state.modified, state.untracked, state.bulk, state.directories), state.tracked);
  const names = () => `${state.word(name())} ${state.word(name())}`;
  const blob = `$(echo ${dice.below(1000)} | ${PLAIN_GIT} hash-object -w --stdin)`;
  const options = dice.oneOf(
    "--add",
    "--remove",
    "--add --remove",
    "--add --remove",
    "--add --replace",
    "--force-remove",
  );
  return dice.weighted([
    [
      3,
      () =>
        `git update-index${dice.maybe("--add", "--add --replace")} --cacheinfo ${dice.oneOf(100644, 100755)}${dice.oneOf(`,${blob},`, ` ${blob} `)}${shellQuote(name())}`,
    ],
    [3, () => `git update-index ${options} -- ${names()}`],
    [2, () => `printf '%s\\n' ${names()} | git update-index ${options} --stdin`],
    [1, () => `printf '%s\\0' ${names()} | git update-index ${options} -z --stdin`],
  ]);
}

function applyMail(state, dice) {
  // The changes of the moment are sure to apply.
  if (!state.series && state.isDirty && dice.chance(0.6)) {
    const steps = ["commit -qnam mail", `format-patch --stdout -1 >${PATCH}`, "reset -q --hard HEAD~"];
    return `${steps.map((step) => `${PLAIN_GIT} ${step}`).join(" && ")} && git am ${dice.oneOf("", "<")}${PATCH}`;
  }
  const commits = state.series ?? `-${1 + dice.below(2)} ${state.otherBranch()}`;
  return `${PLAIN_GIT} format-patch --stdout ${commits} -- >${PATCH}; git am${dice.maybe("-3", "-s", "-q")} ${dice.oneOf("", "<")}${PATCH}`;
}

function bisect({ isBisecting }, dice) {
  if (isBisecting) return `git bisect ${dice.oneOf("good", "bad", "skip", "reset", "reset")}`;
  return `git bisect start HEAD HEAD~${2 + dice.below(3)} --`;
}

export const INTERACTIVE_FORMS = {
  "add -p": (state, dice) => withAnswers(state, dice, "add -p", state.modified),
  "restore -p": (state, dice) =>
    withAnswers(state, dice, `restore -p${dice.maybe("--staged", "-SW", `-s ${state.revision()}`)}`, state.modified),
  "checkout -p": (state, dice) =>
    withAnswers(state, dice, `checkout -p${dice.maybe("HEAD", state.revision())}`, state.modified),
  "reset -p": (state, dice) => withAnswers(state, dice, `reset -p${dice.maybe(state.revision())}`, state.staged),
  "stash -p": (state, dice) =>
    withAnswers(state, dice, `stash push -p${dice.maybe("--no-keep-index")}`, state.modified),
  apply,
  "update-index <path>": updateEntries,
  "write-tree": (state, dice) =>
    `git write-tree${dice.maybe("--missing-ok", `--prefix=${shellQuote(dice.fromFirst(state.directories))}/`)}`,
  "commit, editor": commit,
  "merge, editor": (state, dice) =>
    `${editor(state, dice)} git merge --edit${dice.maybe("--no-ff")} ${state.otherBranch()}`,
  "--continue, editor": (state, dice) => `${editor(state, dice)} git ${state.operation ?? "merge"} --continue`,
  "rebase -i": rebase,
  am: applyMail,
  bisect,
};

export function interactiveStagingCommands({ modified, staged, isDirty }) {
  const patching = modified.length > 0 ? 1 : 0.1;
  return [
    [4 * patching, "add -p"],
    [1.5 * patching, "restore -p"],
    [1.5 * patching, "checkout -p"],
    [staged.length > 0 && 2, "reset -p"],
    [1.5 * patching, "stash -p"],
    [4, "apply"],
    [4, "update-index <path>"],
    [1.5, "write-tree"],
    [isDirty && 5, "commit, editor"],
  ];
}

export function interactiveHistoryCommands(state) {
  const merging = readinessToMerge(state);
  return [
    [state.isDirty && 5, "commit, editor"],
    [4 * merging, "merge, editor"],
    [8 * merging, "rebase -i"],
    [3 * merging, "am"],
    [state.isBisecting ? 60 : 2, "bisect"],
  ];
}
