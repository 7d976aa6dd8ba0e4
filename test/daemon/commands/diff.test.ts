import { expect, test } from "vitest";
import {
  expectFromMemory,
  expectHandedOff,
  expectNarrowed,
  SETTLE,
  workInProgress,
} from "../../support/read-scenes.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { served } from "../../support/status-scenes.ts";
import { busyRepository } from "../../support/tool-scenes.ts";

const SIDES = ["diff", "diff --cached", "diff HEAD", "diff-files", "diff-index HEAD", "diff-index --cached HEAD"];

test("names, ids and exit codes come from memory, and start no process when asked again", () => {
  const repo = workInProgress({ "d/é": "1\n", link: "1\n" });
  repo.sh("rm top link && ln -s top link && chmod +x d/same && echo 22 >d/é && git rm -q d/deep/g");
  const lines = SIDES.flatMap((side) => ["--name-status", "--raw -z", "--quiet"].map((form) => `${side} ${form}`));
  for (const line of lines) expectFromMemory(repo, line);
  const { processes } = repo.info().work;
  for (const line of lines) repo.run("tgit", line.split(" "));
  expect(repo.info().work.processes).toBe(processes);

  const filtered = ["--diff-filter=DT", "--diff-filter=mt --exit-code", "--relative", "-- :!f ..", "f", "--abbrev=9 ."];
  for (const options of filtered) expectFromMemory(repo, `diff HEAD --raw ${options}`, { cwd: "d" });
  expectNarrowed(repo, "diff --raw --exit-code");
});

test("a file that was only touched shows in the plumbing alone, until a diff refreshes the index", () => {
  const repo = workInProgress();
  repo.sh("touch -t 202101010000 top");
  const index = () => repo.sh("ls -li --full-time .git/index 2>/dev/null || ls -li .git/index");
  const before = index();
  expect(expectFromMemory(repo, "diff-files --name-only").stdout).toBe("d/f\ntop\n");
  expect(expectNarrowed(repo, "diff-index --stat --raw HEAD").stdout).toContain("\ttop\n");
  expect(index()).toBe(before);
  expect(repo.tgit("diff", "--name-only")).toBe("d/f\n");
  expect(expectFromMemory(repo, "diff-files --name-only").stdout).toBe("d/f\n");
  repo.sh("touch -t 202201010000 top");
  expect(repo.tgit("diff", "--stat")).not.toContain("top");
  repo.sh("touch -t 202301010000 top");
  expectHandedOff(repo, "update-index --refresh");
});

test("a file of another size that converts to its blob is no difference, and Git gives its own warnings", () => {
  const repo = served({ ".gitattributes": "*.txt text\n", "a.txt": "1\r\n" });
  repo.sh(`${SETTLE} && echo 1 >a.txt`);
  expect(repo.tgit("status", "-s")).toBe(" M a.txt\n");
  expect(expectFromMemory(repo, "diff --quiet").status).toBe(0);
  repo.write("a.txt", "22\r\n");
  expect(expectNarrowed(repo, "diff --quiet").stderr).toContain("CRLF");
  repo.write(".gitattributes", "# an earlier difference\n*.txt text\n");
  expectNarrowed(repo, "diff --quiet");
});

test("short ids grow when an object comes that shares their start", () => {
  // The ids of these two blobs both start with 6bb2f.
  const repo = served({ a: "195\n" });
  repo.write("a", "changed\n");
  expect(expectFromMemory(repo, "diff --raw --abbrev=4").stdout).toContain(" 6bb2 ");
  repo.sh("echo 389 | git hash-object -w --stdin");
  expect(expectFromMemory(repo, "diff --raw --abbrev=4").stdout).toContain(" 6bb2f9 ");
});

test("conflicts, renames and files that are intended to be added", () => {
  const repo = busyRepository(new Sandbox());
  repo.sh("git add -N loose && tgit fsmonitor--daemon start");
  expect(expectFromMemory(repo, "diff --name-only --diff-filter=U").stdout).toBe("conflict\n");
  expect(expectNarrowed(repo, "diff --cached --name-status").stdout).toContain("R100");
  expect(expectNarrowed(repo, "diff").stdout).toContain("diff --cc conflict");
  for (const side of SIDES) for (const form of ["--raw", "-p"]) repo.expectSameAsGit(`${side} ${form}`.split(" "));
  for (const line of ["ls-files -u", "ls-files -ts", "update-index -q --refresh"])
    repo.expectSameAsGit(line.split(" "));
  expect(repo.info().handOffs.filter(({ command }) => command !== "update-index")).toEqual([]);
});

test("patches take any option, and any one commit", () => {
  const repo = workInProgress();
  repo.sh("git tag old && git mv quiet/er/i quiet/j && git commit -qm moved quiet");
  const options = [
    "-U1 -wR",
    "--stat --color=always",
    "-S seven",
    "--word-diff --src-prefix x/",
    "-C --summary -- e d",
  ];
  for (const each of options) expectNarrowed(repo, `diff HEAD ${each}`);
  for (const line of ["diff old", "diff --cached HEAD~ quiet", "diff-index -p old^{tree}"])
    expect(expectNarrowed(repo, line).stdout).toContain("quiet/j");
});

test("copies are found among unchanged files, and what reads no index goes to Git", () => {
  const repo = workInProgress();
  repo.sh("cp top copy && git add copy && git branch top");
  for (const line of [
    "diff --cached -C -C",
    "diff --cached --find-copies-harder",
    "-c diff.renames=copies diff HEAD -C",
  ])
    expect(expectNarrowed(repo, line).stdout).toContain("copy to copy");
  expect(expectNarrowed(repo, "diff --quiet top").stderr).toContain("ambiguous");
  expect(expectHandedOff(repo, "diff --quiet nothing").status).toBe(128);
  const { handOffs } = repo.info().work;
  for (const line of ["diff HEAD HEAD", "diff --no-index top d/f", "show", "describe --always"])
    expectHandedOff(repo, line);
  expect(repo.info().work.handOffs).toBe(handOffs);
});

test("diff-tree runs on a narrowed index, with the attribute files that only the index has", () => {
  const repo = served({ ".gitattributes": "*.dat binary\n", "a.dat": "1\n", "d/f": "1\n" });
  repo.sh("echo 22 >a.dat && echo 22 >d/f && git commit -qam second && rm .gitattributes");
  expect(expectNarrowed(repo, "diff-tree -p --pretty=oneline HEAD").stdout).toContain("Binary files a/a.dat");
  const input = repo.git("rev-parse", "HEAD");
  expect(expectNarrowed(repo, "diff-tree --stdin -r --name-only", { input }).stdout).toBe(`${input}a.dat\nd/f\n`);
  expect(expectNarrowed(repo, "diff-tree -p --stdin -- d", { input }).stdout).toContain("+22");
  expectNarrowed(repo, "diff-tree --max-depth=0 HEAD");
  expectHandedOff(repo, "diff-tree :d/f HEAD");
});

test("diff-tree takes a blob from the work tree where Git does", () => {
  const repo = served({ ".gitattributes": "f diff=name\n", f: "1\n" });
  repo.sh(`git config diff.name.command 'echo >&2 "$5" #' && echo 22 >f && git commit -qam second && ${SETTLE}`);
  expect(expectNarrowed(repo, "diff-tree -p --ext-diff HEAD").stderr).toBe("f\n");
});

test("GIT_PRINT_SHA1_ELLIPSIS concerns raw output alone", () => {
  const [repo, env] = [workInProgress(), { GIT_PRINT_SHA1_ELLIPSIS: "yes" }];
  expect(expectNarrowed(repo, "diff --raw", { env }).stdout).toContain("...");
  expectFromMemory(repo, "diff --name-only", { env });
});

test("--merge-base compares with the commit at which a branch left", () => {
  const repo = served({ ours: "1\n", theirs: "1\n", edited: "1\n" });
  repo.sh(`git checkout -qb other && echo 22 >theirs && git commit -qam theirs && git tag -am tag tagged
    git checkout -q - && echo 22 >ours && git commit -qam ours && echo 22 >edited`);
  expect(expectNarrowed(repo, "diff --merge-base --name-only other").stdout).toBe("edited\nours\n");
  expect(expectNarrowed(repo, "diff-index --cached --name-only other --merge-base").stdout).toBe("ours\n");
  for (const line of ["diff --merge-base", "diff --merge-base --cached", "diff --merge-base tagged"])
    expectHandedOff(repo, line);
});

test("status -vv reads a touched file outside its pathspecs, and gives Git's warning", () => {
  const repo = served({ ".gitattributes": "*.txt text\n", "a.txt": "1\r\n", "d/f": "1\n" });
  repo.sh(`${SETTLE} && touch -t 202101010000 a.txt && echo 22 >d/f`);
  expect(expectNarrowed(repo, "status -vv -- d").stderr).toContain("CRLF");
});
