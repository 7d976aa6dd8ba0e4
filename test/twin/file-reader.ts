import fs from "node:fs";

/** Linux's way to hold a file, or a link, without opening it for anything. */
const O_PATH = 0o10000000;

export const bytes = (name) => Buffer.from(name, "latin1");

/** Lists a directory with all that is below it, and reads only the files that have changed since the last time. */
export class FileReader {
  #root;
  #known = new Map();
  #held = [];

  constructor(root) {
    this.#root = root;
  }

  /** A map from each path to its `stats` and `content`. */
  read(isLeftOut, directory = "", found = new Map()) {
    for (const name of fs.readdirSync(bytes(`${this.#root}/${directory}`), "latin1").sort()) {
      const path = directory + name;
      if (isLeftOut(path, name)) continue;
      const file = bytes(`${this.#root}/${path}`);
      const stats = fs.lstatSync(file);
      found.set(path, { stats, content: stats.isDirectory() ? "" : this.#contentOf(path, file, stats) });
      if (stats.isDirectory()) this.read(isLeftOut, `${path}/`, found);
    }
    return found;
  }

  #contentOf(path, file, stats) {
    const stamp = `${stats.ino} ${stats.size} ${stats.ctimeMs} ${stats.mtimeMs}`;
    const known = this.#known.get(path);
    if (known?.stamp === stamp) return known.content;
    // Git tells a file that it wrote twice in one second by its inode, so no number may be given out again.
    if (known?.ino !== stats.ino && Date.now() - stats.mtimeMs < 60_000)
      this.#held.push(fs.openSync(file, O_PATH | fs.constants.O_NOFOLLOW));
    const content = stats.isSymbolicLink() ? fs.readlinkSync(file, "latin1") : fs.readFileSync(file, "latin1");
    this.#known.set(path, { stamp, content, ino: stats.ino });
    return content;
  }

  close() {
    for (const descriptor of this.#held.splice(0)) fs.closeSync(descriptor);
  }
}
