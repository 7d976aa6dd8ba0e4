import fs from "node:fs";
import path from "node:path";
import { cFunction } from "../../daemon/system/libc.ts";

const AT_FDCWD = -100;
const RENAME_EXCHANGE = 2;
const renameat2 = cFunction("int renameat2(int, const void *, int, const void *, uint32_t)");

/** The file operations of the model. Many are impossible in the state at hand, and then change nothing. */
export class Tree {
  #clock = 1_600_000_000;

  /** `root` leads to the work tree as the commands see it, with their mounts. */
  constructor(root) {
    this.root = root;
  }

  at(name) {
    return Buffer.from(`${this.root}/${name}`, "latin1");
  }

  /** The nth file. */
  pick(n) {
    const files = this.#files("").sort();
    return files[n % files.length] ?? "f";
  }

  /** Empties the rule files that are links, or name a filter or `ident`. While those last, most questions are Git's. */
  plainRules() {
    for (const name of [...this.#files(""), ".git/info/attributes"]) {
      if (!/(^|\/)(\.gitignore|\.gitattributes|attributes)$/.test(name)) continue;
      const isLink = this.#attempt(() => fs.lstatSync(this.at(name)).isSymbolicLink());
      if (isLink) this.apply("remove", name);
      if (isLink || this.#attempt(() => /filter=|ident/.test(fs.readFileSync(this.at(name)))))
        this.apply("write", name, "");
    }
  }

  /** Afterwards, no file differs from its entry by fractions of a second alone. */
  backdateAll() {
    for (const name of this.#files("")) this.apply("backdate", name);
  }

  /** Every file, link and directory. */
  paths(directory = "") {
    return fs.readdirSync(this.at(directory), { withFileTypes: true, encoding: "latin1" }).flatMap((entry) => {
      if (entry.name === ".git") return [];
      return [directory + entry.name, ...(entry.isDirectory() ? this.paths(`${directory}${entry.name}/`) : [])];
    });
  }

  /** With times in nanoseconds. Undefined if there is nothing at `name`. */
  lstat(name) {
    return this.#attempt(() => fs.lstatSync(this.at(name), { bigint: true })) || undefined;
  }

  /** Empty if it cannot be read. */
  read(name) {
    return this.#attempt(() => fs.readFileSync(this.at(name), "latin1")) || "";
  }

  #files(directory) {
    return fs.readdirSync(this.at(directory), { withFileTypes: true, encoding: "latin1" }).flatMap((entry) => {
      if (entry.name === ".git") return [];
      return entry.isDirectory() ? this.#files(`${directory}${entry.name}/`) : [directory + entry.name];
    });
  }

  /** Whether `name` and all above it are directories, and none is a link. */
  isDirectory(name) {
    const isOne = () => this.#attempt(() => fs.lstatSync(this.at(name)).isDirectory());
    return name === "" || name === "." || (this.isDirectory(path.dirname(name)) && isOne());
  }

  apply(kind, first, second) {
    const [one, other] = [this.at(first), this.at(second)];
    const nul = Buffer.alloc(1);
    const makeParent = (name) => fs.mkdirSync(this.at(path.dirname(name)), { recursive: true });
    const operations = {
      write: () => (makeParent(first), fs.writeFileSync(one, second, "latin1")),
      append: () => fs.appendFileSync(one, "more\n"),
      remove: () => fs.rmSync(one, { recursive: true }),
      rename: () => (makeParent(second), fs.renameSync(one, other)),
      exchange: () =>
        renameat2(AT_FDCWD, Buffer.concat([one, nul]), AT_FDCWD, Buffer.concat([other, nul]), RENAME_EXCHANGE),
      mkdir: () => fs.mkdirSync(one, { recursive: true }),
      chmod: () => fs.chmodSync(one, fs.statSync(one).isDirectory() ? second | 0o700 : second),
      backdate: () => fs.lutimesSync(one, this.#clock, this.#clock++),
      symlink: () => (makeParent(second), fs.symlinkSync(first, other)),
      link: () => {
        if (second.startsWith("../")) fs.rmSync(other, { force: true });
        makeParent(second);
        fs.linkSync(one, other);
      },
    };
    this.#attempt(operations[kind]);
  }

  /** Copies the index with its time, which decides what is racy. */
  copyIndex(name) {
    const { atimeMs, mtimeMs } = fs.statSync(this.at(".git/index"));
    fs.copyFileSync(this.at(".git/index"), this.at(name));
    fs.utimesSync(this.at(name), atimeMs / 1000, mtimeMs / 1000);
  }

  #attempt(operation) {
    try {
      return operation();
    } catch (error) {
      if (!error.syscall && !error.code?.startsWith("ERR_FS")) throw error;
      return false;
    }
  }
}
