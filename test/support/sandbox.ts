import { spawn, spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { expect, onTestFinished } from "vitest";
import { TGIT_COMMAND, VERSION } from "../../protocol/installation.ts";
import { encodeRequest } from "../../protocol/wire/messages.ts";
import { encodeMessage } from "../../protocol/wire/pkt-line.ts";

/** Short, because a socket's path must be. */
const SCRATCH = process.env.TGIT_TEST_DIR ?? (process.platform === "win32" ? os.tmpdir() : "/tmp");

/** What makes Git look at every file: the oracle for all answers. */
export const SCANNING = ["-c", "core.fsmonitor=false", "-c", "core.untrackedCache=false", "--no-optional-locks"];

/** Only there to end a hang, a little before the test's own limit: on a busy machine, seconds of work take a minute. */
const HANG_MS = 100_000;

/** The hand-offs of a daemon that still works on earlier changes. */
export const BEHIND = ["busy", "stalled"];

/** Sends its input to each socket, and ends once all have replied or hung up. */
const CALLER = `
  const request = require("node:fs").readFileSync(0);
  for (const address of process.argv.slice(1)) {
    const connection = require("node:net").connect(address).on("error", () => {});
    connection.on("data", () => connection.destroy()).write(request);
  }`;

/** Polls for something that sends no event, such as the end of a detached process. */
export async function until(condition, what = "a condition") {
  const deadline = Date.now() + HANG_MS;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}

export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    // A daemon that nobody reaps stays a zombie. It keeps its socket until its last thread has gone.
    return (
      process.platform !== "linux" ||
      !/^State:\tZ.*^Threads:\t1$/ms.test(fs.readFileSync(`/proc/${pid}/status`, "latin1"))
    );
  } catch {
    return false;
  }
}

/** A throw-away HOME and runtime directory. Its daemons and files go when the test ends. */
export class Sandbox {
  root = fs.realpathSync.native(fs.mkdtempSync(path.join(SCRATCH, "tg")));
  home = path.join(this.root, "home");
  runtime = path.join(this.root, "run");
  env = {
    PATH: `${path.dirname(TGIT_COMMAND)}${path.delimiter}${process.env.PATH}`,
    HOME: this.home,
    LANG: "C.UTF-8",
    TGIT_RUNTIME_DIR: this.runtime,
    GIT_CONFIG_NOSYSTEM: "1",
  };

  constructor({ disposeWithTest = true } = {}) {
    fs.mkdirSync(this.home);
    fs.writeFileSync(
      path.join(this.home, ".gitconfig"),
      "[user]\nname = tgit tests\nemail = tests@example.invalid\n[init]\ndefaultBranch = main\n" +
        '[protocol "file"]\nallow = always\n[gc]\nauto = 0\n[maintenance]\nauto = false\n',
    );
    if (disposeWithTest) onTestFinished(() => this.dispose());
  }

  /** Output is latin1, one character per byte. `env` adds to the sandbox's. */
  run(command, args, { cwd = this.root, env = {}, input = "" } = {}) {
    const options = { cwd, env: { ...this.env, ...env }, input, timeout: 60_000, maxBuffer: 1 << 30 };
    const { status, signal, stdout, stderr, error } = spawnSync(command, args, options);
    if (error) throw error;
    return { status, signal, stdout: stdout.toString("latin1"), stderr: stderr.toString("latin1") };
  }

  /** As `run`, without blocking. The promise has the process as `child`. */
  start(command, args, { cwd = this.root, env = {} } = {}) {
    const child = spawn(command, args, { cwd, env: { ...this.env, ...env } });
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"])
      child[name].setEncoding("latin1").on("data", (text) => (output[name] += text));
    const done = new Promise((resolve, reject) => {
      child.on("error", reject).on("close", (status, signal) => resolve({ status, signal, ...output }));
    });
    return Object.assign(done, { child });
  }

  /** A new repository with `files` in one commit, or none if there are no files. */
  repository(files = {}, { name = "repo", init = [] } = {}) {
    const repository = new Repository(this, path.join(this.root, name));
    fs.mkdirSync(repository.path, { recursive: true });
    repository.git("init", "-q", ...init);
    for (const [file, content] of Object.entries(files)) repository.write(file, content);
    if (Object.keys(files).length > 0) repository.commit();
    return repository;
  }

  /** A repository that something else has made. */
  open(name) {
    return new Repository(this, path.join(this.root, name));
  }

  daemonPids() {
    const locks = fs.existsSync(this.runtime) ? fs.readdirSync(this.runtime).filter((n) => n.endsWith(".lock")) : [];
    return locks.flatMap((name) => {
      try {
        const pid = parseInt(fs.readFileSync(path.join(this.runtime, name), "latin1"), 10);
        return pid > 0 && isAlive(pid) ? [pid] : [];
      } catch {
        return [];
      }
    });
  }

  /** The stacks of the programming errors that daemons have met here, also those that have ended since. */
  faultLogs() {
    const logs = fs.existsSync(this.runtime) ? fs.readdirSync(this.runtime).filter((n) => n.endsWith(".faults")) : [];
    return logs.map((name) => fs.readFileSync(path.join(this.runtime, name), "utf8")).join("");
  }

  /** A daemon that is still starting finds its repository gone, and exits by itself. Until then it may make files. */
  dispose() {
    for (let triesLeft = 10; ; triesLeft--) {
      for (const pid of this.daemonPids()) process.kill(pid, "SIGKILL");
      try {
        return fs.rmSync(this.root, { recursive: true, force: true });
      } catch (error) {
        if (error.code !== "ENOTEMPTY" || triesLeft === 0) throw error;
      }
    }
  }
}

export class Repository {
  constructor(sandbox, directory) {
    this.sandbox = sandbox;
    this.path = directory;
  }

  /** `name` is a byte string, so `"\xff"` is that one byte. */
  file(name) {
    return Buffer.concat([Buffer.from(`${this.path}/`), Buffer.from(name, "latin1")]);
  }

  write(name, content = `${name}\n`) {
    fs.mkdirSync(this.file(path.posix.dirname(name)), { recursive: true });
    fs.writeFileSync(this.file(name), content, "latin1");
  }

  /** `options.cwd` is relative to the repository. */
  run(command, args, options = {}) {
    return this.sandbox.run(command, args, { ...options, cwd: path.resolve(this.path, options.cwd ?? ".") });
  }

  #succeed(command, args) {
    const { status, stdout, stderr } = this.run(command, args);
    if (status !== 0) throw new Error(`${command} ${args.join(" ")} exited ${status}: ${stderr}`);
    return stdout;
  }

  git(...args) {
    return this.#succeed("git", args);
  }

  tgit(...args) {
    return this.#succeed(TGIT_COMMAND, args);
  }

  sh(script) {
    return this.#succeed("sh", ["-ec", script]);
  }

  commit(message = "change") {
    this.git("add", "-A");
    this.git("commit", "-q", "--allow-empty", "-m", message);
  }

  enable() {
    this.tgit("enable");
    return this;
  }

  info() {
    return JSON.parse(this.tgit("fsmonitor--daemon", "status", "--json"));
  }

  untilWarm() {
    const isWarm = () =>
      this.run(TGIT_COMMAND, ["fsmonitor--daemon", "status", "--json"]).stdout.match(/"warm": ?true/);
    return until(isWarm, "a warm daemon");
  }

  /** Returns when the daemon says that it has no work left on earlier changes. */
  untilCaughtUp() {
    const json = JSON.stringify({ method: "info", params: { caughtUp: true } });
    const input = encodeMessage(encodeRequest({ kind: "call", version: VERSION, worktree: this.path, json }));
    const { runtime } = this.sandbox;
    const sockets = fs.readdirSync(runtime).filter((name) => name.endsWith(".sock"));
    this.run(process.execPath, ["-e", CALLER, ...sockets.map((name) => path.join(runtime, name))], { input });
  }

  /** The first question meets the daemon as it is. If that is behind, it must answer the second, once it has caught up. */
  askCaughtUp(ask) {
    const result = ask();
    if (!BEHIND.includes(result.code)) return result;
    this.untilCaughtUp();
    return ask();
  }

  /** Runs tgit and a scanning Git, expects the same result, and returns tgit's with its `trace` and a hand-off's `code` apart. */
  expectSameAsGit(args, options = {}) {
    const traced = this.run(TGIT_COMMAND, args, { ...options, env: { ...options.env, TGIT_TRACE: "codes" } });
    const { trace, code, rest } = splitTrace(traced.stderr);
    const actual = { ...traced, stderr: rest };
    expect(actual, `tgit ${args.join(" ")}\n${trace}`).toEqual(this.run("git", [...SCANNING, ...args], options));
    return { ...actual, trace, code };
  }

  /** As `expectSameAsGit`, and the daemon must have given the answer. Returns stdout. */
  expectAnswered(args, options = {}) {
    const { stdout, trace } = this.askCaughtUp(() => this.expectSameAsGit(args, options));
    expect(trace, `tgit ${args.join(" ")}`).toBe("tgit: answered by the daemon\n");
    return stdout;
  }

  /** Expects the right status both from the daemon and from Git through the hook. Returns it. */
  expectStatus(...options) {
    const args = ["status", "--porcelain", ...options];
    const expected = this.expectAnswered(args);
    expect(this.run("git", args), "git status through the hook").toMatchObject({ stdout: expected, stderr: "" });
    return expected;
  }
}

/** Takes apart the stderr of a run with `TGIT_TRACE=codes`. `trace` is as `TGIT_TRACE=1` prints it. */
export function splitTrace(stderr) {
  const lines = (stderr.match(/^tgit: .*\n/gm) ?? []).join("");
  const [mark = "", code] = /(?<=^tgit: handed to Git: )\[([\w-]+)\] /m.exec(lines) ?? [];
  return { trace: lines.replace(mark, ""), code, rest: stderr.replace(/^tgit: .*\n/gm, "") };
}
