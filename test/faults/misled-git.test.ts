import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { hasTrait } from "../support/git-traits.ts";
import { PEER_GIT } from "../support/peer.ts";
import { Sandbox, until } from "../support/sandbox.ts";
import {
  behindDaemonsBack,
  expectStagedAsByGit,
  settle,
  settledRepository,
  writeScript,
} from "../support/settled-repository.ts";

function getsPaths(repository, command, git = "git") {
  const { stderr } = repository.run(git, command.split(" "), {
    env: { GIT_TRACE2_PERF: "2", GIT_TRACE_FSMONITOR: "2" },
  });
  return stderr.includes("apply_count") && !stderr.includes("fsmonitor_refresh_callback 'top'");
}
const isFixed = (repository, git = "git") => !hasTrait(repository, "takesValidFilesForDeleted", git);

test("git diff HEAD never lists clean files as deleted", () => {
  expect(settledRepository().sh("for run in $(seq 200); do git diff --name-status HEAD; done")).toBe("");
});

test("a Git before 2.42.1 gets paths only for commands that compare no commit with the work tree", () => {
  const repository = settledRepository();
  for (const command of [
    "status",
    "-c diff.renames=0 -C . status -s",
    "diff --quiet",
    "diff --cached HEAD",
    "add -u",
    "restore d",
  ])
    expect(getsPaths(repository, command), command).toBe(true);
  for (const command of ["diff HEAD", "diff-index HEAD", "-C . diff --quiet main --", "describe --always --dirty"])
    expect(getsPaths(repository, command), command).toBe(isFixed(repository));
});

test.skipIf(!PEER_GIT)("what counts is the Git that calls the hook, not the daemon's", () => {
  const repository = settledRepository();
  for (const git of [PEER_GIT, "/usr/bin/git"])
    expect(getsPaths(repository, "diff HEAD", git), path.dirname(git)).toBe(isFixed(repository, git));
});

test("a new file stays visible when the token of a rescan reaches the index through a commit's hook", async () => {
  const repository = settledRepository();
  writeScript(repository.sandbox, "repo/.git/hooks/pre-commit", "echo formatted >>top; git add top");
  repository.sh("tgit fsmonitor--daemon stop; echo 1 >d/new; echo 2 >>top; tgit fsmonitor--daemon start");
  await repository.untilWarm();
  repository.sh("git commit -qam two");
  expect(repository.expectStatus()).toBe("?? d/new\n");
  expect(repository.expectStatus()).toBe("?? d/new\n");
});

test("a new file stays visible after a command that was told to rescan has saved its token", () => {
  const repository = settledRepository();
  repository.sh("echo 1 >d/new; echo 2 >>top; git stash -q; git -c core.fileMode=false reset -q --hard");
  expect(repository.expectStatus()).toBe("?? d/new\n");
});

test("a file in a directory whose time was put back is seen after a restart", async () => {
  const repository = settledRepository("touch -t 202001010000 d");
  repository.sh(`tgit fsmonitor--daemon stop; echo 1 >d/new; touch -t 202001010000 d; tgit fsmonitor--daemon start
    echo 2 >>top; git add top`);
  await repository.untilWarm();
  expect(repository.expectStatus()).toBe("M  top\n?? d/new\n");
});

test("a change of mode shows once core.fileMode is turned on", () => {
  const repository = settledRepository("git config core.fileMode false");
  repository.sh("chmod +x top");
  settle(repository);
  expect(repository.git("-c", "core.fileMode=true", "status", "-s")).toBe(" M top\n");
  settle(repository);
  repository.git("config", "core.fileMode", "true");
  expect(repository.git("status", "-s")).toBe(" M top\n");
  expect(expectStagedAsByGit(repository, "top")).toBe("M\ttop\n");
});

test("what Git found unchanged under a -c setting is not trusted without it", () => {
  const repository = settledRepository();
  repository.sh("chmod +x top; git -c core.fileMode=false status; git -c core.fileMode=false status");
  expect(repository.git("status", "-s")).toBe(" M top\n");
});

test("a racily clean file is read again when its attributes change", () => {
  const repository = settledRepository("git config filter.up.clean 'tr a-z A-Z'");
  repository.sh("echo a >soon; touch -t 203701010000 soon; git add soon; git commit -qm racy");
  settle(repository);
  repository.sh("echo 'soon filter=up' >.git/info/attributes");
  expect(repository.git("status", "-s")).toBe(" M soon\n");
});

test("with core.ignoreCase, Git is told the index's spelling of a changed path", () => {
  const repository = settledRepository("git config core.ignoreCase true");
  const ask = (token) => repository.tgit("fsmonitor--hook", "2", token).split("\0");
  const [token] = ask("");
  repository.write("TOP");
  expect(ask(token).slice(1, -1).sort()).toEqual(["TOP", "top"]);
});

test("a rebase on a split index succeeds, as the hook is off where Git would damage it, and disable restores all", () => {
  const repository = settledRepository("git config core.fsmonitor false");
  repository.sh(`git config core.splitIndex true; git config splitIndex.maxPercentChange 99; git tag base
    commit() { echo $1 >$1; git add $1; git commit -qm $1; git tag $1; }
    commit theirs; commit more; git reset -q --hard base; commit ours
    git merge -q --no-edit theirs; git merge -q --no-edit more; git rebase -q --force-rebase --rebase-merges ours`);
  expect(repository.git("ls-files")).toBe("d/f\nmore\nours\ntheirs\ntop\n");
  expect(repository.expectStatus()).toBe("");
  const isSafe = !hasTrait(repository, "damagesSplitIndex");
  expect(repository.run("tgit", ["doctor"]).stdout.includes("turned its hook off")).toBe(!isSafe);
  repository.tgit("disable");
  expect(repository.git("config", "core.fsmonitor")).toBe("false\n");
});

test("with core.ignoreCase on a disk that tells cases apart, add refuses a second spelling as with no monitor", () => {
  const repository = settledRepository("git config core.ignoreCase true");
  repository.sh("echo 1 >new; echo 22 >NEW");
  expect(repository.run("git", ["add", "-A"])).toMatchObject({ status: 128, stderr: expect.stringContaining("alias") });
});

test.for([
  ["another setting", "", "-c core.fileMode=false"],
  ["a restart", "tgit fsmonitor--daemon stop; tgit fsmonitor--daemon start", ""],
])("an untracked directory that was emptied is gone when Git must look at everything after %s", ([, step, option]) => {
  const repository = settledRepository();
  repository.sh("mkdir -p d/a/b; echo 1 >d/a/b/f; touch -t 202001010000 . d d/a d/a/b");
  settle(repository);
  expect(repository.sh(`rm -r d/a/b; ${step}\n git ${option} status -s`)).toBe("");
});

test("an untracked directory that was emptied is gone after a command that no daemon answered", async () => {
  const repository = settledRepository();
  repository.sh("mkdir -p d/a/b; echo 1 >d/a/b/f; touch -t 202001010000 . d d/a d/a/b");
  settle(repository);
  behindDaemonsBack(repository, "rm -r d/a/b; git status");
  const isBack = () => repository.sh("TGIT_TRACE=1 tgit status 2>&1").includes("answered by the daemon");
  await until(isBack, "the daemon to answer");
  expect(repository.sh("git status -s")).toBe("");
});

test("an untracked directory that was emptied is gone when tgit goes past a frozen daemon", () => {
  const repository = settledRepository();
  repository.sh("mkdir -p d/a/b; echo 1 >d/a/b/f; touch -t 202001010000 . d d/a d/a/b");
  settle(repository);
  behindDaemonsBack(repository, "rm -r d/a/b; tgit status -s >../shown");
  expect(repository.sh("cat ../shown; git status -s")).toBe("");
});

test.for(["assume-unchanged", "skip-worktree"])("Git's cached listings follow an ignore file that is %s", (flag) => {
  const repository = settledRepository("echo none >.gitignore");
  repository.sh(`mkdir d/new; touch d/new/x.o d/y.o; git update-index --${flag} .gitignore`);
  settle(repository);
  repository.write(".gitignore", "*.o\n");
  expect(repository.expectStatus()).toBe("");
  settle(repository);
  repository.sh(`echo none >.gitignore; git update-index --no-${flag} .gitignore`);
  expect(repository.expectStatus()).toBe("?? d/new/\n?? d/y.o\n");
});

test("Git is named no path that would make it expand a sparse index", () => {
  const repo = new Sandbox().repository({ "in/f": "1\n", "out/deep/f": "1\n" }).enable();
  repo.sh("git status && git sparse-checkout set --cone --sparse-index in && git status");
  repo.sh("mkdir -p out/deep && echo 2 >out/deep/new && tgit --no-optional-locks status && rm -r out");
  const env = { GIT_TRACE2_PERF: `${repo.sandbox.root}/trace` };
  expect(repo.run("git", ["status", "--porcelain"], { env })).toMatchObject({ stdout: "", stderr: "" });
  expect(fs.readFileSync(env.GIT_TRACE2_PERF, "utf8")).not.toContain("ensure_full_index");
  repo.sh("mkdir -p out/deep && echo 2 >out/deep/f && echo 2 >out/deep/new");
  expect(repo.git("status", "--porcelain")).toBe(" M out/deep/f\n?? out/deep/new\n");
});
