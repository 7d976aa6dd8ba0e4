import fs from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { expect } from "vitest";
import { hasTrait } from "../support/git-traits.ts";
import { RawClient } from "../support/raw-client.ts";
import { isAlive, SCANNING, splitTrace, until } from "../support/sandbox.ts";
import { BRANCH } from "./actions.ts";
import { Judge } from "./judge.ts";
import { Shell } from "./shell.ts";
import { Tree } from "./tree.ts";

/** The audit runs by itself too, but too seldom for a world that lives some seconds. */
const AUDIT_EVERY = 5;
/** Left to chance, a world may spend most of its life in a state that tests only Git. */
const PLAIN_RULES_EVERY = 10;
const MAX_ROUNDS_HANDED_OFF = 2;
/** From here on, an exit code is the shell's for a signal. */
const CRASHED = 130;

/** As a formatter does, it changes a file and stages it; as pre-commit does, it sets unstaged changes aside by a diff. */
const PRE_COMMIT = `#!/bin/sh
git diff-index --name-only "$(git write-tree)" >/dev/null
[ -f f ] && echo formatted >>f && git add f
exit 0
`;

/** A repository with a live daemon, on which rounds of actions are played. After each, tgit is held against Git. */
export class World {
  #shells = [];
  #stopAsking;
  /** The findings of the audit that followed a write which the docs list as unheard. */
  #excused = 0;
  /** Such a write was made, and no audit has run to its end since. */
  #mayBeUnheard = false;
  #isSparse = false;
  /** With no monitor too, older Gits crash on a sparse index with an intent-to-add entry, or where a file became a directory. */
  #survivesSparseIndex;

  constructor(sandbox, tally) {
    Object.assign(this, { sandbox, tally });
    const repo = sandbox.repository({ f: "1\n", "a/g.c": "2\n", "a/b/f": "1\n", "d/b": "one\n" });
    for (const name of ["file", "shared/f", "tree/b/f"]) repo.write(`../outside/${name}`, "1\n");
    repo.write("../hooks/pre-commit", PRE_COMMIT);
    repo.sh(`git branch side && git branch ${Buffer.from(BRANCH, "latin1").toString()} && chmod +x ../hooks/pre-commit
      git remote add origin ../nowhere && git update-ref refs/remotes/origin/main HEAD && git branch -q -u origin/main
      git config --global filter.upper.clean 'tr a-z A-Z' && git config advice.detachedHead false`);
    this.repo = repo.enable();
    this.hook = repo.git("config", "core.fsmonitor").trimEnd();
    this.#survivesSparseIndex = !hasTrait(repo, "crashesOnSparseIndex");
    this.client = new RawClient(repo);
    this.shell = this.#newShell();
  }

  /** The shell has entered the sandbox's namespaces once it has run a command. */
  async open() {
    await this.#run("true");
    this.tree = new Tree(`/proc/${this.shell.pid}/root${this.repo.path}`);
    this.judge = new Judge(this.shell, this.tree, this.repo, this.tally);
  }

  close() {
    for (const shell of this.#shells) shell.close();
  }

  async play({ actions, pauses = [], asker, probe }) {
    this.#stopAsking = asker && this.#keepAsking(asker);
    const isStuck = this.judge.roundsHandedOff >= MAX_ROUNDS_HANDED_OFF;
    if (isStuck || this.tally.rounds % PLAIN_RULES_EVERY === 0) await this.#makePlain();
    if (isStuck) this.tree.backdateAll();
    for (const [at, [kind, ...operands]] of actions.entries()) {
      const resolved = operands.map((operand) => (operand.pick === undefined ? operand : this.tree.pick(operand.pick)));
      await this.#act(kind, resolved, probe);
      // A new link is heard only if its name is one that Git does not ignore, and is still there when the daemon looks.
      if (kind === "link") this.#mayBeUnheard ||= asker !== undefined || (await this.#isHidden(resolved[1]));
      if (pauses[at]) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pauses[at]);
    }
    await this.#stopAsking?.();
    if (this.judge.isRestarting) await this.#awaitDaemon();
    if (this.#mayBeUnheard) await this.#audit();
    await (asker ? this.judge.compareBriefly(probe) : this.judge.compare(probe));
    if (++this.tally.rounds % AUDIT_EVERY === 0) await this.#audit();
    expect(this.sandbox.faultLogs(), "the daemon's own mistakes").toBe("");
  }

  async #makePlain() {
    this.tree.plainRules();
    if (this.#isSparse) this.#isSparse = (await this.#run("git", "sparse-checkout", "disable")).status !== 0;
  }

  async #act(kind, operands, probe) {
    const [first, second] = operands;
    if (!this.#survivesSparseIndex)
      operands = operands.map((word) => (word === "--sparse-index" ? "--no-sparse-index" : word));
    this.#isSparse ||= operands.includes("sparse-checkout");
    // Git cannot read an index that is both split and sparse.
    if (second === "--split-index") await this.#run("git", "config", "--worktree", "index.sparse", "false");
    if (kind === "add") await this.judge.compareEffect("tgit", ["add", ...first], this.judge.directory(probe.cwd));
    else if (kind === "git") await this.#git(operands);
    else if (kind === "config") await this.#run("git", "config", first, ...second);
    else if (kind === "mount") await this.#mount(first, second);
    else if (kind === "unmount") await this.#unmount(first);
    else if (kind === "restart") await this.#kill(first);
    else this.tree.apply(kind, first, second);
    // Git's first call makes the daemon turn the hook off in some states, and a user would turn it on again after them.
    if (!/split-index|ignoreCase/.test(operands.join())) return;
    await this.#run("git", "config", "core.fsmonitor", this.hook);
    await this.#run("git", "config", "core.untrackedCache", "true");
    await this.#run("git", "status");
  }

  async #git(words) {
    const { status, output } = await this.#run("git", "--literal-pathspecs", ...words);
    if (status < CRASHED) return;
    const crash = `git ${words.join(" ")} crashed: ${output}`;
    // A merge can abort where a file took a directory's place. Older Gits make the index sparse in memory for any cone.
    const isKnown = /^BUG: merge-ort\.c/m.test(output) || (words.includes("--cone") && !this.#survivesSparseIndex);
    expect(isKnown, crash).toBe(true);
    await this.#stopAsking?.();
    this.#removeLocks();
    const unmonitored = await this.#run("git", ...SCANNING, "--literal-pathspecs", ...words);
    expect(unmonitored.status, `with a monitor only, ${crash}`).toBeGreaterThanOrEqual(CRASHED);
    this.#removeLocks();
    this.tally.crashesOfGit++;
  }

  #removeLocks() {
    for (const lock of [".git/index.lock", ".git/info/sparse-checkout.lock"]) this.tree.apply("remove", lock);
  }

  #newShell() {
    this.#shells.push(new Shell({ ...this.sandbox.env, TGIT_TRACE: "codes" }, this.sandbox.prefix));
    return this.#shells.at(-1);
  }

  async #run(...words) {
    return (await this.shell.run([{ cwd: this.repo.path, words }]))[0];
  }

  #keepAsking(words) {
    const flag = `${this.sandbox.root}/asking`;
    fs.writeFileSync(flag, "");
    const asking = (this.asker ??= this.#newShell()).run([{ cwd: this.repo.path, words, whileExists: flag }]);
    return () => (fs.rmSync(flag, { force: true }), asking);
  }

  async #isHidden(name) {
    return (await this.#run("git", "-c", "core.fsmonitor=", "check-ignore", "-q", "--", name)).status !== 1;
  }

  async #mount(source, point) {
    // Only in namespaces of the test's own, and never through a link, which could lead anywhere.
    if (
      !this.sandbox.prefix ||
      !this.tree.isDirectory(source.endsWith("file") ? point.replace(/\/?[^/]*$/, "") : point)
    )
      return;
    if (fs.lstatSync(this.tree.at(point), { throwIfNoEntry: false })?.isSymbolicLink()) return;
    const { status } = await this.#run(
      "mount",
      ...(source === "tmpfs" ? ["-t", "tmpfs", "none"] : ["--bind", source]),
      point,
    );
    if (status === 0) this.tally.mounts++;
  }

  async #unmount(n) {
    const points = fs
      .readFileSync(`/proc/${this.shell.pid}/mountinfo`, "latin1")
      .split("\n")
      .map((line) => (line.split(" ")[4] ?? "").replaceAll("\\040", " "))
      .filter((point) => point.startsWith(`${this.sandbox.root}/`));
    if (points.length > 0) await this.#run("umount", "--lazy", "--no-canonicalize", points[n % points.length]);
  }

  async #kill(signal) {
    const [pid] = this.sandbox.daemonPids();
    process.kill(pid, signal);
    await until(() => !isAlive(pid), "the daemon to end");
    [this.judge.isRestarting, this.#excused] = [true, 0];
    this.tally.restarts++;
  }

  /** Answers must be right while there is no daemon, too. */
  async #awaitDaemon() {
    // With no monitor, Git's untracked cache makes it differ from itself, so the form here is one that does not use it.
    await this.judge.compareBriefly({ reads: [] });
    const isServing = async () => splitTrace((await this.#run("tgit", "status", "-z")).output).code !== "starting";
    while (!(await isServing())) await delay(20);
    await this.client.call("info", { warm: true });
    await this.#run("git", "status");
    this.judge.isRestarting = false;
  }

  async #audit() {
    const excused = this.#mayBeUnheard;
    const { result, error } = await this.client.call("audit");
    // While Git has yet to convert the index, there is nothing to audit, provided that nothing is answered either.
    if (error) {
      const { code, trace } = splitTrace((await this.#run("tgit", "ls-files")).output);
      expect(["sparse-index", "sparse-checkout"], `the audit failed: ${error.message}`).toContain(code);
      expect(trace).toContain(error.message);
      return;
    }
    const { audit } = (await this.client.call("info")).result;
    const findings = audit.unheard.reduce((sum, { count }) => sum + count, 0);
    this.tally.audits++;
    this.#mayBeUnheard = false;
    if (excused) this.tally.unheard += result.paths.length;
    if (excused) this.#excused = findings;
    else expect(findings, `what the audit found: ${JSON.stringify(audit.unheard)}`).toBe(this.#excused);
  }
}
