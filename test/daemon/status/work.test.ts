import { expect, test } from "vitest";
import { Sandbox } from "../../support/sandbox.ts";

function settled(fileCount) {
  const files = Object.fromEntries(Array.from({ length: fileCount }, (_, n) => [`d${n % 50}/e${n % 7}/f${n}`, "1\n"]));
  const repo = new Sandbox().repository(files);
  repo.sh("git ls-files | xargs touch -t 202001010000 && git add -A");
  repo.enable().tgit("status");
  return repo;
}

function workOf(repo, action) {
  const before = repo.info().work;
  action();
  return Object.fromEntries(Object.entries(repo.info().work).map(([name, count]) => [name, count - before[name]]));
}

test.each([20, 4000])("a status after one edit touches a handful of files and starts no process, among %i", (count) => {
  const repo = settled(count);
  const work = workOf(repo, () => {
    repo.write("d1/e1/f1", "2\n");
    expect(repo.tgit("status", "--porcelain")).toBe(" M d1/e1/f1\n");
  });
  expect(work).toMatchObject({ answers: 1, processes: 0, listings: 0, indexReads: 0 });
  // The write's events may be digested in up to three batches.
  expect(work.lstats).toBeLessThanOrEqual(16);
  expect(work.hashes).toBeLessThanOrEqual(3);

  const again = workOf(repo, () => repo.tgit("status"));
  expect(again).toEqual({
    answers: 1,
    faults: 0,
    narrowed: 0,
    planned: 0,
    written: 0,
    indexWrites: 0,
    foldIncidents: 0,
    handOffs: 0,
    lstats: 0,
    listings: 0,
    hashes: 0,
    indexPatches: 0,
    indexReads: 0,
    processes: 0,
  });
});

test("a status after git add looks at the staged file alone, and starts no process", () => {
  const repo = settled(2000);
  repo.sh("echo 2 >>d2/e2/f2 && git commit -qam 'replace the token of the first scan' && tgit status");
  const work = workOf(repo, () => {
    repo.sh("echo 2 >>d1/e1/f1 && git add d1/e1/f1");
    expect(repo.tgit("status", "--porcelain")).toBe("M  d1/e1/f1\n");
  });
  expect(work).toMatchObject({ processes: 0, listings: 0 });
  expect(work.lstats).toBeLessThan(30);
});

test("a commit on a diverged branch, or a step of a bisection, costs the next status no git status", () => {
  const repo = settled(20);
  repo.sh(`git branch theirs; for n in 1 2 3 4; do git commit -q --allow-empty -m $n; done; git branch -f theirs
    git reset -q --soft HEAD~4; git branch -qu theirs; git commit -q --allow-empty -m mine; tgit status
    git config --global trace2.normalTarget "$HOME/started"; tgit status`);
  const statusesRunFor = (line, ...args) => {
    const { stdout } = repo.run("sh", ["-ec", `${line}; tgit ${args.join(" ")}; cat ~/started; rm ~/started`]);
    repo.expectAnswered(args);
    return stdout.match(/ start .* status .*-uno/g) ?? [];
  };
  statusesRunFor("git commit -q --allow-empty -m first", "status");
  expect(statusesRunFor("git commit -q --allow-empty -m second", "status")).toEqual([]);
  expect(repo.expectAnswered(["status"])).toContain("have 3 and 4 different commits");
  repo.expectAnswered(["status", "--no-ahead-behind"]);
  expect(statusesRunFor("git bisect start theirs theirs~4", "status", "--porcelain=v2", "-b")).toEqual([]);
  expect(statusesRunFor("git bisect reset HEAD", "status", "-sb")).not.toEqual([]);
  expect(repo.expectAnswered(["status"])).toContain("HEAD detached at");
});

test("the launcher itself runs nothing for an answered status", () => {
  const repo = settled(20);
  const { stderr } = repo.run("strace", ["-f", "-e", "trace=process", "tgit", "status"]);
  expect(stderr.match(/\b(execve|v?fork|clone3?)\(/g)).toEqual(["execve("]);
});
