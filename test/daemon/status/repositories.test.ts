import fs from "node:fs";
import { expect, test } from "vitest";
import { PEER_GIT, sandboxWithPeer } from "../../support/peer.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { expectAllForms, FILES, served, words } from "../../support/status-scenes.ts";

const WORK = "echo 2 >>dir/a.txt && git mv top.txt moved.txt && touch new";

test("SHA-256", () => {
  const repo = served(FILES, { init: ["--object-format=sha256"] });
  repo.sh(`${WORK} && touch other/c.txt`);
  expect(expectAllForms(repo)).toContain("renamed:");
});

test.skipIf(!PEER_GIT)("refs in a reftable", () => {
  const repo = served(FILES, { sandbox: sandboxWithPeer(), init: ["--ref-format=reftable"] });
  for (const step of [
    WORK,
    "git stash -q",
    "git branch up && git branch -qu up",
    "git commit --allow-empty -m 1",
    "git checkout --detach",
  ]) {
    repo.sh(step);
    expectAllForms(repo);
  }
  repo.sh("! git cherry-pick HEAD");
  expect(repo.expectSameAsGit(["status"]).stdout).toContain("cherry-picking");
});

test("assume-unchanged, skip-worktree and intent-to-add", () => {
  const repo = served();
  repo.sh(`git update-index --assume-unchanged top.txt && git update-index --skip-worktree dir/a.txt
    echo 2 >>top.txt && rm dir/a.txt && echo new >new && git add -N new`);
  expect(repo.expectAnswered(["status", "-s"])).toBe(" A new\n");
  repo.sh("git update-index --no-assume-unchanged top.txt && git update-index --no-skip-worktree dir/a.txt && rm new");
  expect(expectAllForms(repo)).toContain("deleted:    dir/a.txt");
});

test("a sparse index, which Git must expand once a directory outside its cone exists", () => {
  const repo = served();
  repo.sh(`git sparse-checkout set --cone --sparse-index dir && ${WORK}`);
  expect(expectAllForms(repo)).toContain("You are in a sparse checkout.");
  repo.sh("git commit -qam next && mkdir other && touch other/new");
  expect(repo.expectSameAsGit(["status"]).code).toBe("sparse-index");
  repo.sh("rm -r other");
  expectAllForms(repo);
});

test("where Git has ways of its own outside a sparse index's cone, it answers", () => {
  const repo = served({ ...FILES, "other/deep/d.txt": "d\n" });
  repo.sh(`echo 2 >>other/deep/d.txt && mkdir added && echo new >added/e && git add -A && git commit -qm next
    git sparse-checkout set --cone --sparse-index dir && git reset -q --soft HEAD~`);
  expect(repo.expectSameAsGit(["status"]).stdout).toMatch(/new file: +added\/e\n\tmodified: +other\/deep\/d.txt\n/);
  for (const line of ["diff-index --cached HEAD", "diff --raw HEAD", "diff --name-only --cached"])
    expect(repo.expectSameAsGit(line.split(" ")).stdout, line).toContain("other");
  expect(repo.expectSameAsGit(["status", "-s", "other/deep"]).code).toBe("sparse-index");
  // Such a directory is in no index, and Git 2.39 passes over it.
  repo.sh("git commit -qm again && git rm -qr --sparse other && git sparse-checkout reapply");
  expect(repo.expectSameAsGit(["diff", "--cached", "--name-only", "--", "*/d.txt"]).code).toBe("sparse-index");
  repo.sh("git commit -qm gone && git sparse-checkout add added");
  expectAllForms(repo);
  expect(repo.expectSameAsGit(["diff", "HEAD~", "--", "*/d.txt"]).code).toBe("sparse-index");
});

test("commands for which Git expands a sparse index give its answer and its advice", () => {
  const repo = served({ ...FILES, "other/.gitattributes": "c.txt marked\n" });
  repo.sh("git sparse-checkout set --cone --sparse-index dir");
  const args = ["check-attr", "--cached", "marked", "other/c.txt"];
  expect(repo.expectSameAsGit(args).stdout).toMatch(/^other\/c.txt: marked: /);
  repo.write("new");
  expect(repo.expectSameAsGit(["ls-files", "-mo"]).stdout).toBe("new\n");
});

test("an index that is both split and sparse is left to Git", () => {
  const repo = served();
  repo.sh(
    "git update-index --split-index && git sparse-checkout set --cone dir && git config --worktree index.sparse true",
  );
  expect(repo.expectSameAsGit(["ls-files"]).code).toBe("sparse-index");
});

test("an index that Git makes sparse or full as it reads it is left to Git until that is written", () => {
  const repo = served();
  repo.sh("git sparse-checkout set --cone --no-sparse-index dir && git config --worktree index.sparse true");
  expect(repo.expectSameAsGit(["--no-optional-locks", "status", "-s"]).code).toBe("sparse-index");
  repo.sh("git sparse-checkout reapply");
  expectAllForms(repo);
  repo.sh("git config --worktree index.sparse false");
  expect(repo.expectSameAsGit(["--no-optional-locks", "status", "-s"]).code).toBe("sparse-index");
  repo.sh("git sparse-checkout reapply");
  expectAllForms(repo);
});

test("a sparse checkout, and files outside its cone", () => {
  const repo = served({ ...FILES, "other/.gitignore": "*.log\n", "other/deep/d.txt": "d\n" });
  repo.git("sparse-checkout", "set", "--cone", "dir");
  expect(expectAllForms(repo)).toContain("You are in a sparse checkout");
  repo.sh("mkdir other && touch other/new other/run.log");
  expect(expectAllForms(repo)).toContain("other/new");
  repo.sh("echo changed >other/c.txt");
  expect(expectAllForms(repo)).toContain("modified:   other/c.txt");
  repo.sh("rm -r other && git sparse-checkout add other");
  expectAllForms(repo);
});

test("submodules, nested ones, and the ways to ignore them", () => {
  const repo = served();
  const library = repo.sandbox.repository(FILES, { name: "library" });
  library.git("submodule", "-q", "add", repo.sandbox.repository(FILES, { name: "inner" }).path, "inner");
  library.commit();
  repo.sh(`git submodule -q add ${library.path} dir/lib && git submodule -q update --init --recursive`);
  const steps = [
    "git commit -qm submodule",
    "touch dir/lib/inner/new",
    "echo 2 >>dir/lib/top.txt",
    "git -C dir/lib commit -qam next",
    "git config -f .gitmodules submodule.dir/lib.ignore all",
    "git config submodule.dir/lib.ignore untracked",
    "git config --unset submodule.dir/lib.ignore && git checkout .gitmodules && git add dir/lib && git config diff.ignoreSubmodules dirty",
    "git submodule -q deinit -f dir/lib",
    "rmdir dir/lib",
  ];
  for (const step of steps) {
    repo.sh(step);
    for (const args of [[], ["-uno"], ["--ignore-submodules"], ["--ignore-submodules=untracked"]])
      expectAllForms(repo, args);
  }
});

test("a nested repository is one entry, for as long as it is one", () => {
  const repo = served();
  const listed = () => repo.expectAnswered(["status", "--porcelain", "-uall"]);
  repo.write("nested/file");
  expect(listed()).toBe("?? nested/file\n");
  repo.sh("git init -q nested");
  expect(listed()).toBe("?? nested/\n");
  repo.sh("rm nested/.git/HEAD");
  expect(listed()).toBe("?? nested/file\n");
  repo.sh("rm -rf nested/.git && git init -q --separate-git-dir ../elsewhere nested");
  expect(listed()).toBe("?? nested/\n");
  repo.sh("rm -rf ../elsewhere");
  expect(listed()).toBe("?? nested/file\n");
});

test("in a partial clone the daemon never fetches", () => {
  const sandbox = new Sandbox();
  const origin = sandbox.repository(FILES, { name: "origin" });
  origin.sh(
    "git config uploadpack.allowFilter true && git mv top.txt moved.txt && echo seven >>moved.txt && git commit -qam moved",
  );
  sandbox.run("git", ["clone", "-q", "--filter=blob:none", `file://${origin.path}`, "repo"]);
  const repo = sandbox.open("repo");
  const packs = () => fs.readdirSync(repo.file(".git/objects/pack"));
  const before = packs();
  repo.git("reset", "-q", "--soft", "HEAD~");
  repo.tgit("fsmonitor--daemon", "start");
  repo.expectAnswered(words("status -s --no-renames"));
  expect(packs()).toEqual(before);
  // Finding the rename needs the old blob, which is for the user's own Git to fetch.
  expect(repo.expectSameAsGit(["status", "-s"], { env: { GIT_NO_LAZY_FETCH: "0" } })).toMatchObject({
    stdout: "R  top.txt -> moved.txt\n",
    code: "missing-object",
  });
});

test("an index extension that is required and unknown is a hand-off", () => {
  const repo = served();
  const index = fs.readFileSync(repo.file(".git/index"));
  fs.writeFileSync(
    repo.file(".git/index"),
    Buffer.concat([index.subarray(0, -20), Buffer.from("zzzz\0\0\0\0"), Buffer.alloc(20)]),
  );
  expect(repo.expectSameAsGit(["status"])).toMatchObject({ status: 128, trace: expect.stringContaining("'zzzz'") });
});
