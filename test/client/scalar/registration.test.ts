import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { hasTrait } from "../../support/git-traits.ts";
import { PEER_GIT, ScalarSandbox } from "./scalar-sandbox.ts";

const localSettings = (repository) => repository.git("config", "--local", "--list").trim().split("\n");

test("register finds the enlistment from its root or a folder inside, and lists it once", async () => {
  const sandbox = new ScalarSandbox();
  const repository = sandbox.repository({ "deep/file": "1\n" }, { name: "it's $(here)/src" });
  const other = sandbox.repository({}, { name: "other" });

  await sandbox.expectQuiet(["register", "it's $(here)"], { env: { GIT_DIR: `${other.path}/.git` } });
  await sandbox.expectQuiet(["register"], { cwd: `${repository.path}/deep` });

  expect(await sandbox.expectQuiet(["list"])).toBe(`${repository.path}\n`);
  expect(localSettings(repository).filter((line) => line.startsWith("log."))).toHaveLength(1);
  expect(localSettings(other)).not.toContain("gc.auto=0");
  repository.write("deep/file", "2\n");
  expect(repository.expectStatus()).toBe(" M deep/file\n");
});

test("a work tree that has a repository named src is itself the enlistment", async () => {
  const sandbox = new ScalarSandbox();
  sandbox.repository({}, { name: "outer" });
  sandbox.repository({}, { name: "outer/src" });
  await sandbox.expectQuiet(["register", "outer"]);
  expect(sandbox.listed()).toEqual(["outer"]);
});

test("a value from any scope stays, and only keys that Git knows are written", async () => {
  const sandbox = new ScalarSandbox();
  const repository = sandbox.repository();
  repository.sh(`git config index.version 3; git config --global core.autocrlf input; git config core.splitIndex true
    git config include.path more; git config -f .git/more merge.stat true; git config core.untrackedCache false`);
  await sandbox.expectQuiet(["-C", "repo", "-c", "status.aheadBehind=it's", "register"]);

  const settings = localSettings(repository);
  const kept = ["index.version=3", "core.untrackedcache=false"];
  expect(settings).toEqual(expect.arrayContaining([...kept, "fetch.unpacklimit=1", "gui.gcwarning=false"]));
  expect(settings.join("\n")).not.toMatch(/core.autocrlf|merge.stat|status.aheadbehind|index.skiphash/);
  expect(settings.includes("pack.usepathwalk=true")).toBe(repository.git("help", "-c").includes("pack.usePathWalk"));
});

test("a monitor that the user chose for the repository stays, with a warning", async () => {
  const sandbox = new ScalarSandbox();
  const repository = sandbox.repository();
  repository.git("config", "core.fsmonitor", "false");
  const { status, stderr } = await sandbox.scalar(["register", "repo"]);

  expect(stderr).toMatch(/^warning: .* keeps its core.fsmonitor of 'false'; 'tgit enable' replaces it\n$/);
  expect([status, sandbox.listed(), sandbox.daemonPids()]).toEqual([0, ["repo"], []]);
  expect(repository.git("config", "core.fsmonitor")).toBe("false\n");
});

test.skipIf(!PEER_GIT)(
  "Git's scalar writes the same settings, and each tool sees the other's enlistments",
  async () => {
    const sandbox = new ScalarSandbox({ git: PEER_GIT });
    const scalar = (...args) => sandbox.run(path.join(path.dirname(PEER_GIT), "scalar"), args);
    const [ours, theirs] = ["ours/src", "theirs/src"].map((name) => sandbox.repository({}, { name }));
    await sandbox.expectQuiet(["register", "ours"]);
    expect(scalar("register", "theirs").status).toBe(0);
    theirs.run("git", ["fsmonitor--daemon", "stop"]);

    const apartFromMonitor = (repository) => localSettings(repository).filter((line) => !/^core.fsmonitor/.test(line));
    expect(apartFromMonitor(ours).sort()).toEqual(apartFromMonitor(theirs).sort());
    expect(scalar("list").stdout).toBe(`${ours.path}\n${theirs.path}\n`);
    await sandbox.expectQuiet(["reconfigure", "--all"]);
    expect(theirs.expectStatus()).toBe("");
    await sandbox.expectQuiet(["delete", "theirs"]);
    expect(scalar("delete", "ours").status).toBe(0);
    expect(sandbox.listed()).toEqual([]);
  },
);

test("what is not a work tree is refused by name", async () => {
  const sandbox = new ScalarSandbox();
  sandbox.repository({}, { name: "bare/src", init: ["--bare"] });
  const repository = sandbox.repository({ "deep/file": "" });

  for (const target of ["bare", "bare/src", "repo/.git"]) {
    await sandbox.expectRefused(["register", target], /Scalar enlistments require a worktree/);
  }
  await sandbox.expectRefused(["register", "home"], /not a git repository/);
  await sandbox.expectRefused(["register", "repo/deep/file"], /is not a directory/);
  await sandbox.expectRefused(["run", "config", "missing"], /missing' does not exist/);
  await sandbox.expectRefused(["-C", "missing", "list"], /could not change to 'missing'/);
  const env = { GIT_CEILING_DIRECTORIES: repository.path };
  await sandbox.expectRefused(["register", "repo/deep"], /not a git repository/, { env });
  sandbox.expectNothingRegistered();
});

test.for([".gitconfig", "../repo/.git/config"])("register lists nothing while %s is locked", async (file) => {
  const sandbox = new ScalarSandbox();
  sandbox.repository();
  fs.writeFileSync(path.join(sandbox.home, `${file}.lock`), "");
  const { status, stderr } = await sandbox.scalar(["register", "repo"]);
  expect({ status, stderr }).toEqual({ status: 128, stderr: expect.stringContaining("could not lock config file") });
  sandbox.expectNothingRegistered();
});

test("a mistake in usage exits 129", async () => {
  const sandbox = new ScalarSandbox();
  const mistakes = ["", "-h", "delete", "list x", "run x", "reconfigure -a x", "reconfigure --maintenance=x", "-c x"];
  for (const line of mistakes) expect((await sandbox.scalar(line.match(/\S+/g) ?? [])).status, line).toBe(129);
});

test("unregister works on a repository that is gone, and never on the one around it", async () => {
  const sandbox = new ScalarSandbox();
  for (const name of ["outer", "outer/inner/src"]) {
    sandbox.repository({}, { name });
    await sandbox.expectQuiet(["register", name]);
  }
  fs.rmSync(`${sandbox.root}/outer/inner/src`, { recursive: true });

  await sandbox.expectQuiet(["unregister", "outer/inner"]);
  const again = await sandbox.scalar(["unregister", "outer/inner"]);
  expect(again).toMatchObject({ status: 0, stderr: expect.stringContaining("is not a registered enlistment") });
  expect([sandbox.listed(), sandbox.listed("maintenance.repo")]).toEqual([["outer"], ["outer"]]);

  await sandbox.expectQuiet(["-C", "outer/inner", "unregister"]);
  expect([sandbox.listed(), sandbox.listed("maintenance.repo")]).toEqual([[], []]);
});

test("reconfigure keeps, disables or enables maintenance", async () => {
  const sandbox = new ScalarSandbox();
  sandbox.repository();
  const steps = [
    [["register", "--no-maintenance"], []],
    [["reconfigure"], ["repo"]],
    [["reconfigure", "--maintenance=keep"], ["repo"]],
    [["reconfigure", "--maintenance", "disable"], []],
  ];
  for (const [args, maintained] of steps) {
    await sandbox.expectQuiet([...args, "repo"]);
    expect(sandbox.listed("maintenance.repo"), args.join(" ")).toEqual(maintained);
  }
});

test("reconfigure repairs a moved enlistment and a lost hook, and --all goes on past a broken one", async () => {
  const sandbox = new ScalarSandbox();
  for (const name of ["broken", "before", "unhooked"]) {
    sandbox.repository({ file: "1\n" }, { name });
    await sandbox.expectQuiet(["register", name]);
  }
  fs.rmSync(`${sandbox.root}/broken/.git`, { recursive: true });
  fs.renameSync(`${sandbox.root}/before`, `${sandbox.root}/after`);
  const [moved, unhooked] = [sandbox.open("after"), sandbox.open("unhooked")];
  unhooked.sh("git config core.fsmonitor '/removed/tgit fsmonitor--hook'; git config --unset merge.stat");

  await sandbox.expectQuiet(["reconfigure", "after"]);
  const { status, stderr } = await sandbox.scalar(["reconfigure", "--all"]);

  expect(stderr).toMatch(/^warning: could not reconfigure '.*broken': .*\nwarning: removed stale .*before'\n$/);
  expect([status, sandbox.listed()]).toEqual([1, ["broken", "unhooked", "after"]]);
  expect(sandbox.listed("maintenance.repo")).not.toContain("before");
  expect(localSettings(unhooked)).toContain("merge.stat=false");
  for (const repository of [moved, unhooked]) {
    repository.write("file", "2\n");
    expect(repository.expectStatus()).toBe(" M file\n");
  }
});

test("run does the named task, or all of them, and fails as Git does", async () => {
  const sandbox = new ScalarSandbox();
  sandbox.run("git", ["clone", "-q", "--no-local", sandbox.upstream().path, "repo"]);
  const repository = sandbox.open("repo");
  const done = () => ({
    graph: sandbox.exists("repo/.git/objects/info/commit-graphs"),
    prefetched: repository.git("for-each-ref", "refs/prefetch") !== "",
    indexed: sandbox.exists("repo/.git/objects/pack/multi-pack-index"),
    configured: localSettings(repository).includes("merge.stat=false"),
  });

  await sandbox.expectQuiet(["run", "commit-graph", "repo"]);
  expect(done()).toEqual({ graph: true, prefetched: false, indexed: false, configured: false });
  expect((await sandbox.scalar(["run", "all", "repo"])).status).toBe(0);
  expect(done()).toEqual({ graph: true, prefetched: true, indexed: true, configured: true });
  expect(fs.existsSync(sandbox.crontab)).toBe(false);

  repository.git("remote", "set-url", "origin", `${sandbox.root}/nowhere`);
  expect((await sandbox.scalar(["run", "fetch", "repo"])).status).toBe(1);
});

test("diagnose writes Git's archive and the doctor's report beside the work tree", async () => {
  const sandbox = new ScalarSandbox();
  const repository = sandbox.repository({ file: "" }, { name: "100%d/src" }).enable();
  const { status, stderr } = await sandbox.scalar(["diagnose"], { cwd: repository.path });

  const [report, archive] = stderr.match(/[^']*\/100%d\/\.scalarDiagnostics\/[^']*/g).reverse();
  const fromGit = archive ? fs.readFileSync(archive, "latin1") : stderr;
  expect(fromGit).toMatch(hasTrait(sandbox, "diagnoseCommand") ? /^PK.*diagnostics\.log/s : /^warning: .* left out/);
  expect(JSON.parse(fs.readFileSync(report, "utf8")).worktree).toBe(repository.path);
  expect([status, repository.expectStatus()]).toEqual([0, ""]);
});
