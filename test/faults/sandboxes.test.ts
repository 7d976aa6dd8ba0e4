import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Sandbox, SCANNING, splitTrace } from "../support/sandbox.ts";

const OPEN = ["--ro-bind", "/", "/", "--dev", "/dev", "--unshare-pid", "--proc", "/proc", "--unshare-net"];
const HAS_BUBBLEWRAP = process.platform === "linux" && spawnSync("bwrap", [...OPEN, "true"]).status === 0;
const STATUS = ["status", "--porcelain"];

describe.skipIf(!HAS_BUBBLEWRAP)("a client in bubblewrap", () => {
  let repository, top, root;
  beforeAll(async () => {
    const sandbox = new Sandbox({ disposeWithTest: false });
    repository = sandbox.repository({ "d/f": "1\n", "d/g": "1\n", top: "1\n" });
    [top, root] = [repository.path, sandbox.root];
    repository.sh(`touch -d '1 hour ago' top d/*; git update-index --refresh; echo 22 >top; mkdir private; : >private/secret
      : >x.log; echo '*.log' >../ignore; echo other >../other; mkdir ../copy; cp -a . ../copy
      printf '[core]\\nexcludesFile = ${root}/ignore\\n' >../included; ln -s ${root}/included ../linked; : >../empty
      git config --global include.path ${root}/linked`);
    await repository.enable().untilWarm();
  });
  afterAll(() => repository.sandbox.dispose());

  /** Expects what Git alone prints in the same sandbox, and returns tgit's trace. */
  function inside(mounts, args = STATUS) {
    const run = (...line) =>
      repository.run("bwrap", [...OPEN, "--bind", root, root, ...mounts, ...line], { env: { TGIT_TRACE: "codes" } });
    return repository.askCaughtUp(() => {
      const ours = run("tgit", ...args);
      const { rest, ...traced } = splitTrace(ours.stderr);
      expect({ ...ours, stderr: rest }).toEqual(run("git", ...SCANNING, ...args));
      return traced;
    }).trace;
  }

  test.each([
    [STATUS],
    [["-C", "d", "status", "--ignored"]],
    [["ls-files", "-mo", "--exclude-standard"]],
    [["diff", "--name-status", "HEAD", "--", "top"]],
  ])("is answered where it sees the same files: %j", (args) => {
    for (const mounts of [[], ["--ro-bind", `${top}/.git`, `${top}/.git`]])
      expect(inside(mounts, args)).toBe("tgit: answered by the daemon\n");
  });

  test.each([
    ["a hidden directory", () => ["--tmpfs", `${top}/private`], "a part of the repository"],
    ["a replaced directory", () => ["--bind", `${root}/copy/private`, `${top}/d`], "a part of the repository"],
    ["a replaced file", () => ["--ro-bind", `${root}/other`, `${top}/d/f`], "a part of the repository"],
    ["a hidden file", () => ["--dev-bind", "/dev/null", `${top}/private/secret`], "a part of the repository"],
    ["a replaced config", () => ["--ro-bind", `${root}/copy/.git/config`, `${top}/.git/config`], "a part of the"],
    ["a hidden home", () => ["--tmpfs", `${root}/home`], "a config, ignore"],
    ["a replaced include", () => ["--ro-bind", `${root}/empty`, `${root}/included`], "a config, ignore"],
    ["a replaced ignore file", () => ["--ro-bind", `${root}/empty`, `${root}/ignore`], "a config, ignore"],
    ["a copy of the work tree", () => ["--bind", `${root}/copy`, top], "not at its own path"],
    ["another user id", () => ["--unshare-user", "--uid", "4321"], ""],
  ])("is left to Git with %s", (_, mounts, reason) => {
    const trace = inside(mounts());
    expect(trace).toMatch(/^tgit: handed to Git/);
    expect(trace).toContain(reason);
    expect(trace).not.toContain("secret");
  });

  test("has doctor say why", () => {
    inside(["--tmpfs", `${top}/private`]);
    expect(repository.run("tgit", ["doctor"]).stdout).toContain("a part of the repository is hidden or replaced");
  });

  test("has nothing written for it, and no path looked up", () => {
    const written = () => [repository.info().work.written, fs.statSync(repository.file(".git/index")).ino];
    repository.sh("touch d/g");
    const [before, readOnly] = [written(), ["--ro-bind", `${top}/.git`, `${top}/.git`]];
    expect(inside(readOnly)).toBe("tgit: answered by the daemon\n");
    for (const args of [
      ["add", "-n", "top"],
      ["diff", "top"],
      ["diff", "--", "top"],
      ["--git-dir=.git", ...STATUS],
    ])
      expect(inside(readOnly, args)).toMatch(/^tgit: handed to Git/);
    expect(written()).toEqual(before);
    expect(inside([])).toBe("tgit: handed to Git: the index has times to refresh\n");
  });
});
