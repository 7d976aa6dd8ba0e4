import fs from "node:fs";
import { expect, test } from "vitest";
import { SCANNING, Sandbox, splitTrace } from "../../support/sandbox.ts";
import { FILES, messy, served, words } from "../../support/status-scenes.ts";

/** Runs both on the same index, expects the same output and entries, and puts the index back. */
function expectSameAdd(repo, line, { cwd = ".", answered = true } = {}) {
  repo.sh("cp -p .git/index ../index");
  const play = (command, args, env) => {
    const result = repo.run(command, [...args, ...words(line)], { cwd, env });
    const entries = repo.git("ls-files", "--stage", "-v");
    repo.sh("cp -p ../index .git/index.new && mv .git/index.new .git/index");
    return { ...result, entries };
  };
  const expected = play("git", SCANNING, {});
  const { trace } = repo.askCaughtUp(() => {
    const actual = play("tgit", [], { TGIT_TRACE: "codes" });
    const traced = splitTrace(actual.stderr);
    expect({ ...actual, stderr: traced.rest }, line).toEqual(expected);
    return traced;
  });
  expect(trace, line).toMatch(answered ? /answered by the daemon|as the daemon planned/ : /handed to Git/);
  return expected;
}

test("add stages and prints what Git does", () => {
  const repo = messy();
  for (const cwd of [".", "dir"]) {
    for (const line of [
      "add -A",
      "add -uv",
      "add .",
      "add -n .",
      "add --ignore-errors -Av",
      "add --verbose *.txt",
      "add -v -A :!*.txt",
      "--literal-pathspecs add -Av",
    ]) {
      expectSameAdd(repo, line, { cwd });
    }
  }
  expect(expectSameAdd(repo, "-C dir add -v a.txt").stdout).toBe("add 'dir/a.txt'\n");
});

test("ignored paths, unmatched pathspecs and embedded repositories get Git's own words", () => {
  const repo = messy();
  expect(expectSameAdd(repo, "add dir/run.log fresh").stderr).toContain("ignored by one of your .gitignore");
  expect(expectSameAdd(repo, "add out").status).toBe(1);
  expect(expectSameAdd(repo, "add dir missing").stderr).toContain("did not match any files");
  repo.sandbox.repository(FILES, { name: "repo/embedded" });
  expect(expectSameAdd(repo, "add -A").stderr).toContain("adding embedded git repository");
});

test("a tracked file in an ignored directory is staged along with new ones", () => {
  const repo = messy();
  repo.sh("git add -f out/deep/z && echo 2 >out/deep/z && touch out/deep/not-this");
  expect(expectSameAdd(repo, "add -Av").stdout).toContain("add 'out/deep/z'");
});

test("an ignored link in the place of a tracked directory is not staged", () => {
  const repo = messy();
  repo.sh("rm -r dir/sub && ln -s ../other dir/sub && echo sub >>.gitignore");
  expect(expectSameAdd(repo, "add -Av", { answered: false }).stdout).not.toContain("add 'dir/sub'");
});

test("an ignored file in the place of a tracked directory draws no complaint", () => {
  const repo = messy();
  repo.sh("rm -r dir/sub && touch dir/sub && printf 'sub\\n!*/\\n' >>.gitignore");
  expect(expectSameAdd(repo, "add -Av").stdout).toContain("remove 'dir/sub/b.txt'");
});

test("an exclusion outside the directory of the other pathspecs means what it means to Git", () => {
  expectSameAdd(messy(), "add -v dir/* :!*.o", { answered: false });
});

test("paths outside the sparse cone are left alone, with Git's advice", () => {
  const repo = served();
  repo.sh("git sparse-checkout set --cone dir && mkdir other && echo 2 | tee other/c.txt other/new >dir/a.txt");
  expect(expectSameAdd(repo, "add -A").stderr).toContain("outside of your sparse-checkout");
  for (const line of ["add -u", "add other/c.txt", "add dir"]) expectSameAdd(repo, line);
});

test("a held index.lock, and other modes, go to Git", () => {
  const repo = messy();
  for (const line of ["add -N fresh", "add -f out", "add"]) expectSameAdd(repo, line, { answered: false });
  repo.sh("git add -A && touch .git/index.lock");
  expect(expectSameAdd(repo, "add -A", { answered: false }).status).toBe(128);
});

test("Git is given only the paths that need staging, and is not run when there are none", () => {
  const repo = served();
  repo.sh(
    "git config --global trace2.normalTarget ~/trace && find . -name '*.txt' | xargs touch -t 202001010000 && git add -A",
  );
  const gitAdds = (args) => {
    fs.writeFileSync(repo.file("../home/trace"), "");
    repo.tgit(...args);
    return fs.readFileSync(repo.file("../home/trace"), "utf8").match(/(?<= start \S+ )add .*/g);
  };
  expect(gitAdds(["add", "-A"])).toBeNull();
  repo.write("dir/a.txt", "edited\n");
  expect(gitAdds(["add", "-A"])).toEqual(["add --update -- ':(top,literal)dir/a.txt'"]);
});

test("thousands of new files are staged by their directories", () => {
  const repo = served();
  for (let n = 0; n < 3000; n++) repo.write(`many/${n % 3}/a-file-with-a-long-name-${n}`, "");
  expect(expectSameAdd(repo, "add -Av").stdout.split("\n")).toHaveLength(3001);
});

test("Git's token and untracked cache survive in the index", () => {
  const repo = new Sandbox().repository(FILES).enable();
  repo.write("new");
  repo.tgit("add", "-A");
  const index = fs.readFileSync(repo.file(".git/index"), "latin1");
  for (const extension of ["FSMN", "UNTR"]) expect(index).toContain(extension);
  expect(repo.expectStatus()).toBe("A  new\n");
});

test("a file in a directory's place is added without naming what the directory held", () => {
  const repo = served({ "a/b/c": "1\n" });
  repo.sh("rm -r a/b && echo 1 >a/b");
  expect(expectSameAdd(repo, "add -v :(glob)**/b", { answered: false }).stdout).toBe("add 'a/b'\n");
  expect(expectSameAdd(repo, "add -v a").stdout).toBe("remove 'a/b/c'\nadd 'a/b'\n");
});
