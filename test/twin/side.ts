import fs from "node:fs";
import { shellQuote } from "../../protocol/shell-quote.ts";
import { Shell } from "../model/shell.ts";
import { SCANNING, until } from "../support/sandbox.ts";
import { bytes, FileReader } from "./file-reader.ts";
import { parseIndex } from "./index-file.ts";
import { BALLAST } from "./state.ts";

const SCAN = `git ${SCANNING.join(" ")} -c core.hooksPath=/dev/null -c core.preloadIndex=false`;

/** Only there to end a hang. */
const HANG_MS = 60_000;

/** A stash moves a file that is in its way to a name with a random ending. */
export const RANDOM_ENDING = /(?<=\.stash\.)[A-Za-z\d]{6}\b/g;

/** Of a file that has not changed, Git reads the attributes only if it is racily clean, which the clock decides. */
const RACY_WARNING = /^warning: unable to access '.*\.gitattributes': .*\n/gm;

/** What is tgit's own, is changed by its set-up, or is checked in another way. */
const NOT_COMPARED = /^(objects|config(\.lock)?|hooks|modules|(worktrees\/\w+\/)?(index|tgit.*|fsmonitor.*))$/;

function takeFile(file) {
  const text = fs.existsSync(file) ? fs.readFileSync(file, "latin1") : "";
  if (text) fs.truncateSync(file);
  return text;
}

/** One of the two repositories, and the shell that works in it. */
export class Side {
  #shell;
  #readers;
  #hashBytes;
  #isSparse;
  #staged = {};
  /** The index that was last observed: the same object for as long as it has the same bytes. */
  index = {};

  /** `link` is the directory in which `git` leads to tgit, if it does on this side. */
  constructor(sandbox, name, { linked, hash, sparse }, link) {
    this.#isSparse = Boolean(sparse);
    this.#hashBytes = hash === "sha256" ? 32 : 20;
    this.root = `${sandbox.root}/${name}`;
    this.commonDir = `${this.root}/repo/.git`;
    this.worktree = `${this.root}/${linked ? "linked" : "repo"}`;
    this.gitDir = linked ? `${this.commonDir}/worktrees/linked` : this.commonDir;
    this.env = {
      ...sandbox.env,
      PLAIN_PATH: process.env.PATH,
      PATH: link ? `${link}:${process.env.PATH}` : process.env.PATH,
      SIDE: this.root,
      TGIT_TRACE: `${this.root}/trace`,
      LC_ALL: "C",
      GIT_EDITOR: ":",
      GIT_AUTHOR_DATE: "1700000000 +0000",
      GIT_COMMITTER_DATE: "1700000000 +0000",
    };
    for (const directory of ["repo", "objects"]) fs.mkdirSync(`${this.root}/${directory}`, { recursive: true });
    this.#shell = new Shell(this.env);
    this.#readers = { worktree: new FileReader(this.worktree), gitDir: new FileReader(this.commonDir) };
  }

  /** Runs shell lines, with the real Git as `git` if `plain`. */
  async #evaluate(lines, { cwd = this.worktree, plain = true } = {}) {
    const path = shellQuote(plain ? this.env.PLAIN_PATH : this.env.PATH);
    const commands = lines.map((line) => ({ cwd, words: ["eval", `PATH=${path}; ${line}`] }));
    let timer;
    const hang = new Promise((_, reject) => {
      timer = setTimeout(() => reject(new Error(`no end to: ${lines.join("; ")}`)), HANG_MS);
    });
    return Promise.race([this.#shell.run(commands), hang]).finally(() => clearTimeout(timer));
  }

  async setUp(line, options) {
    const [{ status, output }] = await this.#evaluate([line], options);
    if (status !== 0) throw new Error(`'${line}' exited with ${status}: ${output}`);
    return output;
  }

  /** Runs a line of plain Git with no hooks, which may fail. */
  async arrange(line) {
    const noHooks = "export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=core.hooksPath GIT_CONFIG_VALUE_0=/dev/null";
    await this.#evaluate([`(${noHooks}; ${line})`]);
    takeFile(`${this.root}/trace`);
    this.files();
  }

  /** What a command printed, and what its hooks and tgit's trace noted. */
  async run({ line, cwd = "", plain = false }) {
    const redirected = `{ ${line}\n} 2>"$SIDE/stderr"`;
    const [{ status, output }] = await this.#evaluate([redirected], { cwd: `${this.worktree}/${cwd}`, plain });
    const [stderr, seen, trace] = ["stderr", "seen", "trace"].map((name) => takeFile(`${this.root}/${name}`));
    return {
      trace,
      results: {
        "exit code": `${status}`,
        stdout: output,
        stderr: stderr.replace(RACY_WARNING, ""),
        "what hooks saw": seen,
      },
    };
  }

  /** Reads the work tree, which is then `lastFiles`. */
  files() {
    return (this.lastFiles = this.#readers.worktree.read((path, name) => name === ".git" || path === BALLAST));
  }

  #readIndex() {
    const content = fs.readFileSync(`${this.gitDir}/index`);
    if (!this.index.content?.equals(content)) this.index = { content, ...parseIndex(content, this.#hashBytes) };
    const hasChecksum = content.subarray(-20).some(Boolean);
    const mode = fs.statSync(`${this.gitDir}/index`).mode.toString(8);
    return `version ${this.index.version}, mode ${mode}, ${hasChecksum ? "a" : "no"} checksum`;
  }

  /** `am -3` leaves an index among its state files. Like the real one, it has a token wherever Git has a monitor. */
  #meaningOf(content) {
    return content.startsWith("DIRC") ? parseIndex(bytes(content), this.#hashBytes).meaning : content;
  }

  #fixRandomNames() {
    for (const [path] of this.files()) {
      const fixed = path.replace(RANDOM_ENDING, "moved");
      if (fixed === path) continue;
      fs.renameSync(bytes(`${this.worktree}/${path}`), bytes(`${this.worktree}/${fixed}`));
      this.files();
    }
  }

  /** All that later commands can see but the index's entries, as text by subject. Plumbing shows whether stat data was refreshed. */
  async observe({ afterRead = false } = {}) {
    const indexFile = this.#readIndex();
    this.#fixRandomNames();
    const [files, dirty] = await this.#evaluate([
      `${SCAN} -c core.quotePath=false diff-files --name-status`,
      afterRead ? `${SCAN} diff-index --quiet HEAD --` : ":",
    ]);
    // The daemon takes this lock for a moment to turn its hook off or on.
    await until(() => !fs.existsSync(`${this.commonDir}/config.lock`), "config.lock to go");
    this.gitFiles = this.#readers.gitDir.read((path) => NOT_COMPARED.test(path));
    this.refs = [...this.gitFiles]
      .filter(([, { stats }]) => !stats.isDirectory())
      .map(([path, { content }]) => `${path}: ${this.#meaningOf(content).replaceAll("\n", `\n${path}: `)}`)
      .join("\n");
    return {
      "index file": indexFile,
      "refs, reflogs and state files": this.refs,
      "work tree": [...this.lastFiles].map(describeFile).join("\n"),
      "diff-files": files.output.replace(RACY_WARNING, ""),
      "diff-index --quiet": `${dirty.status}`,
    };
  }

  /** How the observed index differs from `HEAD`. */
  async staged() {
    const stamp = this.index.meaning + this.refs;
    if (this.#staged.stamp === stamp) return this.#staged.output;
    const [{ output }] = await this.#evaluate([
      `${SCAN} -c core.quotePath=false diff-index --cached --name-status HEAD --`,
    ]);
    this.#staged = { stamp, output };
    return output;
  }

  /** What a Git with no monitor reads in the observed index. It changes nothing: trees are written from a copy, and elsewhere. */
  async readEntries() {
    // In a sparse checkout, the flags that Git shows also depend on which files are there.
    if (!this.index.read || this.#isSparse) {
      fs.writeFileSync(`${this.root}/index`, this.index.content);
      const aside = `GIT_INDEX_FILE="$SIDE/index" GIT_OBJECT_DIRECTORY="$SIDE/objects" GIT_ALTERNATE_OBJECT_DIRECTORIES="$SIDE/repo/.git/objects"`;
      const [entries, tree] = await this.#evaluate([
        `${SCAN} ls-files -z -v --stage --resolve-undo`,
        `${aside} ${SCAN} write-tree`,
      ]);
      this.index.read = {
        "entries, flags and resolve-undo": entries.output.replaceAll("\0", "\n"),
        "intended to be added": this.index.entries.flatMap(({ name, intended }) => (intended ? name : [])).join("\n"),
        "written tree": tree.output,
      };
    }
    return { ...this.index.read, "diff-index --cached": await this.staged() };
  }

  /** What is damaged. Git checks the counts of the cache-tree only when its tests ask it to. */
  async damage({ cacheTree = false, objects = false }) {
    if (cacheTree) fs.writeFileSync(`${this.root}/index`, this.index.content);
    const results = await this.#evaluate([
      `${SCAN} fsck --no-dangling${objects ? "" : " --connectivity-only"}`,
      cacheTree
        ? `GIT_INDEX_FILE="$SIDE/index" GIT_TEST_CHECK_CACHE_TREE=1 ${SCAN} update-index --force-write-index`
        : ":",
    ]);
    const found = results.map(({ status, output }) => (status === 0 ? output : `${output}exit ${status}\n`));
    return found.join("").replaceAll(this.root, "$SIDE");
  }

  close() {
    this.#shell.close();
    for (const reader of Object.values(this.#readers)) reader.close();
  }
}

/** The model gives its files times far from the present, so any other has been written by a command. */
function describeFile([path, { stats, content }]) {
  if (stats.isDirectory()) return `${path}/`;
  const time = Math.abs(Date.now() - stats.mtimeMs) < 86_400_000 ? "written by a command" : stats.mtimeMs / 1000;
  return `${path} ${stats.mode.toString(8)} ${time} ${JSON.stringify(content)}`;
}
