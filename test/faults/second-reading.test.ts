import fs from "node:fs";
import { expect, test } from "vitest";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { PEER_GIT, sandboxWithPeer } from "../support/peer.ts";
import { expectFromMemory, expectHandedOff } from "../support/read-scenes.ts";
import { Sandbox } from "../support/sandbox.ts";
import { settledRepository } from "../support/settled-repository.ts";
import { served, words } from "../support/status-scenes.ts";
import { startLongRunning } from "../support/tool-scenes.ts";

const FILES = { top: "1\n", "d/f": "1\n" };
const newest = () => (PEER_GIT ? sandboxWithPeer() : new Sandbox());
const expectSame = (repo, ...lines) => lines.map((line) => repo.expectSameAsGit(words(line)));

function withSubmodule() {
  const repo = served(FILES, { sandbox: newest() });
  repo.sandbox.repository({ g: "1\n" }, { name: "lib" });
  repo.sh("git submodule -q add ../lib sub && git commit -qm sub");
  return repo;
}

test("the hints on a branch's upstream are Git's, wherever the branch is pushed", () => {
  const repo = served(FILES, { sandbox: newest() });
  repo.sh("git remote add origin ../origin && git update-ref refs/remotes/origin/main HEAD");
  repo.sh("git config push.default current && git branch -q -u origin/main");
  for (const start of ["git switch -qc feature origin/main", "git switch -q main"]) {
    repo.sh(start);
    for (const count of ["1 commit", "2 commits", "3 commits"]) {
      repo.git("commit", "-q", "--allow-empty", "-m", count);
      expect(expectFromMemory(repo, "status").stdout).toContain(`by ${count}.`);
      expect(expectFromMemory(repo, "status --no-ahead-behind").stdout).toContain("different commits");
    }
  }
  repo.sh("git switch -q feature");
  expectSame(repo, "-c push.default=upstream status");
});

test("add leaves submodules to Git, and plans the rest", () => {
  const repo = withSubmodule();
  repo.write("top", "2\n");
  expect(repo.expectSameAsGit(words("add -n .")).trace).toContain("planned");
  expect(expectHandedOff(repo, "add -n -A -- :!sub/g").status).toBe(128);
  repo.sh("git config -f .gitmodules submodule.sub.ignore all && echo 2 >sub/g");
  expectSame(repo, "add -n sub");
  repo.sh("git -C sub commit -qam moved");
  expectSame(repo, "add -n .", "add -n -u");
});

test("a commit is compared with a file as the index has Git convert it", () => {
  const repo = served({ ...FILES, dos: "a\r\nb\r\n", unix: "a\nb\n" });
  repo.sh("printf 'x\\r\\n' >unix && git add unix && printf 'a\\r\\nb\\r\\n' >unix");
  repo.sh("git config core.autocrlf true && git add --renormalize dos && touch -t 202001010000 dos");
  for (const file of ["dos", "unix"]) expect(expectSame(repo, `diff --quiet HEAD -- ${file}`)[0].status).toBe(1);
});

test("an override that changes nothing at the top still reaches a submodule", () => {
  const repo = withSubmodule();
  repo.sh("git config core.fileMode true && git -C sub config core.fileMode false && chmod +x sub/g");
  expect(expectSame(repo, "-c core.fileMode=true status -s")[0].stdout).toBe(" m sub\n");
});

test("Git has its say on the settings of a submodule that has not changed", () => {
  const repo = withSubmodule();
  const good = fs.readFileSync(repo.file(".gitmodules"), "latin1");
  const lines = ["status -s", "status -v", "diff --name-only", "diff HEAD", "describe --always --dirty"];
  for (const bad of ["<<<<<<< HEAD", "update = bogus", "shallow = maybe", "url = -x", '[submodule "../x"]\npath = x']) {
    repo.write(".gitmodules", `${good}${bad}\n`);
    expect(expectSame(repo, ...lines)[0].stderr, bad).not.toBe("");
  }
  repo.write(".gitmodules", `${good}[submodule "twin"]\npath = sub\nignore = all\n${good}`);
  repo.write("sub/g", "2\n");
  expect(expectSame(repo, "status -s")[0].stdout).toContain(" m sub");
  repo.sh("git checkout -q .gitmodules && git -C sub checkout -q g && git config submodule.sub.ignore bogus");
  expect(expectSame(repo, ...lines)[0].status).toBe(128);
});

test("a bad setting fails the one command that reads it", () => {
  const repo = served(FILES);
  repo.git("config", "add.ignoreErrors", "bogus");
  expect(expectSame(repo, "add -n .")[0].status).toBe(128);
  repo.sh("git config diff.orderFile ../order && echo 2 >top");
  expect(expectSame(repo, "status -s")[0].status).toBe(128);
  repo.write("../order", "top\n");
  expectFromMemory(repo, "status -s");
});

test("check-ignore spells info/exclude as Git does, however Git came to it", () => {
  const repo = served(FILES);
  repo.write(".git/info/exclude", "x\n");
  expect(expectFromMemory(repo, "-C d check-ignore -v x").stdout).toBe(".git/info/exclude:1:x\tx\n");
  const places = [`--git-dir=${repo.path}/.git`, `--work-tree=${repo.path}`];
  expect(repo.expectSameAsGit([...places, "check-ignore", "-v", "x"]).stdout).toContain(repo.path);
  expectFromMemory(repo, [...places, "check-ignore", "x"]);
  repo.git("config", "core.worktree", repo.path);
  expectSame(repo, "-C d check-ignore -v x");
  repo.sh("tgit fsmonitor--daemon stop && mv .git ../real && ln -s ../real .git && tgit fsmonitor--daemon start");
  expectSame(repo, "check-ignore -v x");
});

test("ls-files lists what Git does below a submodule or another repository", () => {
  const repo = withSubmodule();
  repo.sh("git submodule -q deinit -f sub && mkdir sub/a d/a && touch sub/a/x d/a/x && git init -q d");
  const results = expectSame(repo, "ls-files -o sub/a/", "-C sub/a ls-files -o", "ls-files -o d/a/");
  expect(results[0].stdout).toBe("sub/a/x\n");
});

test("watch runs a command for a directory that comes or goes only if it holds a match", async () => {
  const repo = served({ ...FILES, "old/a.md": "" });
  for (const file of ["../notes/a.md", "../code/deep/a.c", "loose/b.c"]) repo.write(file);
  const args = ["watch", "--settle", "0", "*.c", "--", "sh", "-c", 'tr "\\0" "\\n" <"$TGIT_WATCH_PATHS"'];
  const running = startLongRunning(repo.sandbox, TGIT_COMMAND, args, { cwd: repo.path });
  const untilSeen = (path, times = 1) =>
    running.until(({ stdout }) => stdout.split("\n").filter((line) => line === path).length >= times);
  await untilSeen("/");
  repo.sh("mv ../notes . && rm -r old && mv ../code .");
  await untilSeen("code/");
  repo.sh("mv notes .. && mv code loose ..");
  await untilSeen("code/", 2);
  expect((await untilSeen("loose/")).stdout).not.toMatch(/notes|old/);
});

test("a quiet diff warns of a faulty attributes line where this Git does", () => {
  const repository = settledRepository();
  repository.sh(
    "echo '* (odd' >d/.gitattributes; git add d 2>/dev/null; touch -t 202001010000 d/.gitattributes; git add d",
  );
  expect(repository.expectSameAsGit(["diff", "--cached", "--quiet"]).status).toBe(1);
});
