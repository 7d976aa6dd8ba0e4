import path from "node:path";
import { shellQuote } from "../../protocol/shell-quote.ts";

/** Files that are seldom touched, so that there are directories which a command has no need to open. */
export const BULK = "bulk";
/** Files that only make the index large. They are never edited, and Git's plumbing alone says whether they are intact. */
export const BALLAST = "ballast";
export const SUBMODULE = "lib";

const OPERATIONS = {
  "rebase-apply/applying": "am",
  "rebase-merge": "rebase",
  "rebase-apply": "rebase",
  MERGE_HEAD: "merge",
  CHERRY_PICK_HEAD: "cherry-pick",
  REVERT_HEAD: "revert",
  sequencer: "cherry-pick",
};

const isBelow = (file, top) => file === top || file.startsWith(`${top}/`);
const unique = (items) => [...new Set(items)];

/** What the repository with no monitor is like, so that the next command can be one that makes sense. */
export class State {
  /** Also in other branches: what may be in a command's way. */
  everTracked = new Set();
  /** The directory, from the top, in which the next command runs. */
  cwd = "";
  /** Files that the next command is to create, after it has made a commit or a checkout. */
  coming = [];
  /** The words for a series of commits that has been made for the next command. */
  series;
  /** In a partial clone, the word for a commit that only the origin has. */
  unfetched;
  /** Whether the next command has settings, which its options should then not override. */
  hasSettings = false;
  #side;
  #dice;

  constructor(side, dice) {
    this.#side = side;
    this.#dice = dice;
  }

  /** Takes in what `Side.observe` saw. */
  async learn(seen) {
    const entries = this.#side.index.entries.filter(({ name }) => !isBelow(name, BALLAST));
    const names = (isWanted) => unique(entries.filter(isWanted).map(({ name }) => name));
    this.submodule = entries.find(({ mode }) => mode === "160000");
    this.indexed = new Set(names(() => true));
    this.bulk = names(({ name }) => isBelow(name, BULK));
    this.tracked = names(({ name }) => !isBelow(name, BULK) && name !== SUBMODULE && name !== ".gitmodules");
    for (const mark of ["unmerged", "assumed", "skipped", "intended"]) this[mark] = names((entry) => entry[mark]);
    for (const name of this.tracked) this.everTracked.add(name);
    const changed = (listing) => unique(listing.match(/(?<=\t).*/g) ?? []);
    this.modified = changed(seen["diff-files"]);
    this.staged = changed(await this.#side.staged()).filter((name) => !this.intended.includes(name));
    this.#learnRefs();
    this.learnEdits([]);
  }

  #learnRefs() {
    const files = this.#side.gitFiles;
    const own = this.#side.gitDir === this.#side.commonDir ? "" : "worktrees/linked/";
    this.operation = Object.entries(OPERATIONS).find(([file]) => files.has(own + file))?.[1];
    if (this.operation === "cherry-pick" && files.get(`${own}sequencer/todo`)?.content.startsWith("revert"))
      this.operation = "revert";
    this.branch = /refs\/heads\/(.*)/.exec(files.get(`${own}HEAD`).content)?.[1];
    const refs = [...files.keys(), ...(files.get("packed-refs")?.content.match(/refs\/.*/g) ?? [])];
    const branches = unique(refs.flatMap((name) => /^refs\/heads\/(.*)/.exec(name)?.[1] ?? []));
    this.otherBranches = branches.filter((name) => name !== this.branch);
    this.isBisecting = files.has(`${own}BISECT_START`);
    this.isShallow = files.has("shallow");
    this.hasGrafts = files.has("info/grafts");
    this.hasReplacements = refs.some((name) => name.startsWith("refs/replace/"));
    this.hasSparseFile = files.has(`${own}info/sparse-checkout`);
    this.stashes = (files.get("logs/refs/stash")?.content.match(/\n/g) ?? []).length;
  }

  learnEdits(edited) {
    const all = edited.length > 0 ? this.#side.files() : this.#side.lastFiles;
    const found = [...all].filter(([name]) => ![BULK, SUBMODULE, ".gitmodules"].some((top) => isBelow(name, top)));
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

  /** Paths that the index has, and the work tree may have, in another way than `HEAD`. */
  get changed() {
    return [...this.modified, ...this.staged, ...this.intended, ...this.assumed];
  }

  /** A path as a word of the next command. */
  word(name) {
    const relative = path.posix.relative(`/${this.cwd}`, `/${name}`) || ".";
    return /^[\w./-]+$/.test(relative) ? relative : shellQuote(relative);
  }

  /** Words that match a file of the first list that has one, or now and then something else. */
  pathspec(...lists) {
    const dice = this.#dice;
    const marked = [...this.intended, ...this.assumed, ...this.skipped, ...this.unmerged];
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
      [
        marked.length > 0 && 20,
        () => this.word(dice.oneOf(String, (each) => path.posix.dirname(each))(dice.pick(marked))),
      ],
    ]);
  }

  /** A commit other than `HEAD`, as a rule. */
  revision() {
    return this.#dice.weighted([
      [6, () => this.otherBranch()],
      [2, () => `${this.otherBranch()}~`],
      [Boolean(this.unfetched) && 8, () => this.unfetched],
      [2, () => `HEAD~${1 + this.#dice.below(2)}`],
    ]);
  }

  otherBranch() {
    return this.#dice.fromFirst(this.otherBranches);
  }
}
