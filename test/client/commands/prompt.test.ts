import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { fromText, toText } from "../../../protocol/bytes.ts";
import { PACKAGE_ROOT, TGIT_COMMAND } from "../../../protocol/installation.ts";
import { NO_COUNTS, renderPrompt } from "../../../protocol/prompt/render-prompt.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { busyRepository } from "../../support/tool-scenes.ts";

const TRACED = { env: { TGIT_TRACE: "1" } };

describe("the command", () => {
  test("prints the same from Git, from the daemon, and from the daemon through the Node client", () => {
    const repository = busyRepository(new Sandbox());
    const stdout = fromText("main|merge ↑1 ↓2 +2 !2 ?2 ~1 *2\n");
    const byGit = { status: 0, stdout, stderr: "tgit: handed to Git: the repository is not enabled\n" };
    expect(repository.run(TGIT_COMMAND, ["prompt"], TRACED)).toMatchObject(byGit);
    const json = repository.tgit("prompt", "--json");
    expect(JSON.parse(json)).toMatchObject({ oid: repository.git("rev-parse", "HEAD").trim(), upstream: "other" });

    repository.enable();
    const byDaemon = { status: 0, stdout, stderr: "tgit: answered by the daemon\n" };
    expect(repository.run(TGIT_COMMAND, ["prompt"], TRACED)).toMatchObject(byDaemon);
    expect(repository.run(TGIT_COMMAND, ["prompt"], { ...TRACED, cwd: "fresh" })).toMatchObject(byDaemon);
    expect(repository.run("node", [`${PACKAGE_ROOT}/dist/cli.cjs`, "prompt"], TRACED)).toMatchObject(byDaemon);
    expect(repository.tgit("prompt", "--json")).toBe(json);
  });

  test("prints nothing outside a work tree", () => {
    const repository = new Sandbox().repository({ a: "1\n" });
    const silence = { status: 0, stdout: "", stderr: "" };
    expect(repository.run(TGIT_COMMAND, ["prompt"], { cwd: ".." })).toMatchObject(silence);
    expect(repository.run(TGIT_COMMAND, ["prompt", "--json"], { cwd: ".." })).toMatchObject(silence);
    expect(repository.run(TGIT_COMMAND, ["prompt"], { cwd: ".git" })).toMatchObject(silence);
    expect(repository.run("sh", ["-c", "mkdir gone; cd gone; rmdir ../gone; tgit prompt"])).toMatchObject(silence);
  });

  test("follows GIT_DIR, and shows a linked worktree's own operation", () => {
    const repository = new Sandbox().repository({ a: "1\n" });
    repository.sh("git worktree add -q ../linked; git -C ../linked bisect start");
    expect(repository.tgit("-C", "../linked", "prompt")).toBe("linked|bisect\n");
    const env = { GIT_DIR: `${repository.path}/.git`, GIT_WORK_TREE: repository.path };
    expect(repository.run(TGIT_COMMAND, ["prompt"], { env }).stdout).toBe("main\n");
  });

  test("names a bad argument", () => {
    const repository = new Sandbox().repository().enable();
    for (const [args, cause] of [
      [["--format", "{nope}"], "unknown field 'nope'"],
      [["--init", "csh"], "bash, zsh, fish, starship"],
    ]) {
      const expected = { status: 129, stdout: "", stderr: expect.stringContaining(cause) };
      expect(repository.run(TGIT_COMMAND, ["prompt"].concat(args))).toMatchObject(expected);
    }
  });

  test.runIf(process.env.PEER_GIT)("finds a cherry-pick that reftable keeps in its tables", () => {
    const sandbox = new Sandbox();
    sandbox.env.PATH = `${process.env.PEER_GIT.replace(/\/git$/, "")}:${sandbox.env.PATH}`;
    const repository = diverged(sandbox, ["--ref-format=reftable"]).enable();
    repository.sh("! git cherry-pick other");
    expect(repository.tgit("prompt")).toBe("main|cherry-pick ~1\n");
  });
});

/** `main` and `other` have two commits each, and all four change the same line. */
function diverged(sandbox, init = []) {
  const repository = sandbox.repository({ a: "0\n" }, { init });
  repository.sh(`git branch other; for b in other main; do
    git checkout -q $b; for n in 1 2; do echo $b$n >a; git commit -qam $b$n; done; done`);
  return repository;
}

test.each([
  ["git merge other", "@1234567|merge"],
  ["git rebase --merge other", "main|rebase 1/2"],
  ["git rebase --apply other", "main|rebase 1/2"],
  ["git format-patch -2 --stdout other | git am", "@1234567|am 1/2"],
  ["git cherry-pick other", "@1234567|cherry-pick"],
  ["git cherry-pick other~ other || git commit -qam resolved", "@1234567|cherry-pick"],
  ["git revert --no-edit HEAD~", "@1234567|revert"],
  ["git revert --no-edit HEAD~ HEAD || git commit -qam resolved", "@1234567|revert"],
  ["git bisect start", "@1234567|bisect"],
  ["git rebase other || git rebase --abort", "@1234567"],
])("after `%s` the line is %s", (script, line) => {
  const repository = diverged(new Sandbox());
  repository.run("sh", ["-c", script]);
  expect(renderPrompt([], { ...NO_COUNTS, oid: "1234567890" }, `${repository.path}/.git`)).toBe(`${line}\n`);
});

describe("the format", () => {
  const render = (args, counts) => renderPrompt(args, { ...NO_COUNTS, branch: "main", ...counts }, import.meta.dirname);

  test.each([
    ["{head} {ahead} {behind} <{upstream}>", "main 2 0 <>"],
    ["{ahead?+{ahead}{behind?-{behind}}!}", "+2!"],
    ["{behind?{ahead?hidden}}.", "."],
    ["{{{head}}} \xff\x1b[1m", "{main} \xff\x1b[1m"],
    ["", ""],
  ])("%j gives %j", (format, line) => {
    expect(render([`--format=${format}`], { ahead: 2 })).toBe(`${line}\n`);
  });

  test.each([
    [["--format", "{"], "not closed"],
    [["--format", "{behind?x"], "not closed"],
    [["--format", "a}"], "closes nothing"],
    [["--format", "{behind?{constructor}}"], "unknown field"],
    [["--format", "{head?".repeat(40)], "too deeply"],
    [["--format"], "needs a value"],
    [["--json", "--format=x"], "cannot be used"],
    [["--escape=bash"], "takes 'zsh'"],
    [["--help"], "unknown argument"],
  ])("mistake %# is refused with its cause", (args, cause) => {
    expect(() => render(args)).toThrow(
      expect.objectContaining({ code: "USAGE", message: expect.stringContaining(cause) }),
    );
  });

  test("a name is never read as format, and nothing in it can steer a terminal", () => {
    const branch = `{oid}${fromText("é\u009b\u202e")}\x1b\xff`;
    expect(toText(render([], { branch }))).toBe("{oid}é\\xc2\\x9b\\xe2\\x80\\xae\\x1b\\xff\n");
    expect(JSON.parse(toText(render(["--json"], { branch }))).branch).toBe("{oid}é\u009b\u202e\x1b\udcff");
  });

  test("the help and the manual name every field", () => {
    const help = new Sandbox().run(TGIT_COMMAND, ["prompt", "--help"]).stdout;
    const manual = fs.readFileSync(`${PACKAGE_ROOT}/docs/reference/prompt.md`, "utf8");
    const fields = Object.keys(JSON.parse(render(["--json"])));
    expect(/Fields: (.*)\./s.exec(help)[1].split(/,\s/)).toEqual(fields);
    expect(fields.filter((field) => !manual.includes(`\`${field}\``))).toEqual([]);
  });
});
