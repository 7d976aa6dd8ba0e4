import fs from "node:fs";
import path from "node:path";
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

/**
 * Replaces a config file under Git's lock, if it still holds `expected`. Returns whether it did. Most versions of Git fail
 * if they meet that lock, so the content is on the disk beforehand: ext4 would write it out during the rename.
 */
export function swapContent(file: Bytes, expected: Bytes, content: Bytes): boolean {
  const target = realPath(file);
  const draft = fsPath(`${path.dirname(target)}/tgit-config-${process.pid}`);
  try {
    fs.writeFileSync(draft, content, { encoding: "latin1", mode: 0o600, flush: true });
    fs.chmodSync(draft, fs.statSync(fsPath(target)).mode);
    return whileLocked(target, () => {
      const isAsExpected = readContent(target) === expected;
      if (isAsExpected) fs.renameSync(draft, fsPath(target));
      return isAsExpected;
    });
  } finally {
    fs.rmSync(draft, { force: true });
  }
}

function whileLocked<T>(file: Bytes, task: () => T): T {
  const lock = fsPath(`${file}.lock`);
  try {
    fs.closeSync(fs.openSync(lock, "wx", 0o600));
  } catch (cause) {
    if (codeOf(cause) !== "EEXIST") throw cause;
    const message = `could not lock '${toText(file)}'; if no Git is running, remove '${toText(file)}.lock'`;
    throw new TgitError("GIT_FAILED", message, { cause });
  }
  try {
    return task();
  } finally {
    fs.unlinkSync(lock);
  }
}
