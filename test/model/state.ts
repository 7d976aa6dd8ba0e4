import fs from "node:fs";
import path from "node:path";
import { SCANNING } from "../support/sandbox.ts";

/** One record of `git ls-files -z --stage --debug`. */
const ENTRY =
  /(?<mode>\d{6}) \w+ (?<stage>\d)\t(?<name>[^\0]*)\0 +ctime: (?<ctime>\S+)\n +mtime: (?<mtime>\S+)\n.*\n.*\n +size: (?<size>\d+)\tflags: (?<flags>\w+)\n/g;
const INTENT_TO_ADD = 0x20000000;
const SKIP_WORKTREE = 0x40000000;

const isNamed = (base) => (name) => path.basename(name) === base;
const isRuleFile = (name) => /(^|\/)\.git(ignore|attributes)$/.test(name);
const timeOf = (nanoseconds) => `${nanoseconds / 1_000_000_000n}:${nanoseconds % 1_000_000_000n}`;
const secondOf = (time) => parseInt(time, 10);

/** Facts about a repository of the model, from the disk and a scanning Git. The daemon has no say in them. */
export class State {
  /** `index` is a copy of the index, relative to the top of the work tree. */
  static async read(shell, tree, top, index) {
    const git = [`GIT_INDEX_FILE=${top}/${index}`, "git", ...SCANNING];
    const questions = [
      ["ls-files", "-z", "--stage", "--debug", "--sparse"],
      ["config", "--list"],
      ["ls-files", "-z", "--sparse", "--cached", "--ignored", "--exclude-standard"],
      ["grep", "--cached", "-h", "-e", "", "--", ":(glob)**/.gitattributes"],
    ];
    const results = await shell.run(questions.map((words) => ({ cwd: top, words: [...git, ...words] })));
    return new State(tree, index, ...results.map(({ output }) => output));
  }

  constructor(tree, index, listing, config, trackedButIgnored, stagedAttributes) {
    this.tree = tree;
    this.entries = Array.from(listing.matchAll(ENTRY), ({ groups }) => groups);
    this.config = Object.fromEntries(config.split("\n").map((line) => line.split("=")));
    this.indexSecond = Math.floor(fs.statSync(tree.at(index)).mtimeMs / 1000);
    this.paths = tree.paths();
    this.hasTrackedIgnoredFile = trackedButIgnored.includes("\0");
    const attributeFiles = [...this.paths.filter(isNamed(".gitattributes")), ".git/info/attributes"];
    this.attributes = [stagedAttributes, ...attributeFiles.map((name) => tree.read(name))].join("\n");
  }

  isSet(key) {
    return this.config[key] === "true";
  }

  get hasConflicts() {
    return this.entries.some(({ stage }) => stage !== "0");
  }

  get hasIntentToAdd() {
    return this.entries.some(({ flags }) => parseInt(flags, 16) & INTENT_TO_ADD);
  }

  get isSparseIndex() {
    return this.isSet("index.sparse") || this.entries.some(({ mode }) => mode === "040000");
  }

  get convertsLineEnds() {
    return /text|eol/.test(this.attributes) || ["true", "input"].includes(this.config["core.autocrlf"]);
  }

  /** An ignore or attributes file is a link or a directory. */
  get hasOddRuleFile() {
    return this.paths.some((name) => isRuleFile(name) && !this.tree.lstat(name).isFile());
  }

  /** Git may read such a file from the index. */
  get hasRulesOnlyInIndex() {
    const isAway = ({ name, flags }) => parseInt(flags, 16) & SKIP_WORKTREE || !this.tree.lstat(name)?.isFile();
    return this.entries.some((entry) => isRuleFile(entry.name) && isAway(entry));
  }

  /** A tracked file has become a directory, or a directory above one has become something else. */
  get hasChangedKind() {
    const isReplaced = (above) => this.tree.lstat(above)?.isDirectory() === false;
    return this.entries.some(({ name }) => this.tree.lstat(name)?.isDirectory() || above(name).some(isReplaced));
  }

  /** A file has the size and the seconds that its entry records, but other fractions of a second. */
  get differsByFractions() {
    return this.#someFile((entry, { size, mtime, ctime }) => {
      const isClose = size === entry.size && secondOf(mtime) === secondOf(entry.mtime);
      return isClose && (mtime !== entry.mtime || ctime !== entry.ctime);
    });
  }

  /** `git update-index --refresh` may have something to write. */
  get hasTimesToRefresh() {
    return this.#someFile(
      (entry, { size, mtime, ctime }) =>
        size !== entry.size || mtime !== entry.mtime || ctime !== entry.ctime || secondOf(mtime) >= this.indexSecond,
    );
  }

  get hasMissingFile() {
    return this.entries.some(({ name }) => !this.tree.lstat(name));
  }

  /** Whether a tracked path, or one of `others`, lies beyond a symbolic link. */
  isBeyondLink(others) {
    const names = [...this.entries.map(({ name }) => name), ...others];
    return names.flatMap(above).some((name) => this.tree.lstat(name)?.isSymbolicLink());
  }

  /** Whether one of `paths` lies in a submodule or a nested repository, or below a file, which the daemon keeps alike. */
  isInOtherRepository(paths) {
    const isGitlink = (directory) => this.entries.some(({ name, mode }) => name === directory && mode === "160000");
    const isOther = (name) => this.tree.lstat(name)?.isDirectory() === false || this.tree.lstat(`${name}/.git`);
    return paths.flatMap(above).some((name) => isGitlink(name) || isOther(name));
  }

  #someFile(test) {
    return this.entries.some((entry) => {
      const stats = this.tree.lstat(entry.name);
      return (
        stats && test(entry, { size: `${stats.size}`, mtime: timeOf(stats.mtimeNs), ctime: timeOf(stats.ctimeNs) })
      );
    });
  }
}

/** The directories that lead to `name`. */
export function above(name) {
  return Array.from(name.matchAll(/\//g), ({ index }) => name.slice(0, index));
}
