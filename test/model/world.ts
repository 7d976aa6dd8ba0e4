import fs from "node:fs";
import path from "node:path";
import { expect } from "vitest";
import { SCANNING } from "../support/sandbox.ts";
import { Shell } from "./shell.ts";

const FORMS = [
  ["status"],
  ["status", "--porcelain=v2", "--branch", "--show-stash", "-uall", "-z"],
  ["status", "--short", "--branch"],
];
const FAR_FUTURE = 2_100_000_000;
const ANSWERED = "tgit: answered by the daemon\n";

/** States that the daemon documents as Git's to answer. Any other hand-off fails the model. */
const DOCUMENTED_HAND_OFFS =
  /only fractions of a second|is not a plain file|there are conflicts|beyond a symbolic link|has changed its kind|tracked in an ignored directory|with exclusions names|unmerged and missing|has CRLF in the index|argument that is not UTF-8|which is not a directory|icase pathspec starts|colour -z|add with icase|exclusion lies outside|in another case|Git says: warning: in the working copy/;

/** A repository with a live daemon, on which steps are played and after each of which tgit is held against Git. */
export class World {
  tally = { steps: 0, answered: 0, racyOnly: 0, handedOff: {} };
  #clock = 1_600_000_000;
  #hasMisledGit = false;

  constructor(sandbox) {
    this.repo = sandbox.repository({ f: "1\n", "a/g.c": "2\n", "a/b/f": "1\n", "d/b": "one\n" });
    this.repo.sh(`git branch side && git remote add origin ../nowhere && git update-ref refs/remotes/origin/main HEAD
      git branch -q -u origin/main && git config --global filter.upper.clean 'tr a-z A-Z' && git config advice.detachedHead false`);
    this.repo.enable();
    this.shell = new Shell({ ...sandbox.env, TGIT_TRACE: "1" });
  }

  async play({ action: [kind, ...operands], probe }) {
    const resolved = operands.map((operand) => (operand.pick === undefined ? operand : this.#pick(operand.pick)));
    if (kind === "add") await this.#add(resolved[0], this.#directory(probe.cwd));
    else if (kind === "git") await this.#git("--literal-pathspecs", ...resolved);
    else if (kind === "config") await this.#git("config", resolved[0], ...resolved[1]);
    else this.#changeFiles(kind, ...resolved);
    this.#hasMisledGit ||= this.#misleadsGit(kind, resolved);
    await this.#compare(probe);
    this.tally.steps++;
  }

  /** After these, Git marks an entry as fresh whose file does not exist, and is then wrong with any monitor. */
  #misleadsGit(kind, operands) {
    if (kind === "config") return operands[1].join() === "core.ignoreCase,true";
    if (kind !== "git" || operands[0] !== "mv") return false;
    const names = operands.at(-1).split("/");
    const isLink = (name) => fs.existsSync(this.repo.file(name)) && fs.lstatSync(this.repo.file(name)).isSymbolicLink();
    return names.some((_, depth) => isLink(names.slice(0, depth + 1).join("/")));
  }

  #git(...args) {
    return this.shell.run([{ cwd: this.repo.path, words: ["git", ...args] }]);
  }

  #pick(n) {
    const walk = (directory) =>
      fs.readdirSync(this.repo.file(directory), { withFileTypes: true, encoding: "latin1" }).flatMap((entry) => {
        if (entry.name === ".git") return [];
        return entry.isDirectory() ? walk(`${directory}${entry.name}/`) : [directory + entry.name];
      });
    const files = walk("").sort();
    return files[n % files.length] ?? "f";
  }

  #directory(name) {
    const wanted = path.join(this.repo.path, name);
    return fs.existsSync(`${wanted}/.`) && fs.realpathSync(wanted) === wanted ? wanted : this.repo.path;
  }

  /** Many operations are impossible in the state at hand, such as a write below a file. They then change nothing. */
  #changeFiles(kind, first, second) {
    const at = (name) => this.repo.file(name);
    try {
      // A write through a hard link in an ignored directory is beyond the guarantee. The root is always watched.
      const isShared =
        ["write", "chmod", "backdate"].includes(kind) &&
        first.includes("/") &&
        fs.statSync(at(first), { throwIfNoEntry: false })?.nlink > 1;
      if (isShared) fs.unlinkSync(at(first));
      if (["rename", "symlink", "link"].includes(kind)) fs.mkdirSync(at(path.dirname(second)), { recursive: true });
      if (kind === "write") this.repo.write(first, second);
      else if (kind === "remove") fs.rmSync(at(first), { recursive: true });
      else if (kind === "rename") fs.renameSync(at(first), at(second));
      else if (kind === "mkdir") fs.mkdirSync(at(first), { recursive: true });
      else if (kind === "chmod") fs.chmodSync(at(first), second);
      else if (kind === "backdate") fs.lutimesSync(at(first), this.#clock, this.#clock++);
      else if (kind === "symlink") fs.symlinkSync(first, at(second));
      else if (kind === "link") fs.linkSync(at(first), at(second));
    } catch (error) {
      if (!error.syscall && !error.code?.startsWith("ERR_FS")) throw error;
    }
  }

  /** The twin is a copy of the index over the same work tree, so both commands see the same inodes and times. */
  async #add(args, cwd) {
    // Git would trust its wrong marks in the real index, and not in the twin.
    if (this.#hasMisledGit) await this.#git(...SCANNING, "update-index", "--force-write-index");
    const twin = path.join(this.repo.path, ".git/twin");
    const inTwin = ["env", `GIT_INDEX_FILE=${twin}`, "git", ...SCANNING];
    const entries = ["ls-files", "--stage", "-v", "--full-name", ":/"];
    const [, , scanned, scannedIndex, actual, actualIndex] = await this.shell.run(
      [
        ...[twin, `${twin}2`].map((copy) => ["cp", "-p", path.join(this.repo.path, ".git/index"), copy]),
        [...inTwin, "add", ...args],
        [...inTwin, ...entries],
        ["tgit", "add", ...args],
        ["git", ...SCANNING, ...entries],
      ].map((words) => ({ cwd, words })),
    );
    // Git did all the work here, and with two spellings of a name its result depends on what it takes for racy.
    if (actual.output.includes("tells cases apart")) return this.#countHandOff("tells cases apart");
    let expected = [scanned, scannedIndex];
    if (actual.output.replace(/^.*\n/, "") !== scanned.output || actualIndex.output !== scannedIndex.output) {
      // A scanning Git hashes racily clean files again, under today's attributes. With any monitor, it may not.
      const monitored = ["env", `GIT_INDEX_FILE=${twin}2`, "git"];
      const commands = [["add", ...args], entries].map((rest) => ({ cwd, words: [...monitored, ...rest] }));
      expected = await this.shell.run(commands);
      this.tally.racyOnly++;
    }
    this.#expectSame(["add", ...args], actual, expected[0]);
    expect(actualIndex, `the index after add ${args.join(" ")}`).toEqual(expected[1]);
  }

  async #compare(probe) {
    const cwd = this.repo.path;
    const asked = FORMS.map((args) => ({ cwd, args }));
    if (probe.args) asked.unshift({ cwd: this.#directory(probe.cwd), args: probe.args });
    // Git through the hook comes last, as it may rewrite the index.
    const results = await this.shell.run([
      ...asked.map(({ cwd, args }) => ({ cwd, words: ["tgit", ...args] })),
      ...asked.map(({ cwd, args }) => ({ cwd, words: ["git", ...SCANNING, ...args] })),
      ...(probe.hook ? [{ cwd, words: ["git", ...FORMS.at(-1)] }] : []),
    ]);
    asked.forEach(({ args }, at) => this.#expectSame(args, results[at], results[asked.length + at]));
    if (probe.hook && !this.#hasMisledGit) await this.#expectHookRight(results.at(-1), results.at(-2));
  }

  /** When attributes change, a scanning Git looks again at files that are racily clean. No monitor has a reason to. */
  async #expectHookRight(actual, scanned) {
    if (actual.output === scanned.output) return expect(actual.status).toBe(scanned.status);
    const twin = path.join(this.repo.path, ".git/twin");
    fs.copyFileSync(path.join(this.repo.path, ".git/index"), twin);
    fs.utimesSync(twin, FAR_FUTURE, FAR_FUTURE);
    const words = ["env", `GIT_INDEX_FILE=${twin}`, "git", ...SCANNING, ...FORMS.at(-1)];
    const [withNoneRacy] = await this.shell.run([{ cwd: this.repo.path, words }]);
    expect(actual, "git status through the hook").toEqual(withNoneRacy);
    this.tally.racyOnly++;
  }

  #expectSame(args, { output, status }, expected) {
    const trace = output.slice(0, output.indexOf("\n") + 1);
    if (trace === ANSWERED || !this.#hasMisledGit)
      expect({ output: output.slice(trace.length), status }, `${args.join(" ")}\n${trace}`).toEqual(expected);
    if (trace === ANSWERED) {
      this.tally.answered++;
      return;
    }
    // Where Git refuses a command, the message is Git's to give.
    const reason = expected.status === 0 ? DOCUMENTED_HAND_OFFS.exec(trace)?.[0] : "an error";
    expect(reason, `${args.join(" ")}\n${trace}`).toBeDefined();
    this.#countHandOff(reason);
  }

  #countHandOff(reason) {
    this.tally.handedOff[reason] = (this.tally.handedOff[reason] ?? 0) + 1;
  }
}
