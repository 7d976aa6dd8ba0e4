import fs from "node:fs";
import path from "node:path";
import { bytes } from "./file-reader.ts";
import { BALLAST, BULK } from "./state.ts";

/** Among them are names that sort between a directory and its files, and some that need quoting. */
const DIRECTORIES = ["a", "a/deep", "a/deep/er", "a-b", "a.b", "b", "c", "c/d/e", "f/g", "sp ace", "\xc3\xa9"];
/** By how many directories a command can leave folded. */
const SHAPES = {
  most: { directories: DIRECTORIES, fresh: ["h/i", "j"], names: ["one", "two"], bulk: (at) => `${at % 3}/${at % 12}/` },
  one: { directories: ["a", "b"], fresh: [], names: ["one", "two", "k", "l", "m", "z"], bulk: () => "" },
  none: { directories: ["a", "b"], fresh: [], names: ["one", "two", "k", "l", "m", "z"] },
};
const NEW_NAMES = ["one", "two", "three", "new", "deep", "d", "g", "x.o", "build"];
/** No attribute converts a file: whether Git notices a new one depends on whether an entry is racy, and so on the clock. */
const RULES = {
  ".gitignore": ["*.o\nbuild/\n", "*.o\nnew\n", "*\n!*/\n!one\n!two\n!.git*\n", "!*.o\n", ""],
  ".gitattributes": ["* text=auto\n", "two -text\n", "one merge=union\n", "three binary\n", ""],
};
const LINES = 9;
const BULK_FILES = 48;

/** A time after that of any index, so that an entry with it is always racy. */
const FUTURE = 4_000_000_000;

/**
 * Makes the same edits in both work trees. Each gives its file a time of its own, long ago, so that what Git makes of
 * stat data does not depend on the clock.
 */
export class Editor {
  #sides;
  #dice;
  #shape;
  #clock = 1_600_000_000;
  #done = [];

  constructor(sides, dice, shape) {
    this.#shape = SHAPES[shape];
    this.#sides = sides;
    this.#dice = dice;
  }

  /** An edit that is impossible in the state at hand changes nothing. */
  #inBoth(description, names, edit) {
    this.#clock++;
    this.#done.push({ description: `    (${description} ${names.join(" -> ")})`, names });
    for (const { worktree, commonDir } of this.#sides) {
      const files = names.map((name) => bytes(`${worktree}/${name}`));
      const parents = names.flatMap((name) => [...name.matchAll(/\//g)].map(({ index }) => name.slice(0, index)));
      try {
        const isLink = (name) =>
          fs.lstatSync(bytes(`${worktree}/${name}`), { throwIfNoEntry: false })?.isSymbolicLink();
        if (parents.some(isLink)) continue;
        fs.mkdirSync(bytes(`${worktree}/${path.posix.dirname(names.at(-1))}`), { recursive: true });
        edit(...files, commonDir);
      } catch (error) {
        if (!error.syscall) throw error;
      }
    }
  }

  #put(file, content, time = this.#clock) {
    if (!fs.lstatSync(file, { throwIfNoEntry: false })?.isFile()) fs.rmSync(file, { recursive: true, force: true });
    fs.writeFileSync(file, content, "latin1");
    fs.utimesSync(file, time, time);
  }

  write(name, content = Array.from({ length: LINES }, (_, at) => `${this.#clock}:${at}\n`).join("")) {
    this.#inBoth("write", [name], (file) => this.#put(file, content));
  }

  /** Keeps the size. Two branches that change the same line, or neighbours, conflict. */
  changeLine(name, { racily = false } = {}) {
    const line = this.#dice.below(LINES);
    this.#inBoth(`change line ${line}${racily ? ", racily," : ""} of`, [name], (file) => {
      const lines = fs.lstatSync(file).isFile() ? fs.readFileSync(file, "latin1").split("\n") : [];
      lines[line] = `${this.#clock}:${line}`;
      this.#put(file, lines.join("\n"), racily ? FUTURE : this.#clock);
    });
  }

  touch(name) {
    this.#inBoth("touch", [name], (file) => fs.lutimesSync(file, this.#clock, this.#clock));
  }

  remove(name) {
    this.#inBoth("remove", [name], (file) => fs.rmSync(file, { recursive: true, force: true }));
  }

  rename(from, to) {
    this.#inBoth("rename", [from, to], (one, other) => fs.renameSync(one, other));
  }

  #link(name, target) {
    this.#inBoth(`link to ${target} at`, [name], (file) => {
      fs.rmSync(file, { recursive: true, force: true });
      fs.symlinkSync(target, file);
      fs.lutimesSync(file, this.#clock, this.#clock);
    });
  }

  #flipMode(name) {
    this.#inBoth("flip the mode of", [name], (file) => fs.chmodSync(file, fs.statSync(file).mode ^ 0o111));
  }

  /** Puts a file where another commit has one, or has a directory. */
  #obstruct({ everTracked, indexed, directories }) {
    const dice = this.#dice;
    const absent = dice.fromFirst([...everTracked].filter((name) => !indexed.has(name)));
    const parent = path.posix.dirname(absent);
    const name = parent !== "." && !directories.includes(parent) && dice.chance(0.3) ? parent : absent;
    this.write(dice.chance(0.15) ? `${name}/one` : name);
    if (dice.chance(0.7)) return;
    this.#inBoth("ignore", [name], (_, commonDir) =>
      fs.writeFileSync(`${commonDir}/info/exclude`, `/${name}\n`, "latin1"),
    );
  }

  /** Removes the untracked files that another commit has, as merges are left to Git while those last. */
  clearTheWay({ untracked, everTracked }) {
    for (const name of untracked) if (everTracked.has(name)) this.remove(name);
  }

  writeFirstFiles(ballast) {
    this.write(".gitignore", RULES[".gitignore"][0]);
    const { directories, names, bulk } = this.#shape;
    for (const directory of ["", ...directories.map((name) => `${name}/`)])
      for (const name of names) this.write(directory + name);
    for (let at = 0; bulk && at < BULK_FILES; at++) this.write(`${BULK}/${bulk(at)}file${at}`, `${at % 12}\n`);
    for (const { worktree } of ballast > 0 ? this.#sides : []) {
      fs.mkdirSync(`${worktree}/${BALLAST}`);
      for (let at = 0; at < ballast; at++) this.#put(`${worktree}/${BALLAST}/${at}`, "");
    }
  }

  /** Edits for three branches, whose merges must follow a renamed directory, or find a file in a directory's place. */
  partingEdits() {
    const { directories, fresh } = this.#shape;
    const [renamed, replaced] = [this.#dice.pick(directories), this.#dice.pick(directories)];
    const target = fresh.length > 0 ? this.#dice.oneOf("renamed", "h/i", `${BULK}/1/renamed`) : "renamed";
    return {
      main: () => (this.write(`${renamed}/late`), this.changeLine(`${replaced}/one`)),
      side: () => this.rename(renamed, target),
      other: () => (this.#dice.chance(0.5) ? this.write(replaced) : this.write(`${renamed}/below/late`)),
    };
  }

  newName({ directories }) {
    const dice = this.#dice;
    const directory = dice.chance(0.6)
      ? dice.pick(["", ...directories])
      : dice.pick([...this.#shape.directories, ...this.#shape.fresh]);
    return path.posix.join(directory, dice.pick(NEW_NAMES));
  }

  /** A name that no commit has had, often in a directory that would else be folded. */
  unusedName(state) {
    const beside = this.#dice.chance(0.3) && state.bulk.length > 0 ? this.#dice.pick(state.bulk) : this.newName(state);
    return path.posix.join(path.posix.dirname(beside), `${this.#dice.oneOf("e", "n", "zz")}${this.#clock % 10_000}`);
  }

  /** Gives a command a reason to open each directory, but for the bulk. */
  touchEachDirectory({ regular }) {
    for (const name of new Map(regular.map((file) => [path.posix.dirname(file), file])).values()) this.touch(name);
  }

  editAtRandom(state) {
    const dice = this.#dice;
    const hidden = [...state.assumed, ...state.skipped];
    const file = () =>
      dice.fromFirst(dice.chance(0.4) ? hidden : [], dice.chance(0.2) ? state.staged : [], state.regular);
    const directory = () => dice.fromFirst(state.directories);
    const rules = dice.oneOf(".gitignore", ".gitignore", ".gitattributes");
    const isAmple = state.regular.length > 15;
    dice.weighted([
      [30, () => this.changeLine(file())],
      [10, () => this.changeLine(dice.fromFirst(state.regular.slice(1, 4)))],
      [3, () => this.changeLine(dice.fromFirst(state.regular.slice(-2)), { racily: true })],
      [state.bulk.length > 0 && 3, () => this.changeLine(dice.pick(state.bulk))],
      [isAmple ? 14 : 40, () => this.write(this.newName(state))],
      [10, () => this.touch(dice.chance(0.8) ? file() : dice.fromFirst(state.bulk))],
      [5, () => this.remove(dice.fromFirst(state.files))],
      [isAmple && 1, () => this.remove(directory())],
      [4, () => this.rename(file(), this.newName(state))],
      [3, () => this.rename(directory(), this.newName(state))],
      [isAmple && 1, () => this.write(directory())],
      [2, (name = file()) => (this.remove(name), this.write(`${name}/one`))],
      [
        2,
        () =>
          this.#link(
            dice.chance(0.5) ? dice.fromFirst(state.regular.slice(3)) : this.newName(state),
            dice.oneOf("one", "deep", "nowhere"),
          ),
      ],
      [3, () => this.#flipMode(file())],
      [5, () => this.#obstruct(state)],
      [1, () => this.#inBoth("make the directory", [this.newName(state)], (made) => fs.mkdirSync(made))],
      [2, () => this.write(path.posix.join(dice.pick(["", ...state.directories]), rules), dice.pick(RULES[rules]))],
    ]);
  }

  /** The edits since the last call. */
  take() {
    return this.#done.splice(0);
  }
}
