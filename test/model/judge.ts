import path from "node:path";
import { expect } from "vitest";
import { BEHIND, SCANNING, splitTrace } from "../support/sandbox.ts";
import { EXCUSES } from "./excuses.ts";
import { State } from "./state.ts";

const FORMS = [
  ["status"],
  ["status", "--porcelain=v2", "--branch", "--show-stash", "-uall", "-z"],
  ["status", "--short", "--branch"],
];
const ENTRIES = ["ls-files", "--stage", "-v", "--full-name", ":/"];
const HANDED_OFF = "tgit: handed to Git";
const TWIN = ".git/twin";
const INDEX_BEFORE = ".git/index-before";

/**
 * With no monitor too, whether Git comes to read a rule file depends on its untracked cache, and on whether it writes
 * the index. The oracle does neither. These are the warnings that reading one of the model's rule files can bring.
 */
const RULE_WARNINGS = new RegExp(
  [
    String.raw`^warning: unable to access '.*\.git(attributes|ignore)': Too many levels of symbolic links\n`,
    String.raw`^warning: Negative patterns are ignored in git attributes\n.*\n`,
  ].join("|"),
  "gm",
);

/** For a result that is Git's own. */
function expectAsGit(actual, expected, message) {
  const quiet = ({ output, status }) => ({ output: output.replace(RULE_WARNINGS, ""), status });
  expect(quiet(actual), message).toEqual(quiet(expected));
}

/** Compares tgit, and Git with tgit as its monitor, with a Git that looks at every file. */
export class Judge {
  /** While true, any hand-off is in order. */
  isRestarting = false;
  /** For how many rounds in a row Git has answered even the fixed forms. */
  roundsHandedOff = 0;
  /** How long each comparison took, in milliseconds. */
  #durations = [];

  constructor(shell, tree, repository, tally) {
    Object.assign(this, { shell, tree, repository, path: repository.path, tally });
    // The twin is a copy of the index over the same work tree, so both commands see the same inodes and times.
    this.inTwin = [`GIT_INDEX_FILE=${this.path}/${TWIN}`, "git", ...SCANNING];
  }

  /** Compares the probe, the first `forms` of the fixed forms of status, and the probe's command for the hook. */
  async compare(probe, forms = FORMS) {
    const cwd = this.path;
    if (probe.args) await this.compareEffect("tgit", probe.args, this.directory(probe.cwd));
    let last;
    for (const args of forms) last = await this.compareEffect("tgit", args, cwd);
    this.roundsHandedOff = last.startsWith(HANDED_OFF) ? this.roundsHandedOff + 1 : 0;
    for (const args of probe.reads) await this.compareEffect("tgit", args, this.directory(probe.cwd));
    if (probe.hook) await this.compareEffect("git", probe.hook, cwd);
  }

  compareBriefly(probe) {
    return this.compare(probe, [FORMS[1]]);
  }

  /**
   * `program` must print what a scanning Git prints on the twin, and after an `add` leave the same entries. Each command
   * gets a new twin, as even a status may write the index. A daemon that is behind is asked once more,
   * when it has caught up. Returns the output.
   */
  async compareEffect(program, args, cwd, hasCaughtUp = false) {
    for (const copy of [TWIN, INDEX_BEFORE]) this.tree.copyIndex(copy);
    const listings = args[0] === "add" ? [this.inTwin, ["git", ...SCANNING]].map((git) => [...git, ...ENTRIES]) : [];
    const commands = [[program, ...args], [...this.inTwin, ...args], ...listings];
    const start = performance.now();
    const [actual, scanned, scannedIndex, actualIndex] = await this.shell.run(
      commands.map((words) => ({ cwd, words })),
    );
    this.#durations.push(performance.now() - start);
    const isBehind = !hasCaughtUp && !this.isRestarting && BEHIND.includes(splitTrace(actual.output).code);
    if (program === "git") expectAsGit(actual, scanned, `git ${args.join(" ")}, through the hook`);
    else if (isBehind) expectAsGit({ ...actual, output: actual.output.replace(/^.*\n/, "") }, scanned, args.join(" "));
    else await this.#expectSame(args, cwd, actual, scanned);
    expect(actualIndex, `the index after ${program} ${args.join(" ")}`).toEqual(scannedIndex);
    if (!isBehind) return actual.output;
    this.tally.handedOff.behind = (this.tally.handedOff.behind ?? 0) + 1;
    this.repository.untilCaughtUp();
    return this.compareEffect(program, args, cwd, true);
  }

  directory(name) {
    return name !== "" && this.tree.isDirectory(name) ? `${this.path}/${name}` : this.path;
  }

  async #expectSame(args, cwd, { output, status }, expected) {
    const firstLine = output.slice(0, output.indexOf("\n") + 1);
    const actual = { output: output.slice(firstLine.length), status };
    const message = `${args.join(" ")}\n${firstLine}`;
    const { code } = splitTrace(firstLine);
    if (code === undefined) {
      expect(actual, message).toEqual(expected);
      this.tally.answered++;
      return;
    }
    expectAsGit(actual, expected, message);
    const excuse = await this.#excuse(code, args, cwd, expected);
    expect(excuse, `nothing in the repository's state calls for this hand-off of ${message}`).toBeDefined();
    this.tally.handedOff[excuse] = (this.tally.handedOff[excuse] ?? 0) + 1;
  }

  async #excuse(code, args, cwd, expected) {
    if (this.isRestarting) return "a restart";
    // Where Git refuses a command, the message is Git's to give.
    if (expected.status >= 128 || /^(error|fatal|The following)/m.test(expected.output)) return "an error";
    const state = await State.read(this.shell, this.tree, this.path, INDEX_BEFORE);
    const [command, ...rest] = args;
    const operands = rest.filter((word) => !word.startsWith("-"));
    const paths = [".", ...operands].map((word) =>
      path.join(path.relative(this.path, cwd), word, word === "." ? "*" : ""),
    );
    const line = { command, args, operands, paths, durations: this.#durations };
    return EXCUSES[code]?.(state, line) ? code : undefined;
  }
}
