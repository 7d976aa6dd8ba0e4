import fs from "node:fs";
import { type Bytes, fsPath, toText } from "../bytes.ts";
import { codeOf, TgitError } from "../errors.ts";
import { realPath, type RepositoryLocation } from "../place/repository.ts";

/** The git directories of the main and the linked worktrees, each as a prefix below the common directory. */
export function gitDirPrefixes({ commonDir }: RepositoryLocation): Bytes[] {
  const linked = fsPath(`${commonDir}/worktrees`);
  const names = fs.existsSync(linked) ? fs.readdirSync(linked, "latin1") : [];
  return ["", ...names.map((name) => `worktrees/${name}/`)];
}

/** The shared config, and the per-worktree files that can override it. */
export function configFiles(location: RepositoryLocation): Bytes[] {
  const overrides = gitDirPrefixes(location).map((prefix) => `${prefix}config.worktree`);
  return ["config", ...overrides.filter((name) => fs.existsSync(fsPath(`${location.commonDir}/${name}`)))];
}

export function readContent(file: Bytes): Bytes {
  return fs.readFileSync(fsPath(file), "latin1");
}

/** Replaces a config file under Git's lock, if it still holds `expected`. Returns whether it did. */
export function swapContent(file: Bytes, expected: Bytes, content: Bytes): boolean {
  const target = realPath(file);
  const lock = fsPath(`${target}.lock`);
  try {
    fs.closeSync(fs.openSync(lock, "wx", 0o600));
  } catch (cause) {
    if (codeOf(cause) !== "EEXIST") throw cause;
    const message = `could not lock '${toText(target)}'; if no Git is running, remove '${toText(target)}.lock'`;
    throw new TgitError("GIT_FAILED", message, { cause });
  }
  let swapped = false;
  try {
    if (readContent(target) !== expected) return false;
    fs.writeFileSync(lock, content, "latin1");
    fs.chmodSync(lock, fs.statSync(fsPath(target)).mode);
    fs.renameSync(lock, fsPath(target));
    return (swapped = true);
  } finally {
    if (!swapped) fs.rmSync(lock, { force: true });
  }
}
