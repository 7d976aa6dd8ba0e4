import { spawn } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { expect, onTestFinished } from "vitest";
import { TGIT_COMMAND } from "../../../../protocol/installation.ts";
import { hasTrait } from "../../../support/git-traits.ts";
import { isAlive, Sandbox, SCANNING, until } from "../../../support/sandbox.ts";
import { childrenOf, Gate, signal } from "./gate.ts";

const HISTORY = `
  mkdir a b c far far/away
  for name in top a/one a/two b/one c/one far/one far/away/one; do echo $name >$name; done
  git add . && git commit -qm base
  git switch -qc topic
  echo topic >a/one && git commit -qam first
  git rm -q b/one && mkdir d && echo new >d/new && git add d && git commit -qm second
  git switch -qc clash main && echo clash >top && echo new >c/added && git add . && git commit -qm clash
  git switch -q main
  echo main >top && git commit -qam third`;

/** What `git sparse-checkout disable` leaves behind. */
const USERS_PATTERNS = "/*\n!/*/\n/mine/\n";
const LEFT_OVER = `mkdir -p .git/info; printf '${USERS_PATTERNS}' >.git/info/sparse-checkout`;

export const EDITS = "echo staged >a/two; git add a/two; echo edited >c/one; echo untracked >c/new";

/** Each hook also notes in `$HOME/ran` that it has run. */
export const COMMANDS = {
  add: { prepare: EDITS, args: ["add", "c"] },
  commit: { prepare: EDITS, args: ["commit", "-m", "message"] },
  "commit -a with a hook that stages": {
    prepare: EDITS,
    hooks: { "pre-commit": "git add c/new" },
    args: ["commit", "-am", "message"],
  },
  switch: { prepare: EDITS, args: ["switch", "topic"] },
  stash: { prepare: EDITS, args: ["stash"] },
  "add -p": { prepare: `${EDITS}; echo edited >a/one`, args: ["add", "-p"], input: "y\ny\n" },
  "restore -p": { prepare: EDITS, args: ["restore", "-p"], input: "y\n" },
  "checkout -p": { prepare: EDITS, args: ["checkout", "-p", "HEAD", "--", "a"], input: "y\n" },
  "reset -p": { prepare: EDITS, args: ["reset", "-p"], input: "y\n" },
  "stash -p": { prepare: EDITS, args: ["stash", "-p"], input: "n\ny\n" },
  apply: { prepare: `${EDITS}; git diff main...topic >../patch`, args: ["apply", "--index", "../patch"] },
  "update-index": { prepare: EDITS, args: ["update-index", "--add", "--stdin"], input: "c/one\nc/new\n" },
  "write-tree": { prepare: EDITS, args: ["write-tree"] },
  am: { prepare: "echo edited >c/one; git format-patch --stdout main..topic >../mail", args: ["am", "../mail"] },
  "rebase with a hook": {
    prepare: "git switch -q topic",
    hooks: { "post-commit": 'git diff-index --cached --name-only HEAD >>"$HOME/ran"' },
    args: ["rebase", "main"],
    merges: true,
  },
  rebase: { prepare: "git switch -q topic", args: ["rebase", "main"], merges: true },
  "merge beside the user's own patterns": { prepare: LEFT_OVER, args: ["merge", "--no-edit", "topic"], merges: true },
  "merge with a conflict": { prepare: "", args: ["merge", "--no-edit", "clash"], merges: true },
};

export const storesIndex = ({ by, file }) => by === "daemon" && file === ".git/index";
export const storesAfterGit = (step, { client }) => storesIndex(step) && childrenOf(client.pid).length === 0;
export const isFirstOfGit = ({ by }) => by === "git";

export function skipUnlessWritten({ skip }, sandbox) {
  if (process.platform !== "linux" || !hasTrait(sandbox, "writesOnPrivateIndex")) skip("tgit does not write here");
}

/** A link counts even if it leads nowhere. */
export function litterIn(repo) {
  const names = ["tgit-writes", "index.lock", "info/sparse-checkout", "info/sparse-checkout.before-tgit"];
  const isThere = (name) => fs.lstatSync(repo.file(`.git/${name}`), { throwIfNoEntry: false });
  const isUsers = (name) => name === "info/sparse-checkout" && patternsIn(repo) === USERS_PATTERNS;
  return names.filter((name) => isThere(name) && !isUsers(name));
}

export function patternsIn(repo) {
  return readOrEmpty(repo.file(".git/info/sparse-checkout"));
}

/** A repository that can be put back to where it was before a command, and what plain Git makes of that command. */
export class Scene {
  sandbox = new Sandbox({ disposeWithTest: false });
  #entries = new Map();

  static async of(context, command) {
    const scene = new Scene();
    onTestFinished(() => until(() => scene.#isDisposed(), "the sandbox's removal"));
    skipUnlessWritten(context, scene.sandbox);
    await scene.#build(command);
    return scene;
  }

  /** A daemon that the last command has started may still be making its files. */
  #isDisposed() {
    try {
      this.sandbox.dispose();
      return true;
    } catch (error) {
      if (error.code !== "ENOTEMPTY") throw error;
      return false;
    }
  }

  async #build({ prepare, hooks = {}, args, input = "", merges = false }) {
    const { sandbox } = this;
    const date = "2020-01-01T00:00:00Z";
    Object.assign(sandbox.env, { GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date });
    const repo = sandbox.repository({}, { init: ["--template="] });
    Object.assign(this, {
      repo,
      args,
      input,
      merges,
      log: path.join(sandbox.home, "ran"),
      trace: path.join(sandbox.home, "trace"),
    });
    repo.sh(`${HISTORY}\n${prepare}\ngit config tgit.writes always; git repack -adq; mkdir -p .git/hooks .git/info`);
    for (const [name, script] of Object.entries<string>(hooks))
      fs.writeFileSync(repo.file(`.git/hooks/${name}`), `#!/bin/sh\necho ${name} >>"$HOME/ran"\n${script}\n`, {
        mode: 0o755,
      });
    repo.sh("find . -name .git -prune -o -type f -exec touch -d 2020-01-01 {} +; cp -a . ../template");
    this.gate = new Gate(sandbox, repo.path);
    this.reset();
    this.before = this.state();
    this.patterns = patternsIn(repo);
  }

  /** Runs the command with plain Git. Killed at any step, that would have left one of `halfway`. */
  async learnFromGit() {
    this.reset();
    this.halfway = new Set();
    this.gitSteps = 0;
    const note = () => (this.gitSteps++, this.halfway.add(this.state()));
    this.result = await this.gate.during(note, () => this.start("git"));
    this.after = this.state();
    this.history = this.whatRan();
    this.halfway.add(this.after);
    return this;
  }

  static async learned(context, command) {
    const scene = await (await Scene.of(context, command)).learnFromGit();
    await scene.ready();
    return scene;
  }

  /** The daemon goes on watching, since the git directory itself stays. */
  reset() {
    this.repo.sh(`
      rm -rf -- * "$HOME/ran" "$HOME/trace"
      find .git -mindepth 1 -maxdepth 1 ! -name HEAD ! -name config ! -name objects ! -name '*cookie*' -exec rm -rf {} +
      rm -rf .git/objects/??
      cp -a ../template/* . && cp -a ../template/.git/[!co]* .git && touch .git/tgit-enabled
      git update-index -q --refresh || true`);
  }

  /** Resets, and sees to a daemon that is ready for the command. */
  async ready() {
    this.reset();
    if (this.sandbox.daemonPids().length === 0) this.repo.run(TGIT_COMMAND, ["fsmonitor--daemon", "start"]);
    const ask = () =>
      this.repo.run(TGIT_COMMAND, ["--no-optional-locks", "status", "-s"], { env: { TGIT_TRACE: "1" } });
    await until(() => ask().stderr.includes("answered by the daemon"), "a warm daemon");
    [this.daemon] = this.sandbox.daemonPids();
  }

  /** In a process group of its own. It is done when all that it has started have closed their output. */
  start(program = TGIT_COMMAND, args = this.args) {
    const env = { ...this.sandbox.env, TGIT_TRACE: this.trace };
    const child = spawn(program, args, { cwd: this.repo.path, env, detached: true, stdio: "pipe" });
    // A command may end before it has read this.
    child.stdin.on("error", () => {}).end(this.input);
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"]) child[name].on("data", (text) => (output[name] += text));
    const done = new Promise((resolve, reject) => {
      child.on("error", reject).on("close", (status, ending) => resolve({ status, signal: ending, ...output }));
    });
    this.client = child;
    return done;
  }

  /** Runs the command, and calls `strike` at the first step that `isTime` accepts. */
  async strikeAt(isTime, strike, program = TGIT_COMMAND) {
    let hasStruck = false;
    const onStep = (step) => (!hasStruck && (hasStruck = isTime(step, this)) ? strike(step) : undefined);
    const result = await this.gate.during(onStep, () => this.start(program));
    expect(hasStruck).toBe(true);
    return result;
  }

  /** For a script that runs while a step waits, and so must not wait for the gate itself. */
  meanwhile(script) {
    const { status, stdout, stderr } = this.repo.run("sh", ["-ec", script], { env: { GATE_ROOT: "/none" } });
    expect(status, stderr).toBe(0);
    return stdout;
  }

  async killAll() {
    signal(-this.client.pid, "SIGKILL");
    await this.killDaemon();
  }

  async killDaemon() {
    signal(this.daemon, "SIGKILL");
    await until(() => !isAlive(this.daemon), "the daemon's end");
  }

  get wasWritten() {
    return /^tgit: written/.test(readOrEmpty(this.trace));
  }

  /** Why the command went to plain Git, if it did. */
  get handOff() {
    return /^tgit: handed to Git: (.*)/.exec(readOrEmpty(this.trace))?.[1];
  }

  /** Entries, flags, refs and files. */
  state(repo = this.repo) {
    const names = this.#files(repo).filter((name) => !/^\.git\/(?!HEAD$|refs\/)|\.lock$/.test(name));
    return this.#indexEntries(repo) + names.map((name) => `${name}: ${readOrEmpty(repo.file(name)).trim()}\n`).join("");
  }

  /** What would show if a command or a hook had run twice. */
  whatRan() {
    return [this.log, this.repo.file(".git/logs/HEAD"), this.repo.file(".git/logs/refs/stash")].map(readOrEmpty);
  }

  /** The files of tgit's own, and the lock on the index. */
  litter() {
    return litterIn(this.repo);
  }

  /** Runs one more command, which must leave no trace of the last one. */
  expectCleanAfter(args = ["--no-optional-locks", "status", "-s"], repo = this.repo) {
    // A transaction that no client has taken up yet is given a few seconds, and holds no lock.
    const age = () => repo.sh("find .git -name running -empty -print -exec touch -c -d 2020-01-01 {} + || true");
    if (litterIn(repo).length > 0) age();
    let result = repo.run(TGIT_COMMAND, args);
    // The daemon was still laying one out for a client that had gone.
    if (litterIn(repo).join() === "tgit-writes" && age()) result = repo.run(TGIT_COMMAND, args);
    expect(litterIn(repo), `after tgit ${args.join(" ")}: ${result.stderr}`).toEqual([]);
    expect(patternsIn(repo), "the user's own patterns").toBe(this.patterns);
    return result;
  }

  #files(repo, directory = "") {
    let entries = [];
    try {
      if (directory !== ".git/objects/") entries = fs.readdirSync(repo.file(directory), { withFileTypes: true });
    } catch (error) {
      if (error.code !== "ENOENT") throw error;
    }
    return entries
      .flatMap((each) => (each.isDirectory() ? this.#files(repo, `${directory}${each.name}/`) : directory + each.name))
      .sort();
  }

  #indexEntries(repo) {
    const bytes = readOrEmpty(repo.file(".git/index"));
    if (!this.#entries.has(bytes)) this.#entries.set(bytes, repo.git(...SCANNING, "ls-files", "-s", "-v", "--sparse"));
    return this.#entries.get(bytes);
  }
}

function readOrEmpty(file) {
  try {
    return fs.readFileSync(file, "latin1");
  } catch (error) {
    if (error.code !== "ENOENT" && error.code !== "ENOTDIR") throw error;
    return "";
  }
}
