import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { CAN_WRITE, Pair } from "./pair.ts";

const SEEN = ">>.git/seen";
/** Notes the template and what the editor finds, and gives the message a subject. */
const LOOKS = `GIT_EDITOR='{ cat "$1"; git ls-files -v; echo "$GIT_INDEX_FILE $GIT_EDITOR" | sed s/-[0-9]*.lock//; } ${SEEN}; sed -i 1s/^/two/'`;
const list = (script) => `GIT_SEQUENCE_EDITOR='cat "$1" ${SEEN}; sed -i "${script}"'`;
const LOG = "git log --format='%H %B' -5; cat .git/rebase-merge/git-rebase-todo";
const MENDED = "git merge clash; echo mended >a/one; git add a";

/** The set-up by plain Git, and the command line. */
const WRITTEN = [
  ["edit a/one b/one x/new g/new; git add a", `${LOOKS} git commit`],
  ["edit a/one; git mv b/one c/moved", `${LOOKS} git commit -avv`],
  ["edit a/one b/one f/one; git add f", `cd a && ${LOOKS} git commit -uall one`],
  ["git switch side; edit a/one; git add a", `${LOOKS} git commit --amend -v`],
  ["edit a/one; git config core.commentChar ';'", `${LOOKS} git commit -a --cleanup=verbatim -c side`],
  ["edit a/one", `GIT_EDITOR=: git commit -a --cleanup=verbatim -em one; ${LOG}`],
  [`edit a/one; hook prepare-commit-msg 'cat $1 ${SEEN}; echo "$GIT_EDITOR" ${SEEN}'`, `${LOOKS} git commit -a`],
  ["edit a/one; git config core.editor 'sed -i 1s/^/two/'", "env -u GIT_EDITOR git commit -a"],
  ["edit a/one; git add a", "GIT_EDITOR='echo more >>g/one; git add g/one; sed -i 1s/^/two/' git commit"],
  ["edit a/one", "GIT_EDITOR=true git commit -a"],
  ["edit a/one", "GIT_EDITOR=false git commit -a"],
  ["edit a/one; git add a", "GIT_EDITOR='kill -TERM $$;' git commit -n"],
  [MENDED, `${LOOKS} git merge --continue`],
  [`${MENDED}; hook post-commit 'echo ran ${SEEN}'`, `${LOOKS} git commit`],
  [":", `${LOOKS} git merge --edit side`],
  [`hook commit-msg 'echo ran ${SEEN}'`, "GIT_EDITOR='exit 3;' git merge --edit --signoff side"],
  ["git switch side", `${list("2s/pick/fixup/")} git rebase -i main`],
  ["git switch side", `${LOOKS} ${list("1s/pick/reword/;3s/pick/squash/")} git rebase -i main`],
  ["git switch side", `${list("1{h;d};2G")} git rebase -i HEAD~3`],
  ["git switch side", `${list("2s/pick/edit/")} git rebase -i main; ${LOG}; git rebase --continue`],
  [
    "git switch side",
    `${list("1ibreak")} git rebase -i --autostash --keep-empty --no-autosquash --rebase-merges HEAD~2`,
  ],
  ["git switch side", `${list("/^pick/d")} git rebase -i main`],
  ["git switch side", "GIT_SEQUENCE_EDITOR=false git rebase -i main"],
  ["git switch clash; git rebase main; echo mended >a/one; git add a", `${LOOKS} git rebase --continue`],
  [":", `${LOOKS} git revert --edit HEAD`],
];

/** What the edited list asks for is more than the plan has foreseen. */
const STARTED_OVER = [
  "1a pick $(git rev-parse ahead)",
  `1a exec git ls-files -v ${SEEN}`,
  "1a nonsense",
  "1a reset clash",
];

const HANDED_OFF = [
  ["edit a/one; hook pre-commit 'echo made >g/new'", `${LOOKS} git commit -a`, "the template shows"],
  ["edit a/one", "GIT_EDITOR=no-such-editor git commit -a", "Git says why"],
  ["edit a/one", "LC_ALL=de_DE.UTF-8 git commit -a 2>/dev/null", "Git opens an editor"],
  ["git switch side; edit g/one", "GIT_SEQUENCE_EDITOR=false git rebase -i --autostash main", "Git stashes"],
  [
    `git switch side; hook pre-rebase 'echo ran ${SEEN}; echo more >>top'`,
    `${list("1a exec true")} git rebase -i main`,
    "a pre-rebase hook",
  ],
];

describe.skipIf(!CAN_WRITE)("a command with an editor prints, shows and leaves what Git alone does", () => {
  let pair;
  beforeAll(async () => void (pair = await new Pair({ disposeWithTest: false }).start()));
  afterAll(() => pair.sandbox.dispose());

  function play(setUp, line) {
    pair.startOver(setUp);
    const { ours, theirs, ways } = pair.play(line);
    expect(ours).toBe(theirs);
    return ways;
  }

  test.each(WRITTEN)("on a private index: %s | %s", (setUp, line) => {
    expect(play(setUp, line)[0]).toBe(TRACE.WRITTEN);
  });

  test.each(STARTED_OVER)("a rebase starts over as Git's own: %s", (script) => {
    const ways = play("git switch side", `${list(script)} git rebase -i main`);
    expect([ways[0], ways.join()]).toEqual([TRACE.WRITTEN, expect.stringContaining("the edited list has steps")]);
  });

  test.each(HANDED_OFF)("handed off: %s | %s", (setUp, line, reason) => {
    expect(play(setUp, line)[0]).toContain(TRACE.HAND_OFF + reason);
  });

  test("a rebase stops before a step that is added while a message is edited", () => {
    pair.startOver("git switch side");
    const editor = `GIT_EDITOR='echo "exec git ls-files -v ${SEEN}" >>.git/rebase-merge/git-rebase-todo; :'`;
    const { ours, theirs } = pair.play(
      `{ ${editor} ${list("1s/pick/reword/")} git rebase -i main; git rebase --continue; } >/dev/null 2>&1; :`,
    );
    expect(ours).toBe(theirs);
  });

  test("a rebase does not start over, and so keeps a commit that is made while its list is edited", () => {
    pair.startOver("git switch side");
    const editor = `GIT_SEQUENCE_EDITOR='git commit -q --allow-empty -m meanwhile; sed -i "1a exec true"'`;
    const { ours, theirs } = pair.play(
      `{ ${editor} git rebase -i main; git rebase --continue; } >/dev/null 2>&1; git log -1 --format=%s side`,
    );
    expect([ours, theirs].map((text) => text.split("\n")[0])).toEqual(["meanwhile", "meanwhile"]);
  });

  test("and Git never changed a folded directory", () => {
    expect(pair.ours.info().work).toMatchObject({ foldIncidents: 0, faults: 0 });
  });
});
