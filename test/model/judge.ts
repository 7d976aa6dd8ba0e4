import { expect } from "vitest";
import { SCANNING } from "../support/sandbox.ts";

const FORMS = [
  ["status"],
  ["status", "--porcelain=v2", "--branch", "--show-stash", "-uall", "-z"],
  ["status", "--short", "--branch"],
];
const ENTRIES = ["ls-files", "--stage", "-v", "--full-name", ":/"];
const HANDED_OFF = "tgit: handed to Git";
const TWIN = ".git/twin";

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

/** States that the daemon documents as Git's to answer. Any other hand-off fails the model. */
const DOCUMENTED_HAND_OFFS = new RegExp(
  [
    "only fractions of a second",
    "only its clean filter",
    "is not a plain file",
    "there are conflicts",
    "beyond a symbolic link",
    "too many symbolic links",
    "has changed its kind",
    "tracked in an ignored directory",
    "with exclusions names",
    "unmerged and missing",
    "argument that is not UTF-8",
    "which is not a directory",
    "icase pathspec starts",
    "colour -z",
    "add with icase",
    "exclusion lies outside",
    "in another case",
    "tells cases apart",
    "Git warns about the attributes line",
    "the index has times to refresh",
    "might read the index",
    "is not in the index",
    "a second time",
    "below an ignored directory",
    "lies in another repository",
    "may be only in the index",
    "exclusions in a subdirectory",
    "sparse",
    "Git says: warning: (in the working copy|unable to access)",
    // Git 2.56 says so of a sparse index where a file took a directory's place, unless a pathspec leads it elsewhere.
    "Git says: fatal: unable to read tree",
  ].join("|"),
);

/** Holds tgit, and Git with tgit as its monitor, against a Git that looks at every file. */
export class Judge {
  /** While true, any hand-off is in order. */
  isRestarting = false;
  /** For how many rounds in a row Git has answered even the fixed forms. */
  roundsHandedOff = 0;

  constructor(shell, tree, path, tally) {
    Object.assign(this, { shell, tree, path, tally });
    // The twin is a copy of the index over the same work tree, so both commands see the same inodes and times.
    this.inTwin = [`GIT_INDEX_FILE=${path}/${TWIN}`, "git", ...SCANNING];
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
   * gets a new twin, as even a status may write the index. Returns the output.
   */
  async compareEffect(program, args, cwd) {
    this.tree.copyIndex(TWIN);
    const listings = args[0] === "add" ? [this.inTwin, ["git", ...SCANNING]].map((git) => [...git, ...ENTRIES]) : [];
    const commands = [[program, ...args], [...this.inTwin, ...args], ...listings];
    const [actual, scanned, scannedIndex, actualIndex] = await this.shell.run(
      commands.map((words) => ({ cwd, words })),
    );
    if (program === "git") expectAsGit(actual, scanned, `git ${args.join(" ")}, through the hook`);
    else this.#expectSame(args, actual, scanned);
    expect(actualIndex, `the index after ${program} ${args.join(" ")}`).toEqual(scannedIndex);
    return actual.output;
  }

  directory(name) {
    return name !== "" && this.tree.isDirectory(name) ? `${this.path}/${name}` : this.path;
  }

  #expectSame(args, { output, status }, expected) {
    const trace = output.slice(0, output.indexOf("\n") + 1);
    const [actual, message] = [{ output: output.slice(trace.length), status }, `${args.join(" ")}\n${trace}`];
    if (!trace.startsWith(HANDED_OFF)) {
      expect(actual, message).toEqual(expected);
      this.tally.answered++;
      return;
    }
    expectAsGit(actual, expected, message);
    // Where Git refuses a command, the message is Git's to give.
    const excuse = this.isRestarting
      ? "a restart"
      : expected.status >= 128 || /^(error|fatal|The following)/m.test(expected.output)
        ? "an error"
        : undefined;
    const reason = DOCUMENTED_HAND_OFFS.exec(trace)?.[0] ?? excuse;
    expect(reason, message).toBeDefined();
    this.tally.handedOff[reason] = (this.tally.handedOff[reason] ?? 0) + 1;
  }
}
