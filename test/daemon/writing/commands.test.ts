import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { CAN_WRITE, Pair } from "./pair.ts";

const SEEN = "$PWD/.git/seen";
const LOOK = `{ git ls-files -v; git config -l | grep -i "sparse\\|hooks\\|tgit.write="; echo "$0 $* $GIT_INDEX_FILE"; } | sed s/-[0-9]*.lock// >>${SEEN}`;

/** The set-up by plain Git, and the command line. */
const WRITTEN = [
  ["edit a/one b/new x/y/z; rm c/one", "git add -Av"],
  ["edit a/one b/one a/new", "cd a && git add ."],
  ["edit b/new a/deep/new.c", "git add -N '*.c'"],
  ["edit b/x.o b/new", "git add -f b"],
  ["edit b/x.o", "git add b/x.o"],
  ["rm -r c top; edit c top/file", "git add -A"],
  [":", "git add --chmod=+x e"],
  ["edit a/one b/one; printf 'a/one\\r\\n' >.git/list", "git add --pathspec-from-file=.git/list"],
  ["edit a/one b/one c/new", "printf 'a/one\\0c\\0' | git add --pathspec-from-file=- --pathspec-file-nul"],
  ["git update-index --index-version 4; edit a/deep/new", "git add a/deep/new"],
  ["git update-index --assume-unchanged g/one; git update-index --skip-worktree g/two; edit a/one g/*", "git add -A"],
  ["git merge clash; echo mended >a/one", "git add a/one"],
  [":", "git rm -r c '*two' ':!f'"],
  ["git merge clash; echo mended >a/one; git add a; touch -d yesterday a/one; git status", "git checkout -m ."],
  [":", "git mv e f/one top a"],
  // The last entry ends where the file does.
  ["rm .git/index; edit z/a z/1234567; git add z", "git mv z/1234567 a"],
  ["edit a/one b/one", "git restore ."],
  ["edit a/one b/one b/new; git add -A", "git restore --staged ."],
  ["edit a/one", "git checkout side b new"],
  [":", "git restore --source side -SW ."],
  ["edit a/one b/one g/one; git add a b", "git reset a"],
  ["edit x/new b/x.o; mkdir e/deep/empty; echo '!*' >g/.gitignore", "git clean -fd"],
  ["edit b/x.o", "git clean -fx"],
  ["touch -d yesterday a/one; edit b/one", "git update-index --refresh; git diff-files"],
  ["edit a/one; git add a; edit a/one b/one", "git update-index --again"],
  ["edit a/one; rm b/one", "git commit -am two"],
  ["git update-index --skip-worktree top a/one; edit top a/one a/two", "git commit -am two && git reset HEAD~2"],
  ["edit '[id]/one' b/one; git add b", "git commit -m two -- ':(literal)[id]/one'"],
  ["edit a/one b/one g/one; git add a; edit a/one", "cd a; git commit --only -sm two one ../b/one two"],
  ["edit a/one; chmod +x b/one", "git commit --amend --no-edit a/one b/one"],
  ["git config core.autocrlf true; edit a/one", "git commit -m two a/one"],
  ["git merge --no-commit side~2; git reset -q -- b; edit a/one", "git commit -m two a/one"],
  ["git cherry-pick clash; git checkout HEAD -- .; edit a/one", "git commit -m two a/one"],
  ["edit a/one; git add -u", "echo two | git commit --amend -F -"],
  ["git merge clash; echo mended >a/one; git add a", "git commit --no-edit"],
  [`edit a/one; git add -u; hook gpg '${LOOK}; exit 1'; git config gpg.program .git/hooks/gpg`, "git commit -S -m two"],
  ["edit g/one; git update-index --assume-unchanged f/one; edit f/one", "git reset --hard side"],
  [":", "git reset HEAD~"],
  ["edit g/one", "git switch side"],
  ["edit b/one", "git switch side"],
  ["echo /old/ >.git/info/sparse-checkout", "git switch side; cat .git/info/sparse-checkout"],
  ["git switch side", "git checkout -"],
  ["edit a/one x/new e/deep/new", "git stash push -u -m mine"],
  ["edit a/one b/one; git add a", "git stash --keep-index"],
  ["edit a/one b/one", "git stash -- b"],
  ["edit a/one b/new x/new; git add b; git stash -u", "git stash pop --index"],
  [":", "git merge ahead"],
  [":", "git merge clash"],
  ["git merge clash", "git merge --abort"],
  ["edit d/sub/new; save added", "git -c merge.directoryRenames=true merge --no-edit side"],
  [":", "git cherry-pick side~3..side~1"],
  ["git cherry-pick side~2", "git cherry-pick side~2"],
  ["git cherry-pick clash side~2; echo mended >a/one; git add a", "git cherry-pick --continue"],
  [":", "git revert --no-edit HEAD"],
  ["git switch side; edit g/one", "git rebase --autostash main"],
  ["git switch clash; git rebase main", "git rebase --abort"],
  ["git switch clash; git rebase main; echo mended >a/one; git add a", "git rebase --continue"],
  ["edit g/one; save mine", "git pull --rebase . side"],
  ["edit a/one; git add -u; hook pre-commit 'echo made >>g/one; git add g/one'", "git commit -m two"],
  ["edit a/one; hook pre-commit 'echo made >>g/one; git add g/one; git rm -q --cached f/one'", "git commit -am two"],
  ["edit a/one; hook pre-commit 'exit 1'", "git commit -am two"],
  [`edit a/one b/one; hook pre-commit '${LOOK}'; hook post-commit '${LOOK}'`, "git commit -m two a/one"],
  [`hook post-checkout '${LOOK}'`, "cd a && git switch side"],
  [`git switch side; hook post-commit '${LOOK}'; hook post-rewrite 'cat >>${SEEN}'`, "git rebase main"],
];

/** As above, with the start of the reason. */
const HANDED_OFF = [
  ["edit a/one; : >.git/index.lock", "git add a/one", "index.lock is held"],
  ["edit new/dir/file", "git switch side", "the untracked 'new/dir/file' may be in the way"],
  ["git rm -qr g; edit g; save file", "git switch side && git switch main", "the directory 'g' may become a file"],
  ["git rm -qr g; edit g; save file", "git rebase --onto side HEAD~", "the directory 'g' may become a file"],
  [
    "git rm -qr g; edit g; save file; git tag file; git revert --no-edit HEAD; git tag back; git reset --hard file",
    "git cherry-pick back file",
    "the directory 'g' may become a file",
  ],
  ["git rm -q --cached b/one; edit b/one", "git reset --merge", "the untracked 'b/one' may be in the way"],
  ["edit new; git add new", "git switch side", "the untracked 'new' may be in the way"],
  ["git cherry-pick clash; edit b/one", "git commit -m two b/one", "there are conflicts"],
  ["git merge clash; edit b/one", "git stash -- b", "there are conflicts"],
  ["edit a/one", "git switch -c new", "not a command that the daemon answers"],
  ["edit a/one", "git checkout -b newer", "not a command that the daemon answers"],
  [":", "git commit -m nothing", "there may be nothing to commit"],
  ["git update-index --skip-worktree b/two; rm b/two", "git switch side", "'b/two' is marked skip-worktree"],
  ["git update-index --split-index", "git switch side", "the index has the extension 'link'"],
  ["git config tgit.writes never", "git switch side", "tgit.writes is never"],
  ["git config tgit.writes auto", "git switch side", "the index is so small"],
  [
    "git config filter.x.clean cat; echo 'one filter=x' >.gitattributes; edit a/one",
    "git commit -am two",
    "the program of filter.x",
  ],
  ["git switch side", `git rebase --exec 'git ls-files -v >>${SEEN}' main`, "the option '--exec'"],
];

describe.skipIf(!CAN_WRITE)("a writing command prints and leaves what Git alone does", () => {
  let pair;
  beforeAll(async () => void (pair = await new Pair({ disposeWithTest: false }).start()));
  afterAll(() => pair.sandbox.dispose());

  test.each(WRITTEN)("on a private index: %s | %s", (setUp, line) => {
    pair.startOver(setUp);
    const { ours, theirs, ways } = pair.play(line);
    expect(ours).toBe(theirs);
    expect(ways[0]).toBe(TRACE.WRITTEN);
  });

  test.each(HANDED_OFF)("handed off: %s | %s", (setUp, line, reason) => {
    pair.startOver(setUp);
    const { ours, theirs, ways } = pair.play(line);
    expect(ours).toBe(theirs);
    expect(ways.at(-1)).toContain(TRACE.HAND_OFF + reason);
  });

  test("a hook's own Git commands, and the merge of a pull, reach tgit", () => {
    pair.startOver("edit a/one; git add a; hook pre-commit 'echo made >>g/one; git add g/one; git status -s'");
    expect(pair.play("git commit -qm two").ways.slice(0, 3)).toEqual([TRACE.WRITTEN, TRACE.WRITTEN, TRACE.MEMORY]);
    const { ours, theirs, ways } = pair.play("git pull --no-rebase . side");
    expect(ours).toBe(theirs);
    expect(ways.filter((way) => way === TRACE.WRITTEN)).toHaveLength(2);
  });

  test("maintenance runs with the caller's settings, and sees the real index with no lock", () => {
    const settings = ["maintenance.strategy=gc", "gc.auto=1", "gc.autoPackLimit=1", "gc.autoDetach=false"];
    pair.startOver(`git repack -q; edit a/one; save packed; git repack -q; edit b/one
      hook pre-auto-gc '{ echo gc; git ls-files -sv; git config core.sparseCheckout; ls .git/*.lock; } >>${SEEN} 2>&1; exit 1'`);
    const { ours, theirs, ways } = pair.play(`git -c ${settings.join(" -c ")} commit -qam two`);
    expect(ours).toBe(theirs);
    expect(ours).toContain("\ngc\n");
    expect(ways[0]).toBe(TRACE.WRITTEN);
  });

  test("and Git never changed a folded directory", () => {
    expect(pair.ours.info().work.foldIncidents).toBe(0);
  });
});
