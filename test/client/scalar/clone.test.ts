import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { enlistmentNameFor } from "../../../client/scalar/clone-target.ts";
import { lateBackend, withPatchedDaemon } from "../../support/patched-daemon.ts";
import { serveGit } from "./git-server.ts";
import { PEER_GIT, ScalarSandbox } from "./scalar-sandbox.ts";

const missingObjects = (clone) => clone.git("rev-list", "--objects", "--all", "--missing=print").match(/^\?/gm) ?? [];
const refs = (clone) => clone.git("for-each-ref", "--format=%(refname)").trim().split("\n");
const hasScript = spawnSync("script", ["--version"]).status === 0;

describe.for([
  { name: "the installed Git", git: undefined, skip: false },
  { name: "the Git in PEER_GIT", git: PEER_GIT, skip: !PEER_GIT },
])("with $name", ({ git, skip }) => {
  test.skipIf(skip).for([true, false])(
    "a clone is sparse, registered and warm, and stays right as its cone widens (server filters: %s)",
    async (filter) => {
      const sandbox = new ScalarSandbox({ git });
      sandbox.upstream({ filter });
      const server = await serveGit(sandbox);

      const result = await sandbox.scalar(["clone", server.url("upstream"), "my big project"]);
      const warning = filter ? "" : "warning: filtering not recognized by server, ignoring\n";
      expect(result).toMatchObject({ status: 0, stderr: warning });
      const clone = sandbox.open("my big project/src");
      expect(result.stdout).toContain(`The work tree is '${clone.path}'.\nIt is sparse`);
      expect(clone.expectAnswered(["status", "--porcelain", "-b"])).toBe("## main...origin/main\n");
      expect(fs.readdirSync(clone.path).sort()).toEqual([".git", "top.txt"]);
      expect(missingObjects(clone)).toHaveLength(filter ? 3 : 0);
      expect(sandbox.listed()).toEqual(["my big project/src"]);
      expect(sandbox.listed("maintenance.repo")).toEqual(["my big project/src"]);
      expect(fs.readFileSync(sandbox.crontab, "utf8")).toContain("maintenance run --schedule=hourly");

      const widened = await sandbox.start("git", ["sparse-checkout", "add", "lib"], { cwd: clone.path });
      expect(widened.status).toBe(0);
      expect(clone.expectStatus()).toBe("");
      clone.write("lib/deep/util.c", "edited\n");
      clone.write("lib/new.c");
      expect(clone.expectStatus()).toBe(" M lib/deep/util.c\n?? lib/new.c\n");
    },
  );
});

test("flags choose the branch, the layout, the files, the tags and the upkeep", async () => {
  const sandbox = new ScalarSandbox();
  const flags = ["-b", "topic", "--single-branch", "--full-clone", "--no-src", "--no-tags", "--no-maintenance"];
  await sandbox.expectQuiet(["clone", sandbox.upstream().path, "flat", ...flags]);

  const clone = sandbox.open("flat");
  expect(fs.readdirSync(clone.path).sort()).toEqual([".git", "app", "lib", "top.txt", "topic.txt"]);
  expect(refs(clone)).toEqual(["refs/heads/topic", "refs/remotes/origin/topic"]);
  expect(clone.git("config", "remote.origin.tagOpt")).toBe("--no-tags\n");
  expect([sandbox.listed(), sandbox.listed("maintenance.repo")]).toEqual([["flat"], []]);
  expect(fs.existsSync(sandbox.crontab)).toBe(false);
});

test("the last of two opposite flags counts, and the folder is named after a relative path", async () => {
  const sandbox = new ScalarSandbox();
  sandbox.upstream();
  fs.mkdirSync(`${sandbox.root}/work`);
  const flags = ["--no-src", "--src", "--single-branch", "--no-single-branch", "--full-clone", "--no-full-clone"];
  await sandbox.expectQuiet(["-C", "work", "clone", ...flags, "--no-tags", "--tags", "../upstream/.git"]);

  const clone = sandbox.open("work/upstream/src");
  expect(fs.readdirSync(clone.path).sort()).toEqual([".git", "top.txt"]);
  expect(refs(clone)).toEqual(expect.arrayContaining(["refs/remotes/origin/topic", "refs/tags/v1"]));
  expect(missingObjects(clone)).toHaveLength(3);
});

test.for([
  ["https://example.invalid/group/project.git/", "project"],
  ["git@example.invalid:project.git", "project"],
  ["/srv/my project/.git", "my project"],
  ["file:///srv/v1.2", "v1.2"],
])("the folder for %s is %s", ([url, name]) => {
  expect(enlistmentNameFor(url)).toBe(name);
});

test.for(["https://user:secret@example.invalid", "..", "/"])("%s gives no folder's name", (url) => {
  expect(() => enlistmentNameFor(url)).toThrow("cannot tell a folder's name");
});

test("a server that forbids the filter gives a full clone, here of SHA-256 objects at a tag", async () => {
  const sandbox = new ScalarSandbox();
  sandbox.upstream({ init: ["--object-format=sha256"] }).git("config", "uploadpackfilter.blob:none.allow", "false");
  const server = await serveGit(sandbox);
  await sandbox.expectQuiet(["clone", "--branch=v1", server.url("upstream"), "whole"]);

  const clone = sandbox.open("whole/src");
  expect(missingObjects(clone)).toEqual([]);
  expect(clone.expectAnswered(["status", "--porcelain", "-b"])).toBe("## HEAD (no branch)\n");
});

test("an empty repository can be cloned, into an empty folder, with no scheduler", async () => {
  const sandbox = new ScalarSandbox();
  sandbox.repository({}, { name: "empty", init: ["--bare"] });
  fs.mkdirSync(`${sandbox.root}/new`);
  const env = { GIT_TEST_MAINT_SCHEDULER: "crontab:false" };
  const { status, stderr } = await sandbox.scalar(["clone", "empty", "new"], { env });

  expect(stderr).toMatch(/^warning: could not toggle maintenance: .+tgit scalar run all/m);
  expect([status, sandbox.listed()]).toEqual([0, ["new/src"]]);
  sandbox.open("new/src").write("first");
  expect(sandbox.open("new/src").expectStatus()).toBe("?? first\n");
});

test.skipIf(!hasScript)("a terminal shows the progress of both downloads", async () => {
  const sandbox = new ScalarSandbox();
  sandbox.upstream();
  const args = ["-qec", "tgit scalar clone upstream shown", "/dev/null"];
  const { status, stdout } = await sandbox.start("script", args, { env: { GIT_PROGRESS_DELAY: "0" } });
  expect(stdout.match(/Enumerating objects: \d+, done/g)).toHaveLength(2);
  expect(status).toBe(0);
});

const CLONES = Number(process.env.TGIT_TEST_CLONES ?? 2);

test(`${CLONES} clones in a row end warm though the backend starts late`, { timeout: CLONES * 60_000 }, async () => {
  const sandbox = new ScalarSandbox();
  sandbox.upstream();
  const server = await serveGit(sandbox);
  for (let round = 0; round < CLONES; round++) {
    // Each delay meets the steps that follow the daemon's start at another point.
    const command = withPatchedDaemon(sandbox, lateBackend(100 + ((round * 370) % 1000)));
    await sandbox.expectQuiet(["clone", server.url("upstream"), `clone ${round}`], { command });
    const clone = sandbox.open(`clone ${round}/src`);
    clone.write("top.txt", `round ${round}\n`);
    expect(clone.expectStatus()).toBe(" M top.txt\n");
  }
  expect([sandbox.listed().length, sandbox.daemonPids().length]).toEqual([CLONES, CLONES]);
});
