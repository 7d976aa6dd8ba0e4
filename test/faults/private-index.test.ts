import { expect, test } from "vitest";
import { expectHandedOff, expectNarrowed, SETTLE, workInProgress } from "../support/read-scenes.ts";
import { useClients } from "../support/installations.ts";
import { beforeNarrowedGit } from "../support/before-narrowed-git.ts";
import { Sandbox } from "../support/sandbox.ts";

const linux = process.platform === "linux";
const CLIENTS = useClients("native", "node");
const MOVES = {
  "a commit": "echo more >>quiet/er/i && git commit -qm next quiet/er/i",
  "a commit on a packed branch": "echo more >>quiet/er/i && git commit -qm next quiet/er/i && git pack-refs --all",
  "a detached HEAD": "git checkout -q --detach && echo more >>quiet/er/i && git commit -qm next quiet/er/i",
};

test.for(CLIENTS)("status and describe show nothing that Git made of a HEAD that moved ($name)", ({ command }) => {
  const sandbox = new Sandbox();
  const window = beforeNarrowedGit(sandbox);
  const repo = workInProgress({}, { sandbox });
  const ask = (...args) => repo.run(command, args, { env: { TGIT_TRACE: "1" } });
  for (const [name, move] of Object.entries(MOVES)) {
    window.once(move);
    const { stdout, stderr } = ask("status", "-v");
    expect(stdout, name).toBe(repo.git("status", "-v"));
    expect(stderr, name).toContain("HEAD moved");
    expect(ask("status", "-v")).toMatchObject({ stdout, stderr: "tgit: ran Git on a narrowed index\n" });
  }
  repo.sh("git commit -qam clean && git tag -am tag v1");
  window.once("git checkout -q HEAD~2", "git checkout -q -");
  const { stdout, stderr } = ask("describe", "--always", "--dirty");
  expect([stdout, stderr]).toEqual([expect.not.stringContaining("dirty"), expect.stringContaining("HEAD moved")]);
});

test("diff-tree shows the commit that its entries were chosen for, although HEAD has moved", () => {
  const sandbox = new Sandbox();
  const window = beforeNarrowedGit(sandbox);
  const repo = workInProgress({}, { sandbox });
  const args = ["diff-tree", "--root", "-p", "HEAD"];
  const before = repo.git(...args);
  window.once(MOVES["a commit"]);
  const result = repo.run("tgit", args, { env: { TGIT_TRACE: "1" } });
  expect(result).toMatchObject({ stdout: before, stderr: "tgit: ran Git on a narrowed index\n" });
  expect(repo.git(...args)).not.toBe(before);
});

test.skipIf(!linux).for(CLIENTS)(
  "output that is held back has the terminal's colours and width ($name)",
  ({ command }) => {
    const repo = workInProgress();
    repo.sh("git config column.ui auto && git config color.pager false && touch $(seq -f new-file-%g 20)");
    const onTerminal = (program) =>
      repo.run("script", ["-qec", `stty cols 50; ${program} status -v`, "/dev/null"], { env: { TERM: "xterm" } })
        .stdout;
    const expected = onTerminal("git");
    expect(expected).toMatch(/\x1b\[31mnew-file-1 .*new-file/);
    expect(onTerminal(`TGIT_TRACE=1 ${command}`)).toBe(`tgit: ran Git on a narrowed index\r\n${expected}`);
  },
);

test("in a partial clone Git runs narrowed only where it has nothing to fetch", () => {
  const sandbox = new Sandbox();
  const origin = sandbox.repository({ top: "1\n", "d/f": "f\n" }, { name: "origin" });
  origin.sh("for n in 2 3 4 5; do echo $n >top; git commit -qam $n; done; git config uploadpack.allowFilter true");
  origin.git("clone", "-q", "--filter=blob:none", `file://${origin.path}`, "../clone");
  const repo = sandbox.open("clone");
  // Every fetch ends with a `gc` that prunes at once.
  repo.sh("git config gc.auto 1; git config gc.autoPackLimit 1; git config gc.autoDetach false");
  repo.sh("git config gc.pruneExpire now; git config maintenance.auto true; git config maintenance.strategy gc");
  repo.sh(`echo precious >d/g && git add d/g && ${SETTLE} && echo 6 >top`);
  repo.enable();
  for (const line of ["diff", "diff HEAD", "status -v", "show :d/g", "check-attr -a top"]) expectNarrowed(repo, line);
  for (const line of ["diff HEAD~ -- top", "diff-tree -p HEAD~2"]) {
    const { stderr } = repo.run("tgit", line.split(" "), { env: { TGIT_TRACE: "1" } });
    expect(stderr).toContain("may have to fetch");
    expect(repo.git("show", ":d/g")).toBe("precious\n");
  }
  expectNarrowed(repo, "diff HEAD~ -- top");
  repo.git("update-index", "--cacheinfo", `100644,${repo.git("rev-parse", "HEAD~4:top").trim()},top`);
  expect(repo.run("tgit", ["diff"], { env: { TGIT_TRACE: "1" } }).stderr).toContain("may have to fetch");
});

test("a driver for a path that only a commit has sees the real index, and so does a filter", () => {
  const repo = workInProgress({ ".gitattributes": "gone diff=mine filter=mine\n", "d/gone": "gone\n" });
  repo.sh("git rm -q d/gone && git commit -qm gone d/gone && git config diff.mine.textconv 'git ls-files; cat'");
  const [line, input] = ["diff-tree --stdin -p --textconv -- d/gone", repo.git("rev-parse", "HEAD")];
  expect(expectNarrowed(repo, line, { input }).stdout).toContain("-quiet/h");
  repo.git("config", "filter.mine.smudge", "git ls-files -s");
  expect(expectHandedOff(repo, line, { input }).stdout).toContain("\tquiet/h");
  repo.git("config", "filter.mine.clean", "echo cleaned >&2; cat");
  expect(expectNarrowed(repo, "diff-tree -p HEAD")).toMatchObject({
    stdout: expect.stringContaining("-gone"),
    stderr: "",
  });
});

test("a program that is not known to be shielded means a hand-off", () => {
  const repo = workInProgress({ ".gitattributes": "f diff=mine\n" });
  repo.git("config", "pretty.signed", "%G?");
  for (const format of ["%G?", "%+GS", "%(describe)", "signed"])
    expectHandedOff(repo, `diff-tree --format=${format} HEAD`);
  expectNarrowed(repo, "diff-tree --format=%s HEAD");
  expectHandedOff(repo, "-c diff.mine.notYetInvented=program diff");
  expectNarrowed(repo, "-c diff.other.notYetInvented=program -c diff.other.textconv=no-such-program diff");
  expectHandedOff(repo, "-c man.viewer=mine -c man.mine.cmd=true check-attr --help");
});

test("Git LFS is trusted with the private index only while it runs no program of the user's", () => {
  const repo = workInProgress({ ".gitattributes": "f filter=lfs\n" });
  repo.write("../bin/git-lfs", "#!/bin/sh\ncat\n");
  repo.sh("chmod +x ../bin/git-lfs && git config filter.lfs.clean 'git-lfs clean -- %f'");
  const env = { PATH: `${repo.sandbox.root}/bin:${repo.sandbox.env.PATH}` };
  expectNarrowed(repo, "diff", { env });
  repo.git("config", "lfs.extension.mine.clean", "git ls-files");
  expectHandedOff(repo, "diff", { env });
});

test.skipIf(!linux)("a driver of this repository stays out of a submodule that only a commit has", () => {
  const repo = workInProgress();
  repo.sandbox.repository({ inner: "plain\n" }, { name: "inner" });
  repo.sh("git submodule -q add ../inner sub && git commit -qm sub && git rm -q --cached sub");
  repo.git("config", "diff.default.textconv", "echo converted; true");
  expect(expectNarrowed(repo, "diff --cached --submodule=diff -- sub").stdout).toContain("-plain");
});
