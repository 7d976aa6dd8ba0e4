import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { identify } from "../../../daemon/git/installed-git.ts";
import { PEER_GIT } from "../../support/peer.ts";
import {
  expectFromMemory,
  expectHandedOff,
  expectNarrowed,
  SETTLE,
  workInProgress,
} from "../../support/read-scenes.ts";
import { Sandbox, until } from "../../support/sandbox.ts";

/** The environment of a client whose `git` is a script with this body. */
function withScript(repo, name, body) {
  repo.write(`../${name}/git`, `#!/bin/sh\n${body}\n`);
  fs.chmodSync(`${repo.sandbox.root}/${name}/git`, 0o755);
  return { env: { PATH: `${repo.sandbox.root}/${name}:${repo.sandbox.env.PATH}` } };
}
const realGit = (repo) => repo.sh("command -v git").trim();
const untilAnswered = (repo, options) =>
  until(() => repo.expectSameAsGit(["status", "-s"], options).trace.includes("answered by the daemon"), "an answer");

test("variables that come to the daemon's own config files are answered, however they are spelled", () => {
  const repo = workInProgress({}, { sandbox: new Sandbox() });
  const { home, root } = repo.sandbox;
  repo.sh("ln -s home ../link && touch new.bak");
  for (const env of [{ XDG_CONFIG_HOME: `${root}/elsewhere` }, { GIT_CONFIG_GLOBAL: `${home}/.gitconfig` }])
    expectFromMemory(repo, "status", { env });
  repo.write("../home/.config/git/ignore", "*.bak\n");
  for (const env of [
    { XDG_CONFIG_HOME: `${home}/.config` },
    { XDG_CONFIG_HOME: `${root}/link/.config/` },
    { XDG_CONFIG_HOME: "" },
    { HOME: `${root}/link`, GIT_CONFIG_NOSYSTEM: "true" },
  ]) {
    expect(expectFromMemory(repo, "status", { env }).stdout).not.toContain("new.bak");
    repo.expectSameAsGit(["check-ignore", "-v", "new.bak"], { env });
  }
  expect(expectHandedOff(repo, "status", { env: { XDG_CONFIG_HOME: `${root}/elsewhere` } }).stdout).toContain(
    "new.bak",
  );
});

test("variables that name this repository and its index are answered, and others are not", () => {
  const repo = workInProgress();
  const [GIT_DIR, GIT_WORK_TREE] = [`${repo.path}/.git`, repo.path];
  for (const [cwd, env] of [
    [".", { GIT_DIR: ".git", GIT_INDEX_FILE: `${GIT_DIR}/index` }],
    ["d", { GIT_INDEX_FILE: ".git/index" }],
    ["d", { GIT_DIR, GIT_WORK_TREE }],
    ["d", { GIT_DIR: "../.git", GIT_WORK_TREE: "..", GIT_INDEX_FILE: ".git/index" }],
  ]) {
    expectFromMemory(repo, "status", { cwd, env });
    for (const line of ["diff HEAD", "status -v"]) expectNarrowed(repo, line, { cwd, env });
  }
  const other = repo.sandbox.repository({ other: "" }, { name: "other" });
  for (const [cwd, env] of [
    ["d", { GIT_DIR }],
    ["d", { GIT_INDEX_FILE: "../.git/index" }],
    [".", { GIT_INDEX_FILE: "" }],
    [".", { GIT_DIR: `${other.path}/.git` }],
    [".", { GIT_WORK_TREE: other.path }],
  ])
    expectHandedOff(repo, "--no-optional-locks status -s", { cwd, env });
  repo.write("../included", "[status]\nshort = true\n");
  repo.sh(`ln -s repo ../link && git config --global 'includeIf.gitdir:**/link/.path' "$PWD/../included"`);
  expectHandedOff(repo, "status", { env: { GIT_DIR: `${repo.sandbox.root}/link/.git` } });
});

test("a hook is answered, in a linked worktree too and behind a wrapper, also on the temporary index of a commit", () => {
  const sandbox = new Sandbox();
  const main = sandbox.repository({ f: "1\n" });
  sandbox.env.PATH = withScript(main, "wrapper", `exec '${realGit(main)}' "$@"`).env.PATH;
  main.write(".git/hooks/pre-commit", "#!/bin/sh\nTGIT_TRACE=1 tgit diff --cached --name-only\n");
  main.sh("chmod +x .git/hooks/pre-commit && git worktree add -q ../linked");
  for (const repo of [main, sandbox.open("linked")]) {
    repo.sh("tgit fsmonitor--daemon start && echo 2 >f && git add f");
    expect(repo.run("git", ["commit", "-qm", "staged"]).stderr).toBe("tgit: answered by the daemon\nf\n");
    repo.write("f", "three\n");
    expect(repo.run("git", ["commit", "-qam", "all"]).stderr).toBe("tgit: answered by the daemon\nf\n");
  }
});

test("after one restart, two Gits are answered by turns, each in its own words", async () => {
  const repo = workInProgress().enable();
  const second = PEER_GIT
    ? { env: { PATH: `${path.dirname(PEER_GIT)}:${repo.sandbox.env.PATH}` } }
    : withScript(repo, "second", `exec '${realGit(repo)}' "$@"`);
  repo.sh(`git remote add origin ../none && git update-ref refs/remotes/origin/main HEAD && git config push.default current
    git switch -qc feature origin/main && git commit -qam ahead && ${SETTLE} && echo more >>top`);
  await untilAnswered(repo, second);
  const { pid } = repo.info();
  for (const options of [{}, second, {}, second]) {
    repo.expectAnswered(["status"], options);
    expectNarrowed(repo, "diff", options);
  }
  // Git 2.52 began to read such a pattern otherwise.
  repo.sh("echo 'd/de**/new' >>.gitignore && mkdir d/deep/er && touch d/deep/er/new");
  for (const options of [{}, second]) repo.expectSameAsGit(["status", "-s"], options);
  expect(repo.info().pid).toBe(pid);
});

test("a Git with other settings is never answered from the wrong ones, and causes no loop of restarts", async () => {
  const repo = workInProgress().enable();
  repo.write("../system", "[core]\nexcludesFile = ../ignore\n");
  repo.sh("echo '*.bak' >../ignore && touch new.bak");
  const variables = `GIT_CONFIG_NOSYSTEM=0 GIT_CONFIG_SYSTEM=${repo.sandbox.root}/system`;
  const second = withScript(repo, "second", `${variables} exec '${realGit(repo)}' "$@"`);
  await untilAnswered(repo, second);
  await untilAnswered(repo, {});
  const { pid } = repo.info();
  for (let round = 0; round < 5; round++)
    expect(expectHandedOff(repo, "status -s", second).stdout).not.toContain("new.bak");
  expect(repo.info().pid).toBe(pid);
});

test("a Git that is upgraded in place gets a new daemon", async () => {
  const sandbox = new Sandbox();
  const repo = sandbox.repository({ f: "1\n" });
  const body = `exec '${realGit(repo)}' "$@"`;
  sandbox.env.PATH = withScript(repo, "installed", body).env.PATH;
  const { pid } = repo.enable().info();
  withScript(repo, "installed", `${body} # a new version`);
  await untilAnswered(repo, {});
  expect(repo.info().pid).not.toBe(pid);
});

test("the wrappers of Git for Windows count as the Git that they start", () => {
  const repo = new Sandbox().repository();
  const programs = ["cmd", "bin", "mingw64/bin", "other/cmd"].map((folder) => `${folder}/git.exe`);
  for (const program of programs) repo.write(program);
  const [cmd, bin, real, other] = programs.map((program) => identify(`${repo.path}/${program}`));
  expect([cmd, bin]).toEqual([real, real]);
  expect(other).not.toBe(real);
});
