import { createHash } from "node:crypto";
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { HOOK_ENDING } from "../../protocol/git/hook-setting.ts";
import { branchedRepository, expectEditSurvives } from "../support/branched-repository.ts";
import { SCANNING, until } from "../support/sandbox.ts";
import { settle, settledRepository, writeScript } from "../support/settled-repository.ts";

const hasHook = (repository) => repository.git("config", "core.fsmonitor").includes(HOOK_ENDING);
const statDirty = (repository) => repository.git(...SCANNING, "diff-files", "--name-only");

test.for([
  "git update-index --assume-unchanged top",
  "tgit fsmonitor--daemon stop; git update-index --assume-unchanged top",
  "git -c alias.hide='update-index --assume-u' hide top",
  "echo 11 >top; git -c core.ignoreStat=true add top; echo 1 >top; git -c core.ignoreStat=true update-index --cacheinfo 100644,$(git rev-parse HEAD:top),top",
])("switch keeps an edit to a file that was marked by: %s", (marking) => {
  const repository = branchedRepository().enable();
  repository.sh(marking);
  expectEditSurvives(repository, "git switch -q other");
});

test("restore puts back an assume-unchanged file", () => {
  const repository = branchedRepository().enable();
  repository.sh("git update-index --assume-unchanged top; echo mine >top; git status; git restore top");
  expect(repository.sh("cat top")).toBe("1\n");
});

test("the hook is off for as long as a file is assumed unchanged, and doctor says why", async () => {
  const repository = settledRepository();
  const config = repository.sh("cat .git/config");
  repository.git(...SCANNING, "update-index", "--assume-unchanged", "top");
  await until(() => !hasHook(repository), "the hook to go");
  expect(repository.run("tgit", ["doctor"]).stdout).toMatch(/turned its hook off[^]*assume-unchanged/);
  expect(repository.expectStatus()).toBe("");
  repository.git("update-index", "--no-assume-unchanged", "top");
  await until(() => hasHook(repository), "the hook to come back");
  expect(repository.sh("cat .git/config")).toBe(config);
});

test("commands that write the config do not meet the daemon's lock while the hook comes back", async () => {
  const repository = settledRepository();
  for (let round = 0; round < 5; round++) {
    repository.sh(`git update-index --assume-unchanged top; git update-index --no-assume-unchanged top
      for value in $(seq 60); do git config test.round ${round}-$value; done`);
    await until(() => hasHook(repository), "the hook to come back");
    expect(repository.git("config", "test.round")).toBe(`${round}-60\n`);
  }
  expect(repository.sh("find .git -name 'config.*' -o -name 'tgit-config-*'")).toBe("");
});

test("a command that fails to mark a file has the hook off only while it runs", async () => {
  const repository = settledRepository();
  expect(repository.run("git", ["update-index", "--assume-unchanged", "missing"]).status).toBe(128);
  await until(() => hasHook(repository), "the hook to come back");
});

test("enable leaves the hook off for another worktree's assume-unchanged file, and disable restores the config", () => {
  const repository = branchedRepository();
  const config = repository.sh("cat .git/config");
  repository.sh("git worktree add -q --detach ../linked; git -C ../linked update-index --assume-unchanged top");
  repository.enable();
  settle(repository);
  expect(hasHook(repository)).toBe(false);
  expectEditSurvives(repository.sandbox.open("linked"), "git switch -q other");
  repository.tgit("disable");
  expect(repository.sh("cat .git/config; find .git -name 'tgit-*'")).toBe(config);
});

test.for(["mv sub moved", "rm -q sub"])("%s stages .gitmodules", (command) => {
  const repository = settledRepository(`git init -q ../lib; git -C ../lib commit -q --allow-empty -m one
    git submodule -q add ../lib sub`);
  repository.git(...command.split(" "));
  expect(repository.git(...SCANNING, "diff", "--name-only")).toBe("");
});

test("mv records the stat data of the file that it has renamed", async () => {
  const repository = settledRepository();
  const second = (time) => Math.floor(time / 1000);
  await until(() => second(Date.now() - 20) > second(fs.statSync(repository.file("d/f")).ctimeMs), "the next second");
  repository.sh("cd d; git mv f g");
  expect(statDirty(repository)).toBe("");
});

test.for([
  ["update-index --stdin", "1\n2\n"],
  ["checkout-index -f -u --stdin", "1\n"],
])("%s sees an edit that is made after it has asked", async ([command, content]) => {
  const repository = settledRepository();
  const trace = `${repository.sandbox.root}/trace`;
  const run = repository.sandbox.start("git", command.split(" "), {
    cwd: repository.path,
    env: { GIT_TRACE_FSMONITOR: trace },
  });
  await until(() => fs.existsSync(trace) && fs.readFileSync(trace, "utf8").includes("returned success"), "the reply");
  repository.sh("echo 2 >>top");
  run.child.stdin.end("top\n");
  expect(await run).toMatchObject({ status: 0 });
  expect([repository.sh("cat top"), repository.git("show", ":top")]).toEqual([content, content]);
});

/** As GitPython does: the last entry goes, and the extensions stay as they are. */
function dropLastEntryBehindGitsBack(repository) {
  repository.sh("echo 22 >top; git status; git status");
  const index = fs.readFileSync(repository.file(".git/index"));
  const pathAt = index.indexOf("top\0");
  const body = Buffer.concat([index.subarray(0, pathAt - 62), index.subarray(pathAt + 10, -20)]);
  body.writeUInt32BE(1, 8);
  fs.writeFileSync(repository.file(".git/index"), Buffer.concat([body, createHash("sha1").update(body).digest()]));
}

test.for(["disable", "doctor", "enable"])("%s mends an index with more monitor marks than entries", (command) => {
  const repository = settledRepository();
  dropLastEntryBehindGitsBack(repository);
  expect(repository.run("git", [...SCANNING, "ls-files"]).stderr).toContain("more entries than the index");
  repository.run("tgit", [command]);
  expect(repository.git("ls-files", "--cached", "--others", "-t")).toBe("? top\nH d/f\n");
  expect(repository.git("status", "-s")).toContain("?? top");
});

describe.for(["rebase main", "cherry-pick main~1 main"])("%s, once continued, keeps what a hook stages", (start) => {
  const [command] = start.split(" ");
  const hasMarks = (repository) => repository.sh("cat .git/index").includes("FSMN");
  // Git alone also writes its old index back if it has times to refresh.
  const mend = "echo mended >top; git ls-files -z | xargs -0 touch -d '1 hour ago'";
  const partedRepository = () =>
    settledRepository(`git branch -M main; git branch side; rm -rf .git/hooks; git config tgit.writes always
      for file in top later; do echo main >$file; git add $file; git commit -qm $file; done; git switch -q side
      for file in top other; do echo side >$file; git add $file; git commit -qm $file; done`);
  const installHook = ({ sandbox }) =>
    writeScript(sandbox, "repo/.git/hooks/post-commit", "test -e staged || { echo new >staged; git add staged; }");
  const stagedAfterContinuing = (repository, program = "git") => {
    repository.run(program, [command, "--continue"], { env: { GIT_EDITOR: ":" } });
    return repository.git(...SCANNING, "ls-files", "staged");
  };

  test.for(["git", "tgit"])("after the conflict is resolved with %s", async (program) => {
    const repository = partedRepository();
    installHook(repository);
    repository.sh(`! git ${start}`);
    await until(() => !hasHook(repository), "the hook to go");
    repository.sh(`${mend}; ${program} add -u`);
    expect(stagedAfterContinuing(repository)).toBe("staged\n");
    repository.run("git", [command, "--quit"]);
    await until(() => hasHook(repository), "the hook to come back");
  });

  test.for(["a hook that is installed late", "the editor"])("or what %s does", async (who) => {
    const repository = partedRepository();
    repository.sh(`! git ${start}`);
    await until(() => !hasHook(repository), "the hook to go");
    repository.sh(`${mend}; git add -u; git status`);
    if (who !== "the editor") installHook(repository);
    const editor = who === "the editor" ? "echo new >staged; git add staged; :" : ":";
    repository.run("git", [command, "--continue", ...(command === "rebase" ? [] : ["--edit"])], {
      env: { GIT_EDITOR: editor },
    });
    expect(repository.git(...SCANNING, "ls-files", "staged")).toBe("staged\n");
  });

  async function stoppedWithMarks() {
    const repository = partedRepository();
    const hook = repository.git("config", "core.fsmonitor").trimEnd();
    installHook(repository);
    repository.sh(`git config tgit.writes never; ! git ${start}`);
    await until(() => !hasHook(repository), "the hook to go");
    repository.sh(mend);
    repository.git("-c", `core.fsmonitor=${hook}`, "add", "-u");
    expect(hasMarks(repository)).toBe(true);
    return repository;
  }

  test("where tgit hands that off, and the index still has a monitor's marks", async () => {
    expect(stagedAfterContinuing(await stoppedWithMarks(), "tgit")).toBe("staged\n");
  });

  test("with times to refresh, only if Git alone does", async () => {
    const [ours, alone] = [await stoppedWithMarks(), await stoppedWithMarks()];
    alone.sh("git update-index --no-fsmonitor; git status");
    for (const repository of [ours, alone]) repository.sh("touch -t 200101010000 d/f");
    expect(stagedAfterContinuing(ours, "tgit")).toBe(stagedAfterContinuing(alone));
  });
});

test("the summary of a commit does not count what a post-commit hook adds to the file", () => {
  const repository = settledRepository();
  fs.mkdirSync(repository.file(".git/hooks"), { recursive: true });
  for (const [name, line] of Object.entries({ "pre-commit": ":", "post-commit": "echo later >>top" }))
    fs.writeFileSync(repository.file(`.git/hooks/${name}`), `#!/bin/sh\n${line}\n`, { mode: 0o755 });
  repository.sh("echo more >>top; touch -d '1 hour ago' top; git add top; git status");
  expect(repository.git("commit", "-m", "more")).toContain("1 file changed, 1 insertion(+)");
});
