import { expect, test } from "vitest";
import { EDITOR_COMMANDS } from "../../../scripts/editor-commands.ts";
import { expectAllForms, messy, words } from "../../support/status-scenes.ts";

test("the daemon answers the command lines of editors and prompts", () => {
  const repo = messy();
  for (const { args, env } of EDITOR_COMMANDS) expect(repo.expectAnswered(args(repo.path), { env })).toContain("a.txt");
});

test("abbreviated and bundled flags, and global options", () => {
  const repo = messy();
  const lines = [
    "status -sbuno",
    "status --porc --untr=all --br",
    "status dir -s --no-ren",
    "status --shor --ignore-s",
    "-C dir -C sub --no-pager --no-optional-locks status",
    "-c core.quotePath=false -c status.short=true -c status.branch status",
    "--literal-pathspecs status -- *",
    "--glob-pathspecs status -s *.txt",
  ];
  for (const line of lines) expect(repo.expectAnswered(words(line))).not.toBe("");
});

test("pathspecs", () => {
  const repo = messy();
  const pathspecs = [
    ".",
    "..",
    "../fresh/in",
    "*.txt",
    ":/other",
    ":!a.txt",
    ":(icase)A.TXT",
    ":(glob,top)**/x",
    `${repo.path}/fresh`,
  ];
  for (const pathspec of pathspecs) expectAllForms(repo, ["--ignored", "--", pathspec], { cwd: "dir" });
  repo.sh("mkdir DIR && touch DIR/a.txt && echo /DIR >>.gitignore");
  expectAllForms(repo, ["--ignored=matching", ":(icase)a.txt"], { cwd: "dir" });
});

test("aliases for status are answered, unless Git would not use them", () => {
  const repo = messy();
  repo.sh(`git config alias.st "status -s" && git config alias.s2 "st -b '--' \\"dir/with space\\""
    git config alias.reflog status && git config alias.shell '!git status'`);
  repo.expectAnswered(["st", "-uall"]);
  expect(repo.expectAnswered(["s2"])).toBe('## main\n?? "dir/with space"\n');
  for (const name of ["reflog", "shell"]) expect(repo.expectSameAsGit([name]).trace).toContain("handed to Git");
});

test("what is not understood goes to Git, with the reason", () => {
  const repo = messy();
  const cases = [
    ["status -v --ignored", {}, "ignored files"],
    ["-c core.unheardOf=1 status", {}, "core.unheardof"],
    ["status", { GIT_UNHEARD_OF: "1" }, "GIT_UNHEARD_OF"],
    ["status --porc", { GIT_TEST_DISALLOW_ABBREVIATED_OPTIONS: "true" }, "--porc"],
    ["status --bogus", {}, "--bogus"],
    ["status --sh", {}, "--sh"],
    ["status ../outside", {}, "outside"],
    ["status :(attr:text)", {}, "pathspec"],
    ["-c core.excludesFile=.gitignore status", {}, "core.excludesfile"],
    ["-c core.quotePath=junk status", {}, "core.quotepath"],
    ["status", { GIT_INDEX_FILE: "other" }, "GIT_INDEX_FILE"],
    ["status", { GIT_CONFIG_GLOBAL: "/dev/null" }, "GIT_CONFIG_GLOBAL"],
  ];
  for (const [line, env, reason] of cases) expect(repo.expectSameAsGit(words(line), { env }).trace).toContain(reason);
  expect(repo.expectSameAsGit(["status"], { cwd: ".git" }).trace).toContain("handed to Git");
});

test("ls-files lists untracked, modified and deleted files", () => {
  const repo = messy();
  for (const cwd of [".", "dir"]) {
    for (const flags of [
      "-o",
      "-oz",
      "-o -m -d",
      "--others --cached --full-name",
      "-om --deduplicate -- *.txt",
      "--deleted",
    ]) {
      repo.expectAnswered(["ls-files", "--exclude-standard", ...words(flags)], { cwd });
    }
  }
  expect(repo.expectAnswered(words("ls-files --modified"))).toBe("dir/a.txt\nother/c.txt\n");
});

test("the command lines of editors and prompts are answered after a file was only touched", () => {
  const repo = messy();
  for (const [at, { args, env }] of EDITOR_COMMANDS.entries()) {
    repo.sh(`touch -t ${2001 + at}01010000 dir/sub/b.txt`);
    expect(repo.expectAnswered(args(repo.path), { env })).not.toContain("b.txt");
  }
});
