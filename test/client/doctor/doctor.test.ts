import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { checkRescans } from "../../../client/doctor/rescans.ts";
import { findGit } from "../../../protocol/git/run-git.ts";
import { PACKAGE_ROOT } from "../../../protocol/installation.ts";
import { Sandbox } from "../../support/sandbox.ts";

const canUnshare = spawnSync("unshare", ["-Ur", "true"]).status === 0;

/** Also holds every report to the rule that the exit code follows the problems, and that each has a cure. */
function parseReport({ status, stdout, stderr }) {
  expect(stderr).toBe("");
  const report = JSON.parse(Buffer.from(stdout, "latin1").toString());
  const problems = report.findings.filter(({ level }) => level === "problem");
  expect([status, report.ok]).toEqual(problems.length > 0 ? [1, false] : [0, true]);
  expect(problems.filter(({ cure }) => !cure)).toEqual([]);
  const about = (wanted) =>
    report.findings
      .filter(({ check }) => check === wanted)
      .map(({ level, summary, cure = "" }) => `${level}: ${summary} ${cure}`)
      .join("\n");
  return { ...report, about };
}

const doctor = (repository, options) => parseReport(repository.run("tgit", ["doctor", "--json"], options));
const sample = () => new Sandbox().repository({ "folder/file": "" });
const endpointFile = ({ daemon }, ending) => daemon.socket.replace(/sock$/, ending);

test("a repository needs mending until it is enabled, and looking changes nothing", () => {
  const repository = sample();
  const listing = () => repository.sh("ls -lR --full-time .git");
  const before = listing();
  const { status, stdout } = repository.run("tgit", ["doctor"], { cwd: "folder" });
  expect(stdout).toMatch(/^problem +hook +tgit is not enabled.*\n +Run 'tgit enable'\.\n[^]*\n1 problem to mend\.\n$/m);
  expect([status, repository.sandbox.daemonPids(), listing()]).toEqual([1, [], before]);

  const report = doctor(repository.enable());
  expect(report).toMatchObject({ ok: true, worktree: repository.path, daemon: { pid: repository.info().pid } });
  expect(report.about("git")).toContain(/\d\S+/.exec(repository.git("version"))[0]);
  expect(report.about("launcher")).toMatch(/^ok: .*native/);
  expect(report.about("file-system")).toMatch(/^ok: /);
  expect(repository.tgit("doctor")).toMatch(/\nNothing needs mending\.\n$/);
});

test("a bare repository is a problem in a valid report", () => {
  const sandbox = new Sandbox();
  const bare = sandbox.repository({}, { init: ["--bare"] });
  expect(doctor(bare).about("repository")).toMatch(/^problem: .*bare repository/);
  expect(sandbox.run("tgit", ["doctor", "--jsno"])).toMatchObject({ status: 129, stdout: "" });
});

test("outside a repository, it says which git PATH leads to and whether tools reach tgit", () => {
  const sandbox = new Sandbox();
  const plain = doctor(sandbox);
  expect(plain).toMatchObject({ ok: true, worktree: null });
  expect(plain.about("path")).toContain(`'${findGit()}', so tools that run it do not reach tgit`);
  expect(plain.about("global")).toMatch(/^note: .*tgit enable --global/);

  const bin = `${sandbox.home}/bin`;
  sandbox.run("tgit", ["enable", "--global", "--link", bin]);
  expect(doctor(sandbox).about("path")).toContain(`export PATH='${bin}'`);
  const linked = doctor(sandbox.repository({ file: "" }), { env: { PATH: `${bin}:${sandbox.env.PATH}` } });
  expect(linked.ok).toBe(true);
  expect(linked.about("path")).toContain(`ok: PATH leads 'git' to '${bin}/git', which is tgit`);
  expect(linked.about("global")).toMatch(/^ok: .*10,000 files.*\nnote: .*left to Git: it has 1 of the 10000 files/);
});

test("an old Git is named", () => {
  const repository = sample();
  const { home, env } = repository.sandbox;
  const script = '#!/bin/sh\ntest "$1" = version && exec echo git version 2.30.2\nexec "$REAL_GIT" "$@"\n';
  fs.writeFileSync(`${home}/git`, script, { mode: 0o755 });
  const report = doctor(repository, { env: { PATH: `${home}:${env.PATH}`, REAL_GIT: findGit() } });
  expect(report.about("git")).toMatch(/^problem: Git 2\.30\.2.*too old/);
});

test("an installation without the native launcher is named", () => {
  const repository = sample();
  const copy = `${repository.sandbox.root}/package`;
  for (const name of ["package.json", "dist"])
    fs.cpSync(`${PACKAGE_ROOT}/${name}`, `${copy}/${name}`, { recursive: true });
  fs.writeFileSync(`${copy}/dist/bin/tgit`, '#!/usr/bin/env node\nimport("../cli.cjs");\n');
  const report = parseReport(repository.run(`${copy}/dist/bin/tgit`, ["doctor", "--json"]));
  expect(report.about("launcher")).toMatch(/^problem: .*Node script.*C compiler/);
});

test("each way to break the hook is named, and the cure works", () => {
  const repository = sample().enable();
  const faults = {
    "git config --unset core.fsmonitor": /^problem: core.fsmonitor is not set/,
    "git config core.fsmonitor '/gone/tgit fsmonitor--hook'": /^problem: .*another installation/,
    "git config core.fsmonitorHookVersion 1": /^problem: .*protocol 1/m,
    "git config extensions.worktreeConfig 1; git config --worktree core.fsmonitor no": /^problem: .*is "false"/,
  };
  for (const [fault, finding] of Object.entries(faults)) {
    repository.sh(fault);
    expect(doctor(repository).about("hook")).toMatch(finding);
  }
  expect(doctor(repository.enable()).ok).toBe(true);
  const env = { GIT_CONFIG_PARAMETERS: "'core.fsmonitor=false'", GIT_DIR: ".git" };
  const steered = doctor(repository, { env });
  expect(steered.about("hook")).toMatch(/^problem: .*GIT_CONFIG_\* variables/);
  expect(steered.about("repository")).toMatch(/^problem: GIT_DIR is set/);
});

test("a daemon that is frozen, was stalled, is stopped or has failed is told apart", () => {
  const repository = sample().enable();
  const healthy = doctor(repository);
  process.kill(healthy.daemon.pid, "SIGSTOP");
  expect(doctor(repository).about("daemon")).toMatch(`problem: The daemon (process ${healthy.daemon.pid}) does not`);

  process.kill(healthy.daemon.pid, "SIGCONT");
  fs.writeFileSync(endpointFile(healthy, "stalled"), "");
  expect(doctor(repository).about("daemon")).toMatch(/^note: A command timed out/m);

  repository.tgit("fsmonitor--daemon", "stop");
  expect(doctor(repository).about("daemon")).toMatch(/^note: No daemon is running; the next status starts one/);

  repository.git("config", "tgit.backend", "nonsense");
  expect(repository.run("tgit", ["enable"]).status).not.toBe(0);
  expect(doctor(repository).about("daemon")).toMatch(/^problem: .*the last one failed: .*nonsense/);

  repository.git("config", "--unset", "tgit.backend");
  repository.enable().tgit("fsmonitor--daemon", "stop");
  expect(doctor(repository).ok).toBe(true);
});

test("a runtime directory that others can enter is a problem", () => {
  const repository = sample().enable();
  fs.chmodSync(repository.sandbox.runtime, 0o755);
  expect(doctor(repository).about("daemon")).toMatch(/^problem: .*only you can enter/);
});

test("a backend that proves nothing is a problem", () => {
  const repository = sample();
  repository.git("config", "tgit.backend", "polling");
  expect(doctor(repository.enable()).about("daemon")).toMatch(/^problem: .*polling/m);
});

test("the daemon's hand-offs and rescans are listed with their reasons", () => {
  const repository = sample().enable();
  const { trace } = repository.expectSameAsGit(["status", "--no-such-option"]);
  const report = doctor(repository);
  const [, reason] = /handed to Git: (.+)/.exec(trace);
  expect(report.about("hand-offs")).toContain(`note: 1 hand-off of 'status' (option), the last just now: ${reason}`);
  expect(report.ok).toBe(true);

  repository.sh("rm -r .git/fsmonitor--daemon; : >.git/fsmonitor--daemon; for n in 1 2 3; do tgit status; done");
  const blocked = doctor(repository);
  expect(blocked.about("rescans")).toMatch(/^problem: \d+ rescans, the last just now: .*\(cookie-unwritable\)/m);
  expect(blocked.about("daemon")).toMatch(/^problem: .*cannot write a cookie.*\. Free space/m);
});

test("only a rescan that has a cure, repeats and is recent needs mending", () => {
  const now = Date.now();
  const incident = (reason, count, minutes) => ({
    reason,
    count,
    lastAt: new Date(now - minutes * 60_000).toISOString(),
  });
  const rescans = [
    incident("overflow", 3, 59),
    incident("overflow", 2, 0),
    incident("overflow", 9, 61),
    incident("foreign-token", 9, 0),
    incident("unheard-of", 9, 0),
  ];
  expect(checkRescans(rescans, now).map(({ level }) => level)).toEqual(["problem", "note", "note", "note", "note"]);
});

test("large unignored folders are named, with a line that ignores just that folder", () => {
  const repository = new Sandbox().repository({ "out/.keep": "", "web/app.js": "" });
  const fill = (folder, files) => {
    for (let at = 0; at < files; at++) {
      const file = path.join(repository.path, folder, String(at % 10), String(at));
      if (at < 10) fs.mkdirSync(path.dirname(file), { recursive: true });
      fs.linkSync(repository.file("out/.keep"), file);
    }
  };
  fill("web/[deps] \x1b[2J", 10_000);
  fill("out", 1000);
  fill("web/d", 999);

  const [huge, scattered, ...others] = doctor(repository).about("untracked").split("\n");
  expect(huge).toMatch(/^problem: 'web\/\[deps\] .*' holds 10,000 files/);
  expect(scattered).toMatch(/^note: 'out\/' holds 1,000 files.*add patterns/);
  expect(others).toEqual([]);
  expect(repository.run("tgit", ["doctor"]).stdout).toContain(String.raw`'web/[deps] \x1b[2J/'`);

  repository.write(".git/info/exclude", `${huge.split(".gitignore: ")[1]}\n/out/*/\n`);
  expect(doctor(repository).about("untracked")).toMatch(/^ok: .*\(999 untracked files/);
});

test.skipIf(!canUnshare)("a watch limit that is reached is named with its cure", () => {
  const folders = Array.from({ length: 60 }, (_, at) => [`folder-${at}/file`, ""]);
  const repository = new Sandbox().repository(Object.fromEntries(folders));
  const script = "echo 40 >/proc/sys/user/max_inotify_watches; tgit enable >/dev/null; tgit doctor --json";
  const report = parseReport(repository.run("unshare", ["-Ur", "sh", "-ec", script]));
  expect(report.about("watches")).toMatch(/^problem: Your programs use 40 .*the limit is 40\..*max_user_watches=/);
});

test("a FUSE mount is named as the cause", ({ skip }) => {
  const repository = sample();
  const mount = `${repository.sandbox.root}/mount`;
  fs.mkdirSync(mount);
  skip(spawnSync("bindfs", ["--no-allow-other", repository.path, mount]).status !== 0, "bindfs cannot mount here");
  try {
    expect(doctor(repository.sandbox, { cwd: mount }).about("file-system")).toMatch(/^problem: .*fuse.*local disk/);
    repository.git("config", "fsmonitor.allowRemote", "true");
    expect(doctor(repository.sandbox, { cwd: mount }).about("file-system")).toMatch(/^note: .*may miss/);
  } finally {
    spawnSync("fusermount", ["-uz", mount]);
  }
});
