// Somebody saves a file, or changes the index, after the plan is made. Git must refuse what it would refuse alone.
import { describe, expect, test } from "vitest";
import { CAN_WRITE } from "../pair.ts";
import { sameAsGit } from "./rows.ts";
import { Scene } from "./scene.ts";

const SAVE = "mkdir -p new/dir; [ -e new/dir/file ] || echo precious >new/dir/file";
const SIGNS = String.raw`cat >/dev/null; printf "\n[GNUPG:] SIG_CREATED \n" >&2; echo signature`;
const KEPT = { shows: /^precious$/m };
const REBASE = "git rebase -q main; cat new/dir/file";
const PICK = "git cherry-pick main..side; cat new/dir/file";

describe.skipIf(!CAN_WRITE)("a program that Git waits for", () => {
  sameAsGit([
    ["saves where a rebase has taken a file away", `git switch side; hook post-checkout '${SAVE}'`, REBASE, KEPT],
    ["saves between two picks", `hook post-commit '${SAVE}'`, PICK, KEPT],
    ["saves while it makes a message", `hook prepare-commit-msg '${SAVE}'`, PICK, KEPT],
    [
      "saves while it signs",
      `git switch side; hook gpg '${SAVE}; ${SIGNS}'; git config gpg.program .git/hooks/gpg`,
      "git rebase -qS main; cat new/dir/file",
      KEPT,
    ],
    [
      "saves in the place of a directory",
      "git switch side; hook post-checkout 'echo precious >new'",
      "git rebase -q main; cat new",
      KEPT,
    ],
    [
      "saves before a rebase checks its new base out",
      `hook pre-rebase '${SAVE}'`,
      "git rebase -q side; cat new/dir/file",
      KEPT,
    ],
    [
      "saves before a merge, when ORIG_HEAD is set",
      `hook reference-transaction '${SAVE}'`,
      "git merge --no-edit side; cat new/dir/file",
      KEPT,
    ],
    [
      "saves where a revert brings a file back",
      "git switch side; hook post-commit 'mkdir -p c; echo precious >c/one'",
      "git revert --no-edit HEAD~2 HEAD~; cat c/one",
      KEPT,
    ],
    [
      "saves where a stash brings back a file whose removal is staged",
      "git rm -q c/one; hook reference-transaction 'echo precious >c/one'",
      "git stash -q; cat c/one",
      { handOff: "a reference-transaction hook" },
    ],
    [
      "edits a file that a later pick changes",
      "git switch side; hook post-checkout 'echo precious >>c/one'",
      "git rebase -q main; cat c/one",
      KEPT,
    ],
    [
      "commits in a folded directory before a rebase",
      "git switch side; hook pre-rebase 'echo made >>g/one; git commit -qam made'",
      "git rebase main",
    ],
    [
      "flags a file that a later pick removes",
      "git switch side; hook post-checkout 'git update-index --skip-worktree c/one; echo precious >>c/one'",
      "git rebase -q main; cat c/one",
      KEPT,
    ],
    [
      "stages a file in a folded directory between two picks",
      "hook post-commit 'echo precious >g/one; git add g/one'",
      "git cherry-pick main..side; cat g/one",
      KEPT,
    ],
    [
      "flags files in the index of commit -a",
      `edit a/one; git update-index --skip-worktree f/one; git update-index --assume-unchanged f/two
      hook pre-commit 'git update-index --skip-worktree g/one a/two --no-skip-worktree f/one
        git update-index --assume-unchanged g/two --no-assume-unchanged f/two'`,
      "git commit -qam flagged; git ls-files -v a f g",
      { shows: "S a/two\nH f/one\nH f/two\nS g/one\nh g/two\n" },
    ],
    [
      "makes the work tree a sparse checkout",
      "hook post-checkout 'git sparse-checkout set --cone --sparse-index a'",
      "git switch -q side; cat .git/info/sparse-checkout; ls; git sparse-checkout disable",
      { shows: "/a/\n" },
    ],
  ]);
});

/** In each, the second commit creates a file. */
const SERIES = {
  rebase: [{ prepare: "git switch -q topic", args: ["rebase", "-q", "main"] }, "d", "new"],
  "cherry-pick": [{ prepare: "", args: ["cherry-pick", "main..topic"] }, "d", "new"],
  revert: [{ prepare: "git switch -q topic", args: ["revert", "--no-edit", "HEAD~", "HEAD"] }, "b", "one"],
};

test.for(Object.keys(SERIES))("an editor saves during a %s, and no hook runs", async (name, context) => {
  const [command, directory, file] = SERIES[name];
  const scene = await Scene.of(context, command);
  const isFirstPick = ({ by, call, file: changed }) => by === "git" && call === "create" && changed === "a/one";
  for (const script of [
    `mkdir ${directory}; echo precious >${directory}/${file}`,
    `echo precious >${directory}`,
    `mkdir -p ${directory}/${file}; echo precious >${directory}/${file}/below`,
  ]) {
    // A rebase first takes that file back to the new base's, and with it removes the directory.
    let rewrites;
    const isTime = (step) => isFirstPick(step) && ++rewrites === (name === "rebase" ? 2 : 1);
    const outcome = async (program) => {
      rewrites = 0;
      await scene.ready();
      const result = await scene.strikeAt(isTime, () => scene.meanwhile(script), program);
      return [result, scene.state(), scene.litter()];
    };
    const expected = await outcome("git");
    expect(expected[1]).toContain("precious");
    expect(await outcome(), script).toEqual(expected);
    expect(scene.wasWritten).toBe(true);
  }
});
