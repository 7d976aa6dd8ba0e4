import path from "node:path";
import fs from "fs-extra";
import { type Bytes, toText } from "../../protocol/bytes.ts";
import { codeOf, messageOf, TgitError } from "../../protocol/errors.ts";
import { removeTree } from "./delete.ts";
import { resolvePath, SOURCE_FOLDER } from "./enlistment.ts";
import { checkListable } from "./registration.ts";

/** The last name in a URL or path, without `.git`. */
export function enlistmentNameFor(url: Bytes): Bytes {
  // The host is left out, so that a password in the URL never becomes a folder's name.
  const location = url.replace(/^[a-z][a-z0-9+.-]*:\/\/[^/]*/i, "");
  const name = /([^/\\:]*?)(?:[/\\]*\.git)?[/\\]*$/.exec(location)?.[1] ?? "";
  if (/^\.{0,2}$/.test(name))
    throw new TgitError("USAGE", "cannot tell a folder's name from the URL; give one after it");
  return name;
}

/** The empty folder that a clone goes into, and the way back to how things were. */
export class CloneTarget {
  readonly worktree: Bytes;
  /** The folders that did not exist before, deepest first. */
  readonly #made: Bytes[] = [];

  constructor(enlistment: Bytes, inSourceFolder: boolean) {
    if (enlistment === "") throw new TgitError("USAGE", "the enlistment's name is empty");
    const root = resolvePath(enlistment);
    this.worktree = inSourceFolder ? path.posix.join(root, SOURCE_FOLDER) : root;
    checkListable(this.worktree);
    if (exists(root) && !isEmptyDirectory(root)) {
      throw new TgitError("UNSUPPORTED", `'${toText(root)}' exists already, and is not an empty directory`);
    }
    try {
      this.#make(this.worktree);
    } catch (cause) {
      this.removeEmptyFolders();
      throw new TgitError("UNSUPPORTED", `cannot create '${toText(this.worktree)}': ${messageOf(cause)}`, { cause });
    }
  }

  /** Removes the clone, and the folders that were made for it. */
  async discard(): Promise<void> {
    const names = exists(this.worktree) ? await fs.readdir(toText(this.worktree), "latin1") : [];
    await Promise.all(names.map((name) => removeTree(`${this.worktree}/${name}`)));
    this.removeEmptyFolders();
  }

  removeEmptyFolders(): void {
    for (const folder of this.#made) {
      // Another clone may have moved in beside this one.
      if (isEmptyDirectory(folder)) fs.rmdirSync(toText(folder));
    }
  }

  #make(folder: Bytes): void {
    if (exists(folder)) return;
    this.#make(path.dirname(folder));
    try {
      fs.mkdirSync(toText(folder));
      this.#made.unshift(folder);
    } catch (error) {
      // Clones may share a parent, but of two that race for one work tree, one must lose.
      if (codeOf(error) !== "EEXIST" || folder === this.worktree) throw error;
    }
  }
}

/** True for a dangling link too. */
function exists(file: Bytes): boolean {
  try {
    return fs.lstatSync(toText(file)) !== undefined;
  } catch {
    return false;
  }
}

function isEmptyDirectory(folder: Bytes): boolean {
  return exists(folder) && fs.lstatSync(toText(folder)).isDirectory() && fs.readdirSync(toText(folder)).length === 0;
}
