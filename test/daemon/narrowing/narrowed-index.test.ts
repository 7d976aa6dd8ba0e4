import fs from "node:fs";
import { expect, test } from "vitest";
import { parseNarrowedRun } from "../../../protocol/wire/narrowed-run.ts";
import { askDaemon } from "../../../client/connection/ask-daemon.ts";
import { findRepository } from "../../../protocol/place/repository.ts";
import { expectFromMemory, expectHandedOff, expectNarrowed, workInProgress } from "../../support/read-scenes.ts";
import { until } from "../../support/sandbox.ts";
import { enterSandbox, startLongRunning } from "../../support/tool-scenes.ts";

const linux = process.platform === "linux";
const ask = (repo, line, accepts) =>
  askDaemon(findRepository(repo.path), { cwd: repo.path, args: line.split(" "), stdoutIsTerminal: false, accepts });

test("a narrowed index does not grow with the directories in which nothing changed", async () => {
  const repo = workInProgress({}, { sandbox: enterSandbox() });
  const entries = async () => {
    const replies = await Promise.all(
      ["diff", "diff HEAD", "status -v"].map((line) => ask(repo, line, ["narrow", "provisional"])),
    );
    return replies.map(({ body }) => parseNarrowedRun(body).files[0].readUInt32BE(8));
  };
  const before = await entries();
  for (let at = 0; at < 300; at++) repo.write(`${at % 2 ? "quiet" : "d"}/more${at % 9}/${at}`);
  repo.sh("git add quiet d/more* && git commit -qm more quiet d/more*");
  expect(await entries()).toEqual(before);
  expect(before[0]).toBe(1);
});

test("a client that asks for no new kind of reply gets none", async () => {
  const repo = workInProgress({}, { sandbox: enterSandbox() });
  for (const line of ["diff", "status -v", "diff --quiet", "ls-files --error-unmatch nothing", "check-ignore --stdin"])
    expect((await ask(repo, line)).action, line).toBe("hand-off");
  expect((await ask(repo, "diff --name-only")).action).toBe("print");
});

test("status in the forms that need Git's words finds just the untracked files that there are", () => {
  const repo = workInProgress({ ".gitignore": "*.o\n!/shown/\n", "shown/in/j": "", "odd[1] */k": "" });
  repo.sh(
    "mkdir -p new/in && touch new/in/a d/deep/b c.bak && echo '*.bak' >~/ignore && git config core.excludesFile '~/ignore'",
  );
  for (const line of ["status -v", "status -vv -uall -- d", "status --column"]) expectNarrowed(repo, line);
  expectNarrowed(repo, "status", { cwd: "d", env: { LANGUAGE: "de" } });
  repo.sh("git commit -qam one && git checkout -qb other HEAD~ && echo other >>d/f && git commit -qam two");
  for (const operation of ["rebase", "cherry-pick"]) {
    repo.sh(`! git ${operation} main`);
    expect(expectNarrowed(repo, "status").stdout).toContain(`git ${operation} --continue`);
    repo.git(operation, "--abort");
  }
});

test.skipIf(!linux)("Git sums up and looks into the submodules that changed, with the user's own settings", () => {
  const repo = workInProgress();
  repo.sandbox.repository({ "quiet/a": "" }, { name: "inner" });
  repo.sh("git submodule -q add ../inner d/sub && git commit -qm sub && git config status.submoduleSummary true");
  expectFromMemory(repo, "status");
  repo.write("d/sub/quiet/new");
  expect(expectNarrowed(repo, "status -v").stdout).toContain("untracked content");
  repo.sh("cd d/sub && git add . && git commit -qm 'in the submodule'");
  for (const line of ["status", "diff --submodule=log"])
    expect(expectNarrowed(repo, line).stdout).toContain("> in the");
  repo.git("add", "d/sub");
  for (const line of ["status -- e", "diff --cached --submodule=diff", "describe --always --dirty"])
    expectNarrowed(repo, line);
});

test("a pager or driver that runs Git sees the real index and the user's variables", () => {
  const repo = workInProgress({ ".gitattributes": "f diff=mine\n" });
  const report =
    'git ls-files | wc -l; git config --get-regexp "^(my|tgit|index)" | sort; env | grep -e ^GIT_INDEX -e ^GIT_PAGER=';
  repo.write("../report", `#!/bin/sh\n${report}; true\n`);
  repo.sh("chmod +x ../report");
  for (const setting of [
    "diff.mine.textconv=../report; cat",
    "diff.mine.command=../report",
    "diff.external=../report 'x'",
  ])
    expect(expectNarrowed(repo, ["-c", "my.key=a b", "-c", setting, "diff"]).stdout).not.toBe("");
  expectNarrowed(repo, "diff", { env: { GIT_EXTERNAL_DIFF: "../report" } });
  expect(expectHandedOff(repo, "-c diff.mine.textconv=no-such-program diff").status).toBe(128);
  if (!linux) return;

  const onTerminal = (command) => repo.run("script", ["-qec", command, "/dev/null"], { env: { TERM: "xterm" } }).stdout;
  for (const start of ["PAGER='../report; cat' %", "GIT_PAGER=../report %", "% -c pager.diff=../report", "% -P"]) {
    const expected = onTerminal(`${start.replace("%", "git")} diff`);
    expect(onTerminal(`TGIT_TRACE=1 ${start.replace("%", "tgit")} diff`)).toBe(
      `tgit: ran Git on a narrowed index\r\n${expected}`,
    );
  }
});

test("a filter that might read the index, and a Git that would not get the private one, mean a hand-off", () => {
  const repo = workInProgress({ ".gitattributes": "f filter=count\n" });
  repo.git("config", "filter.count.clean", "git ls-files");
  expect(expectHandedOff(repo, "diff").stdout).toContain("+quiet/h");
  expectNarrowed(repo, "diff --cached");

  const git = repo.sh("command -v git").trim();
  repo.write("../closing/git", `#!/usr/bin/env bash\nexec 40<&- 41<&-\nexec '${git}' "$@"\n`);
  repo.sh("chmod +x ../closing/git && tgit fsmonitor--daemon stop");
  repo.sandbox.env.PATH = `${repo.sandbox.root}/closing:${repo.sandbox.env.PATH}`;
  repo.tgit("fsmonitor--daemon", "start");
  expect(expectHandedOff(repo, "diff --cached").code).toBe("other-git");
});

test.skipIf(!linux)(
  "a private index is its owner's alone, has no name, and never takes a caller's descriptor",
  async () => {
    const repo = workInProgress();
    const files = () => repo.sh("find .. -type f ! -path '*/cookies/*' | sort");
    const before = files();
    const args = ["-c", "diff.external=echo waiting; read line; true", "diff"];
    const { child, done, until: untilOutput } = startLongRunning(repo.sandbox, "tgit", args, { cwd: repo.path });
    await untilOutput(({ stdout }) => stdout !== "");
    expect(fs.statSync(`/proc/${child.pid}/fd/40`)).toMatchObject({ mode: 0o100400, nlink: 0 });
    child.kill("SIGKILL");
    child.stdin.end();
    await done;
    await until(() => files() === before, "no file to be left");

    repo.write("../order", "e/*\n");
    const { stdout, stderr } = repo.run("bash", ["-c", "TGIT_TRACE=1 tgit diff HEAD --stat -O/dev/fd/40 40<../order"]);
    expect([stdout.split("|")[0].trim(), stderr]).toEqual(["e/staged", expect.stringContaining("handed to Git")]);
  },
);
