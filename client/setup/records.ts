import fs from "node:fs";
import path from "node:path";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { codeOf, TgitError } from "../../protocol/errors.ts";
import { shortHash } from "../../protocol/place/endpoint.ts";
import { BORROWER_RECORDS, stateDirectory } from "../../protocol/place/global-setup.ts";

export function requireStateDirectory(): Bytes {
  const directory = stateDirectory();
  if (directory && path.isAbsolute(directory)) return directory;
  throw new TgitError("UNSUPPORTED", "tgit has nowhere to keep its set-up; set HOME or XDG_STATE_HOME to a full path");
}

/** Another process may remove a record, or with the last one their directory, at any moment. */
function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

function stateFiles(): Bytes[] {
  const directory = stateDirectory();
  if (!directory || !fs.existsSync(fsPath(directory))) return [];
  return unlessGone(() => fs.readdirSync(fsPath(directory), "latin1")) ?? [];
}

/** Writes a file of the state directory in one step. */
export function writeState(name: string, content: Bytes): void {
  const directory = requireStateDirectory();
  if (!fs.existsSync(fsPath(directory))) makeDirectory(directory);
  const draft = fsPath(`${directory}/draft.${process.pid}`);
  try {
    fs.writeFileSync(draft, content, { encoding: "latin1", mode: 0o600 });
    fs.renameSync(draft, fsPath(`${directory}/${name}`));
  } finally {
    fs.rmSync(draft, { force: true });
  }
}

/** Paths that the set-up has touched, each with a note. One file to a path, so that writers need no lock. */
class Records {
  readonly #prefix: string;

  constructor(kind: string) {
    this.#prefix = `${kind}-`;
  }

  owns(name: Bytes): boolean {
    return name.startsWith(this.#prefix);
  }

  list(): [path: Bytes, note: Bytes][] {
    return stateFiles().flatMap((name) => {
      if (!this.owns(name)) return [];
      const record = unlessGone(() => fs.readFileSync(fsPath(`${stateDirectory()}/${name}`), "latin1"));
      const [file, note] = record?.split("\0") ?? [];
      return file && note !== undefined ? [[file, note]] : [];
    });
  }

  add(file: Bytes, note: Bytes = ""): void {
    writeState(this.#prefix + shortHash(file), `${file}\0${note}`);
  }

  remove(file: Bytes): void {
    const name = this.#prefix + shortHash(file);
    if (stateFiles().includes(name)) fs.rmSync(fsPath(`${stateDirectory()}/${name}`), { force: true });
  }
}

/** Common directories, each with a work tree. */
export const enabledRepositories = new Records("enabled");
/** Common directories that are opted out of the global set-up. */
export const disabledRepositories = new Records("disabled");
/** Links named `git`, each with its target. */
export const madeLinks = new Records("link");
/** Git directories whose index may hold what a lent monitor left. Daemons add them. */
export const borrowers = new Records(BORROWER_RECORDS);
const madeDirectories = new Records("directory");

/** Makes a directory and its parents, which `tidy` takes away again. */
export function makeDirectory(directory: Bytes): void {
  const missing: Bytes[] = [];
  for (let at = directory; !fs.existsSync(fsPath(at)) && at !== path.dirname(at); at = path.dirname(at)) {
    missing.push(at);
  }
  fs.mkdirSync(fsPath(directory), { recursive: true });
  for (const made of missing) madeDirectories.add(made);
}

function removeIfEmpty(directory: Bytes): boolean {
  try {
    fs.rmdirSync(fsPath(directory));
    return true;
  } catch (error) {
    return codeOf(error) === "ENOENT";
  }
}

/** Removes the directories that tgit made and that are empty now. Its own goes once nothing is set up. */
export function tidy(): void {
  const isAllUndone = stateFiles().every((name) => madeDirectories.owns(name));
  const deepestFirst = madeDirectories.list().sort(([a], [b]) => b.length - a.length);
  if (isAllUndone) for (const [directory] of deepestFirst) madeDirectories.remove(directory);
  for (const [directory] of deepestFirst) if (removeIfEmpty(directory)) madeDirectories.remove(directory);
}
