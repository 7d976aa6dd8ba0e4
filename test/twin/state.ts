import path from "node:path";
import { shellQuote } from "../../protocol/shell-quote.ts";

/** Files that are seldom touched, so that there are directories which a command has no need to open. */
export const BULK = "bulk";
/** Files that only make the index large. They are never edited, and Git's plumbing alone says whether they are intact. */
export const BALLAST = "ballast";
export const SUBMODULE = "lib";

const OPERATIONS = {
  "rebase-merge": "rebase",
  "rebase-apply": "rebase",
  MERGE_HEAD: "merge",
  CHERRY_PICK_HEAD: "cherry-pick",
  REVERT_HEAD: "revert",
  sequencer: "cherry-pick",
};

const ENTRY = new RegExp(String.raw`^([^U]) (\d+) (\w+) (\d)\t(?!${BALLAST}/)(.*)$`, "gm");

const isBelow = (file, top) => file === top || file.startsWith(`${top}/`);
const unique = (items) => [...new Set(items)];

/** What the repository with no monitor is like, so that the next command can be one that makes sense. */
export class State {
  /** Also in other branches: what may be in a command's way. */
  everTracked = new Set();
  /** The directory, from the top, in which the next command runs. */
  cwd = "";
  #side;
  #dice;

  constructor(side, dice) {
    this.#side = side;
    this.#dice = dice;
  }

  /** Takes in what `Side.observe` saw. */
  learn(seen) {
    const listed = [...seen["entries, flags and resolve-undo"].matchAll(ENTRY)];
    const entries = listed.map(([, tag, mode, id, stage, name]) => ({ tag, mode, id, stage, name }));
    const names = (isWanted) => unique(entries.filter(isWanted).map(({ name }) => name));
    this.submodule = entries.find(({ mode }) => mode === "160000");
    this.indexed = new Set(names(() => true));
    this.bulk = names(({ name }) => isBelow(name, BULK));
    this.tracked = names(({ name }) => !isBelow(name, BULK) && name !== SUBMODULE && name !== ".gitmodules");
    this.unmerged = names(({ stage }) => stage !== "0");
    this.assumed = names(({ tag }) => /[a-z]/.test(tag));
    this.skipped = names(({ tag }) => /s/i.test(tag));
    for (const name of this.tracked) this.everTracked.add(name);
    const changed = (section) => unique(seen[section].match(/(?<=\t).*/g) ?? []);
    this.modified = changed("diff-files");
    this.staged = changed("diff-index --cached");
    this.#learnRefs();
    this.learnEdits([]);
  }

  #learnRefs() {
    const files = this.#side.gitFiles();
    const own = this.#side.gitDir === this.#side.commonDir ? "" : "worktrees/linked/";
    this.operation = Object.entries(OPERATIONS).find(([file]) => files.has(own + file))?.[1];
    if (this.operation === "cherry-pick" && files.get(`${own}sequencer/todo`)?.content.startsWith("revert"))
      this.operation = "revert";
    this.branch = /refs\/heads\/(.*)/.exec(files.get(`${own}HEAD`).content)?.[1];
    const branches = [...files.keys()].flatMap((name) => /^refs\/heads\/(.*)/.exec(name)?.[1] ?? []);
    this.otherBranches = branches.filter((name) => name !== this.branch);
    this.stashes = (files.get("logs/refs/stash")?.content.match(/\n/g) ?? []).length;
  }

  learnEdits(edited) {
    const found = [...this.#side.files((name) => name === BULK || name === SUBMODULE || name === ".gitmodules")];
    this.directories = found.filter(([, { stats }]) => stats.isDirectory()).map(([name]) => name);
    this.files = found.filter(([, { stats }]) => !stats.isDirectory()).map(([name]) => name);
    this.regular = found.filter(([name, { stats }]) => stats.isFile() && this.indexed.has(name)).map(([name]) => name);
    this.untracked = this.files.filter((name) => !this.indexed.has(name));
    const isEdited = (name) => edited.some((top) => isBelow(name, top));
    this.modified = unique([...this.modified, ...(edited.length > 0 ? [...this.indexed].filter(isEdited) : [])]);
  }

  get isDirty() {
    return this.modified.length + this.staged.length > 0;
  }

  /** A path as a word of the next command. */
  word(name) {
    const relative = path.posix.relative(`/${this.cwd}`, `/${name}`) || ".";
    return /^[\w./-]+$/.test(relative) ? relative : shellQuote(relative);
  }

  /** Words that match a file of the first list that has one, or now and then something else. */
  pathspec(...lists) {
    const dice = this.#dice;
    const name = () => dice.fromFirst(...lists, this.tracked);
    return dice.weighted([
      [50, () => this.word(name())],
      [14, () => `${this.word(name())} ${this.word(name())}`],
      [14, () => this.word(path.posix.dirname(name()))],
      [4, () => shellQuote(`:/*${path.posix.basename(name())}`)],
      [3, () => shellQuote(`:(top,glob)${path.posix.dirname(name())}/*`)],
      [3, () => `${this.word(path.posix.dirname(name()))} ${shellQuote(`:(top,exclude)${name()}`)}`],
      [5, () => this.word(dice.fromFirst(this.tracked))],
      [2, () => this.word(dice.fromFirst(this.bulk))],
      [1, () => this.word(dice.fromFirst([...this.everTracked]))],
    ]);
  }

  /** A commit other than `HEAD`, as a rule. */
  revision() {
    return this.#dice.weighted([
      [6, () => this.otherBranch()],
      [2, () => `${this.otherBranch()}~`],
      [2, () => `HEAD~${1 + this.#dice.below(2)}`],
    ]);
  }

  otherBranch() {
    return this.#dice.fromFirst(this.otherBranches);
  }
}
