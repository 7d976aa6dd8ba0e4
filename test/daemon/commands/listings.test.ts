import { expect, test } from "vitest";
import { expectFromMemory, expectHandedOff, expectNarrowed, workInProgress } from "../../support/read-scenes.ts";
import { served } from "../../support/status-scenes.ts";

function withOthers() {
  const repo = workInProgress({
    "d/.gitignore": "# keep one\n!keep.o\n",
    "d/\xe9\t": "",
    ".gitattributes": "d/* text eol=lf\n",
  });
  repo.sh(`mkdir -p empty new/empty built/in out/deep && touch new/a new/b.o built/in/c.o out/deep/z d/keep.o
    echo local >.git/info/exclude && echo '*.bak' >~/ignore && git config core.excludesFile '~/ignore'`);
  return repo;
}

test("ls-files lists entries, and untracked and ignored directories, from memory", () => {
  const repo = withOthers();
  repo.sh(
    "git update-index --assume-unchanged top && git update-index --skip-worktree d/same && touch k.o && git add -f k.o",
  );
  const entries = ["", " -s", " -v", " -tm -c", " -ci --exclude-standard", " --error-unmatch d/f e"];
  for (const options of entries) expectFromMemory(repo, `ls-files${options}`);
  for (const line of ["ls-files -ts", "ls-files -z --full-name"]) expectFromMemory(repo, line, { cwd: "d" });
  for (const which of ["-o", "-oi"]) {
    for (const form of ["", " --directory", " --directory --no-empty-directory"])
      expect(expectFromMemory(repo, `ls-files ${which} --exclude-standard${form}`).stdout).not.toBe("");
  }
  expectFromMemory(repo, "ls-files -o -z .. --full-name", { cwd: "d" });
  expect(expectFromMemory(repo, "ls-files --error-unmatch nothing").status).toBe(1);
  expect(expectNarrowed(repo, "ls-files --error-unmatch nothing", { env: { LANGUAGE: "de" } }).status).toBe(1);
  expect(expectNarrowed(repo, "ls-files --error-unmatch top nothing")).toMatchObject({ status: 1, stdout: "top\n" });
});

test("check-ignore names the rule and its line", () => {
  const repo = withOthers();
  const paths = "x.o d/keep.o out/deep/z out/ local a.bak d/f new é.o";
  expect(expectFromMemory(repo, `check-ignore -vn ${paths}`).stdout).toContain("d/.gitignore:2:!keep.o\td/keep.o\n");
  expectFromMemory(repo, `check-ignore ${paths}`, { cwd: "d" });
  expect(expectFromMemory(repo, "check-ignore -q d/keep.o").status).toBe(1);
  expectFromMemory(repo, "check-ignore --stdin", { input: '"a\\tb.o"\nd/f\nlast.o' });
});

test("line ends, attributes and staged content come from Git on a narrowed index", () => {
  const repo = withOthers();
  repo.sh("rm .gitattributes");
  expect(expectNarrowed(repo, "ls-files --eol d").stdout).toContain("attr/text eol=lf");
  expect(expectNarrowed(repo, "check-attr --stdin eol", { input: "d/f\n" }).stdout).toBe("d/f: eol: lf\n");
  for (const line of ["show :0:e/staged", "cat-file -p :../e/staged"])
    expect(expectNarrowed(repo, line, { cwd: "d" }).stdout).toBe("staged\nmore\n");
  expectNarrowed(repo, "ls-files -o -x *.o -- d new");
});

test("ignored directories are left to Git below an ignored one that is tracked only outside the pathspecs", () => {
  const repo = workInProgress();
  repo.sh("mkdir d/new && echo 1 >d/new/f && echo d/ >.git/info/exclude");
  expectNarrowed(repo, "ls-files -oi --exclude-standard --directory d/new/");
  repo.sh("echo 1 >d/newer && git add -f d/newer");
  expect(expectNarrowed(repo, "ls-files -oi --exclude-standard --directory d/new/").stdout).toBe("d/new/\n");
});

test("a tracked file that has become a directory is ignored as a directory is", () => {
  const repo = workInProgress();
  repo.sh("rm top && mkdir top && echo top/ >.git/info/exclude");
  expect(expectFromMemory(repo, "ls-files -ci --exclude-standard").stdout).toBe("top\n");
});

test("Git's warning about a tracked ignore file that is a link comes with the first directory beside it", () => {
  const repo = served({ "d/.gitignore": "*.o\n", "d/f": "1\n" });
  repo.sh("ln -sf f d/.gitignore && git add -A");
  expect(expectFromMemory(repo, "status -s").stderr).toBe("");
  repo.sh("mkdir d/e && echo 1 >d/e/g && git add -A");
  expect(expectHandedOff(repo, "status -s -uall").stderr).toContain("d/.gitignore");
  repo.sh("rm d/.gitignore && : >d/.gitignore");
  expectFromMemory(repo, "status -s");
  repo.sh("tgit fsmonitor--daemon stop && tgit fsmonitor--daemon start && tgit status && ln -sf f d/.gitignore");
  expect(expectHandedOff(repo, "status -s -uall").stderr).toContain("d/.gitignore");
});

test("--error-unmatch lists as many of a path's lines as Git does", () => {
  const repo = workInProgress();
  const id = repo.git("rev-parse", ":top").trim();
  repo.sh(`printf '0 ${id} 0\\ttop\\n100644 ${id} 1\\ttop\\n100644 ${id} 3\\ttop\\n' | git update-index --index-info`);
  expect(repo.expectSameAsGit(["ls-files", "-s", "--error-unmatch", "top"]).stdout).toContain(" 1\ttop");
  expect(repo.expectSameAsGit(["ls-files", "-tcm", "--error-unmatch", "d/f"]).stdout).toContain("H d/f");
  expectFromMemory(repo, "ls-files --error-unmatch d/f d/deep");
});

test("a rule file that only the index has counts for ls-files unless it lies above the pathspecs", () => {
  const repo = served({ "a/.gitignore": "*.o\n", "a/.gitattributes": "* text\n", "a/b/f": "1\n" });
  repo.sh(`git update-index --skip-worktree a/.gitignore a/.gitattributes && rm a/.gitignore a/.gitattributes
    touch a/b/new.o && printf '1\\r\\n' >a/b/f && git add a/b/f && touch -t 202001010000 a/b/f`);
  expect(expectFromMemory(repo, "ls-files -om --exclude-standard").stdout).toBe("");
  expect(expectHandedOff(repo, "ls-files -o --exclude-standard a/b/").stdout).toBe("a/b/new.o\n");
  expect(expectHandedOff(repo, "ls-files -m a/b/").stdout).toBe("a/b/f\n");
});

test("a listing of ignored entries warns of an ignore file that is a link, even outside the pathspecs", () => {
  const repo = served({ "d/.gitignore": "", "d/f": "1\n", "e/f": "1\n" });
  repo.sh("ln -sf f d/.gitignore && git add -A && echo f >.git/info/exclude");
  expect(repo.expectSameAsGit("ls-files -ci --exclude-standard e".split(" "))).toMatchObject({
    stdout: "e/f\n",
    stderr: expect.stringContaining("d/.gitignore"),
  });
});
