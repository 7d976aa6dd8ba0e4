import { expect, test } from "vitest";
import { Sandbox } from "../../support/sandbox.ts";
import { expectAllForms, FILES, messy, served, words } from "../../support/status-scenes.ts";

const COLOURED = words("-c color.ui=always -c color.status.header=bold -c status.displayCommentPrefix=true status");

test("each form is Git's from the root and from subdirectories", () => {
  const repo = messy();
  for (const cwd of [".", "dir/sub", "fresh", "out/deep"]) {
    for (const args of [[], ["-uno"], ["-uall", "--ignored"], ["--ignored=matching"]])
      expectAllForms(repo, args, { cwd });
    for (const form of ["--porcelain", "--porcelain=2", "-s"]) repo.expectAnswered(["status", form, "-z"], { cwd });
  }
  expect(repo.expectAnswered(["status"])).toContain("renamed:    top.txt -> dir/renamed.txt");
});

test("an unborn branch", () => {
  const repo = served({});
  expect(expectAllForms(repo)).toContain("No commits yet");
  repo.write("file");
  expectAllForms(repo);
  repo.git("add", "file");
  expectAllForms(repo);
  repo.expectAnswered(COLOURED);
});

test("a branch that is level with, ahead of, behind, diverged from and without its upstream", () => {
  const repo = served();
  const steps = {
    "up to date":
      "git remote add origin ../nowhere && git update-ref refs/remotes/origin/main HEAD && git branch -u origin/main",
    "ahead of": "git commit --allow-empty -m 1 && git commit --allow-empty -m 2",
    behind: "git update-ref refs/remotes/origin/main HEAD && git reset HEAD~ && git pack-refs --all",
    diverged: "git commit --allow-empty -m 3",
    "remotes/origin/main": "git tag origin/main",
    "is gone": "git update-ref -d refs/remotes/origin/main",
  };
  for (const [phrase, step] of Object.entries(steps)) {
    repo.sh(step);
    expect(expectAllForms(repo)).toContain(phrase);
    expectAllForms(repo, ["--no-ahead-behind"]);
    for (const args of [COLOURED, [...COLOURED, "-sb"], words("-c advice.statusHints=false status")])
      repo.expectAnswered(args);
  }
});

test("a detached HEAD, as it and the tag that it came from move", () => {
  const repo = served();
  repo.sh("git tag v1 && git checkout -q v1");
  expect(expectAllForms(repo)).toContain("HEAD detached at v1");
  repo.git("commit", "--allow-empty", "-m", "on");
  expect(expectAllForms(repo)).toContain("HEAD detached from v1");
  repo.git("tag", "-d", "v1");
  expect(expectAllForms(repo)).not.toContain("v1");
  repo.expectAnswered(COLOURED);
});

test("conflicts of each kind, until the merge is concluded", () => {
  const repo = served({ ...FILES, moved: "a\nb\nc\nd\n" });
  repo.sh(`git checkout -qb side && echo s >dir/a.txt && echo s >both && git rm -q top.txt && echo s >other/c.txt
    git mv moved theirs && git add -A && git commit -qm side && git checkout -q main
    echo m >dir/a.txt && echo m >both && echo m >>top.txt && git rm -q other/c.txt && git mv moved ours
    git add -A && git commit -qm main && ! git merge side`);
  const long = expectAllForms(repo);
  for (const kind of [
    "both modified",
    "both added",
    "both deleted",
    "deleted by us",
    "deleted by them",
    "added by us",
  ]) {
    expect(long).toContain(kind);
  }
  repo.expectAnswered(COLOURED);
  repo.git("add", "-A");
  expect(expectAllForms(repo)).toContain("All conflicts fixed");
});

test("a deleted file that is like a conflicted one shows as Git shows it", () => {
  const repo = served({ ...FILES, twin: "ours\n" });
  repo.sh(`git checkout -qb side && git rm -q top.txt && git commit -qm side && git checkout -q main
    echo ours >top.txt && git commit -qam ours && ! git merge side && rm twin`);
  expect(repo.expectSameAsGit(["status", "-s"]).stdout).toContain("UD top.txt");
});

test("a conflicted file that is missing counts as deleted when Git looks for renames", () => {
  const repo = served({ ...FILES, ".gitattributes": "* text\n" });
  repo.sh(`git checkout -qb side && echo s >top.txt && echo s >dir/a.txt && git commit -qam side && git checkout -q main
    echo m >top.txt && echo main >dir/a.txt && git commit -qam main && ! git merge side
    rm top.txt && printf 'm\\r\\n' >dir/a.txt`);
  expect(repo.expectSameAsGit(["status", "-s"]).stderr).toContain("CRLF will be replaced");
});

test("ignored files that came and went while nobody asked for them are listed", () => {
  const repo = served({ ...FILES, ".gitignore": "*.o\n" });
  repo.sh("touch gone.o dir/stays.o");
  repo.expectAnswered(["status", "--ignored"]);
  repo.sh("rm gone.o && touch new.o");
  repo.expectAnswered(["status"]);
  expect(repo.expectAnswered(words("status -s --ignored"))).toBe("!! dir/stays.o\n!! new.o\n");
});

test("a long list of untracked files follows the form and each change", () => {
  const repo = served();
  repo.sh("cd dir && touch $(seq 100)");
  for (const step of ["true", "touch dir/new", "git add dir/7", "echo '1*' >.git/info/exclude"]) {
    repo.sh(step);
    for (const cwd of [".", "dir"]) expectAllForms(repo, [], { cwd });
    repo.expectAnswered(COLOURED);
  }
});

test("a staged rename is judged anew when attributes make its file binary", () => {
  const repo = served();
  repo.sh("sed 's/$/\\r/' top.txt >moved.txt && rm top.txt && git add -A");
  expect(repo.expectAnswered(["status", "-s"])).toContain("R ");
  repo.write(".git/info/attributes", "*.txt binary\n");
  expect(repo.expectAnswered(["status", "-s"])).not.toContain("R ");
});

test("the stash count", () => {
  const repo = served();
  for (const count of ["1 entry", "2 entries"]) {
    repo.sh(`echo ${count} >>top.txt && git stash -q`);
    expect(expectAllForms(repo, ["--show-stash"])).toContain(count);
  }
  repo.git("stash", "drop", "stash@{1}");
  expect(expectAllForms(repo, ["--show-stash"])).toContain("1 entry");
});

test("renames by similarity, copies, and a rename that is only intended", () => {
  const repo = served();
  repo.sh("cp top.txt copy.txt && echo seven >>top.txt && git add -A");
  expect(repo.expectAnswered(words("-c status.renames=copies status --porcelain=2"))).toContain("C100");
  expect(repo.expectAnswered(words("-c status.renames=copies status --porcelain=2 -M90%"))).toContain("C100");
  repo.sh("git reset -q --hard && mv top.txt dir/moved.txt && echo seven >>dir/moved.txt && git add -N dir/moved.txt");
  expect(expectAllForms(repo)).toContain("renamed:");
  repo.git("add", "-A");
  for (const args of [[], ["--no-renames"], ["-M95%"], ["--find-renames=5"], ["dir"]]) expectAllForms(repo, args);
});

test("colour on a terminal, with the user's own colours", () => {
  const repo = messy();
  repo.sh("git config color.status.changed 'ul #ff8000 brightblue' && git config color.status.untracked '208 nobold'");
  const onTerminal = (command) => repo.run("script", ["-qec", command, "/dev/null"], { env: { TERM: "xterm" } }).stdout;
  for (const form of ["", "-sb", "--porcelain"]) {
    const expected = onTerminal(`git status ${form}`);
    expect(onTerminal(`TGIT_TRACE=1 tgit status ${form}`)).toBe(`tgit: answered by the daemon\r\n${expected}`);
    expect(expected.includes("\x1b[")).toBe(form !== "--porcelain");
  }
});

test.runIf(process.platform === "linux")("staged renames are found under a pathspec that is not UTF-8", () => {
  const repository = new Sandbox().repository({ "\xff/old": "some\nlines\n" }).enable();
  const inDirectory = (line) => repository.sh(`cd "$(printf '\\377')"; ${line} 2>&1`);
  inDirectory("git mv old new");
  expect(inDirectory("TGIT_TRACE=1 tgit status -s .")).toBe("tgit: answered by the daemon\nR  old -> new\n");
});
