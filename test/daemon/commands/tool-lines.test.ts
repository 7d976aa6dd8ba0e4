import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { expect, test } from "vitest";
import { fillIn, TOOL_LINES } from "../../../scripts/tool-lines.ts";
import { expectFromMemory, expectHandedOff, expectNarrowed, workInProgress } from "../../support/read-scenes.ts";

const HAS_STRACE = spawnSync("strace", ["-qq", "-o", "/dev/null", "true"]).status === 0;

test("the lines of real tools get a scanning Git's result, each by its way", () => {
  const repo = workInProgress().enable();
  for (const line of TOOL_LINES) {
    const { args, input } = fillIn(line, repo.path, "d/f");
    (line.way === "memory" ? expectFromMemory : expectNarrowed)(repo, args, { env: line.env, input });
  }
  expect(repo.info().handOffs).toEqual([]);
});

test.skipIf(!HAS_STRACE)("no process of the client opens, locks or replaces the index for any of them", () => {
  const repo = workInProgress().enable();
  const log = `${repo.sandbox.root}/calls`;
  const callsOf = (program, line) => {
    const { args, input } = fillIn(line, repo.path, "d/f");
    repo.run("strace", ["-f", "-qq", "-e", "trace=%file", "-o", log, program, ...args], { env: line.env, input });
    return fs.readFileSync(log, "latin1");
  };
  for (const line of TOOL_LINES) expect(callsOf("tgit", line), line.words).not.toContain(".git/index");
  expect(callsOf("git", TOOL_LINES[0])).toContain(".git/index");
});

test("harmless settings and variables cost no hand-off", () => {
  const repo = workInProgress();
  const settings = [
    "submodule.recurse=false",
    "gui.encoding=utf-8",
    "core.commitGraph=false",
    "my.tool",
    "diff.context=1",
  ];
  const env = { GIT_DIFF_OPTS: "-u1", GIT_INDEX_VERSION: "4", GIT_COMMIT_SHA: "abc", GIT_TRACE2: "0" };
  expectFromMemory(repo, [...settings.flatMap((setting) => ["-c", setting]), "status"], { env });
  // Git judges these itself, on a narrowed index.
  expect(expectNarrowed(repo, "-c diff.algorithm=junk diff --quiet").status).toBe(128);
  expect(expectNarrowed(repo, "-c core.abbrev=12 diff --raw").stdout).toMatch(/ [\da-f]{12} /);
});

test("--encoding is answered, as it has no say in a diff", () => {
  const repo = workInProgress();
  expectFromMemory(repo, "diff-files --encoding=UTF-8 --name-status");
  expectFromMemory(repo, "diff-index --encoding none --cached HEAD");
  expectFromMemory(repo, "diff --encoding=junk --raw HEAD");
  const { stdout } = expectNarrowed(repo, "diff-files --encoding=UTF-8 --root --patch-with-stat -C -M -- d/f");
  expect(stdout).toContain("+seven");
  expectNarrowed(repo, "diff-tree --root -p --encoding latin1 HEAD");
  expect(expectHandedOff(repo, "diff-files --encoding").status).not.toBe(0);
});

test("--end-of-options is answered, unless what follows is for Git to sort out", () => {
  const repo = workInProgress();
  repo.sh("git commit -qm two; touch ./-s ./--; echo more >>top; git add top");
  expect(expectFromMemory(repo, "status -s --end-of-options -s d --").stdout).toBe(" M d/f\n?? --\n?? -s\n");
  expect(expectFromMemory(repo, "ls-files -oc --end-of-options -s top").stdout).toBe("-s\ntop\n");
  for (const rest of ["", " HEAD", " HEAD d", " HEAD -- d", " d/f", " -- d/f"]) {
    expectFromMemory(repo, `diff --name-only --end-of-options${rest}`);
    expectNarrowed(repo, `diff --end-of-options${rest}`);
    expectNarrowed(repo, `diff --cached --end-of-options${rest.replace(/d(\/f)?$/, "top")}`);
  }
  expectNarrowed(repo, "diff-index -p --end-of-options HEAD~");
  const line = "diff-tree -r --name-only --no-commit-id -z --merge-base --end-of-options HEAD~ HEAD";
  expect(expectNarrowed(repo, line).stdout).toBe("e/staged\0");
  expectNarrowed(repo, "show --end-of-options :top");
  for (const rest of ["--end-of-options -s", "--end-of-options --cached", "d/f --end-of-options"])
    expectHandedOff(repo, `diff ${rest}`);
});

test("ls-files --recurse-submodules is answered until there is a submodule", () => {
  const repo = workInProgress();
  for (const rest of ["", " -z -t d e/staged", " -ci --exclude-standard", " *.o :(icase)D/F"])
    expectFromMemory(repo, `ls-files --recurse-submodules${rest}`);
  expectFromMemory(repo, "ls-files --recurse ../top :(icase)F", { cwd: "d" });
  expectNarrowed(repo, "ls-files --recurse-submodules --eol d/f");
  for (const option of ["-o", "-m", "-d", "-u", "-k", "--error-unmatch"])
    expect(expectHandedOff(repo, `ls-files --recurse-submodules ${option} top`).status).toBe(128);
  const { path } = repo.sandbox.repository({ inner: "" }, { name: "module" });
  repo.git("submodule", "add", "-q", path, "sub");
  expect(expectHandedOff(repo, "ls-files --recurse-submodules").stdout).toContain("sub/inner\n");
});

test("-c with the value that a key has by default is answered, unless the config or a submodule may have another", () => {
  const repo = workInProgress();
  repo.sh("git config --unset core.fileMode; chmod +x top; printf 'same\\r\\n' >d/same");
  const core =
    "autocrlf=false fileMode symlinks=1 ignoreCase=no ignoreStat=0 trustctime=true checkStat=default eol=native";
  const more = [
    "core.sparseCheckout=false",
    "core.sparseCheckoutCone=",
    "index.sparse=false",
    "core.useReplaceRefs=on",
  ];
  const options = [...core.split(" ").map((setting) => `core.${setting}`), ...more].flatMap((each) => ["-c", each]);
  expect(expectFromMemory(repo, [...options, "status", "-s"]).stdout).toContain(" M top");
  expectNarrowed(repo, [...options, "diff", "d/f", "top"]);
  for (const setting of ["fileMode=false", "autocrlf=input", "autocrlf=junk", "eol=crlf"])
    expect(expectHandedOff(repo, `-c core.${setting} status -s`).code).toBe("override");

  repo.sh("git config core.autocrlf input; git config core.fileMode off");
  expectFromMemory(repo, "--no-optional-locks -c core.fileMode=false status -s top");
  for (const setting of ["fileMode=true", "autocrlf=false"]) expectHandedOff(repo, `-c core.${setting} status -s`);
  repo.git("submodule", "add", "-q", repo.sandbox.repository({ inner: "" }, { name: "module" }).path, "sub");
  expect(expectHandedOff(repo, "-c core.trustctime=true status -s").code).toBe("override");
});
