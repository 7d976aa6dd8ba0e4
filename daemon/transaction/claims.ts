import fs from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { codeOf } from "../../protocol/errors.ts";
import { ASIDE_SUFFIX, CLAIMED_NAMES, WRITES_DIRECTORY } from "../../protocol/wire/write-run.ts";
import { nameOf } from "../repo-path.ts";
import { lstat, readBytes, unlessMissing } from "../system/disk.ts";
import { RETRY_MS } from "./exclusion.ts";
import { isSameFile, removeFile } from "./folder.ts";
import { FILES } from "./record.ts";

const OWNER = new RegExp(`^(?:# tgit: |\\.\\./)?${WRITES_DIRECTORY}/([\\w-]+)[/\n]`);
/** A larger file is Git's own, or an index. */
const MAX_MARKED_BYTES = 1024 * 1024;

/** The first line of a claimed file. It tells whose that is after a copy that follows links. */
export function markOf(directory: Bytes): Bytes {
  return `# tgit: ${WRITES_DIRECTORY}/${nameOf(directory)}\n`;
}

/** The name of the transaction that has `name`, if one has. */
export function ownerOf(name: Bytes): Bytes | undefined {
  const stats = lstat(name);
  if (stats?.isSymbolicLink())
    return OWNER.exec(unlessMissing(() => fs.readlinkSync(fsPath(name), "latin1")) ?? "")?.[1];
  return stats?.isFile() && stats.size < MAX_MARKED_BYTES ? OWNER.exec(readBytes(name) ?? "")?.[1] : undefined;
}

/**
 * A name in the git directory that a transaction takes for a while, as a symbolic link into its folder. Making that
 * fails if the name is taken. The link says whose it is from its first moment, also after a power cut and in a copy.
 */
export class Claim {
  readonly name: Bytes;
  /** The file that it leads to, and the way there from `name`. */
  readonly own: Bytes;
  readonly target: Bytes;
  protected readonly directory: Bytes;

  constructor(directory: Bytes, gitDir: Bytes, role: keyof typeof CLAIMED_NAMES) {
    const up = CLAIMED_NAMES[role].includes("/") ? "../" : "";
    this.directory = directory;
    this.name = `${gitDir}/${CLAIMED_NAMES[role]}`;
    this.own = `${directory}/${FILES[role]}`;
    this.target = `${up}${WRITES_DIRECTORY}/${nameOf(directory)}/${FILES[role]}`;
  }

  /** Those of tgit 0.3 are hard links. */
  get isHeld(): boolean {
    const stats = lstat(this.name);
    if (!stats) return false;
    return ownerOf(this.name) === nameOf(this.directory) || (stats.nlink > 1 && isSameFile(this.own, this.name));
  }

  /** Returns whether it is held, after trying for up to `patienceMs`. */
  async take(patienceMs = 0): Promise<boolean> {
    for (const deadline = performance.now() + patienceMs; !this.isHeld; await delay(RETRY_MS)) {
      try {
        this.makeWay();
        fs.symlinkSync(fsPath(this.target), fsPath(this.name));
        return true;
      } catch (error) {
        if (codeOf(error) !== "EEXIST") throw error;
        if (performance.now() >= deadline) return false;
      }
    }
    return true;
  }

  release(): void {
    if (this.isHeld) fs.unlinkSync(fsPath(this.name));
  }

  protected makeWay(): void {}
}

/** The user may have a file of that name, as `git sparse-checkout disable` leaves one. It waits beside the link. */
export class ConeClaim extends Claim {
  readonly aside: Bytes;

  constructor(directory: Bytes, gitDir: Bytes) {
    super(directory, gitDir, "cone");
    this.aside = this.name + ASIDE_SUFFIX;
  }

  get isUsers(): boolean {
    return lstat(this.name) !== undefined && ownerOf(this.name) === undefined;
  }

  /** Git then works as in a whole work tree. The link stays, so that Git never reads another's patterns. */
  takeAway(): void {
    removeFile(this.own);
  }

  override release(): void {
    // After a crash, `git sparse-checkout set` writes through the link.
    const isRewritten = /^[^#\0]/.test(lstat(this.name)?.isSymbolicLink() ? (readBytes(this.own) ?? "") : "");
    if (isRewritten && this.isHeld) {
      removeFile(this.aside);
      fs.renameSync(fsPath(this.own), fsPath(this.name));
    }
    super.release();
    this.settleAside();
  }

  /** Brings the user's file back, unless a transaction has the name. A newer one would have replaced it. */
  settleAside(): void {
    if (!lstat(this.aside)) return;
    if (!lstat(this.name)) fs.renameSync(fsPath(this.aside), fsPath(this.name));
    else if (this.isUsers && lstat(this.name)!.mtimeMs > lstat(this.aside)!.mtimeMs) removeFile(this.aside);
  }

  protected override makeWay(): void {
    if (this.isUsers && !lstat(this.aside)) fs.renameSync(fsPath(this.name), fsPath(this.aside));
  }
}

export function claimsOf(directory: Bytes, gitDir: Bytes): { lock: Claim; cone: ConeClaim } {
  return { lock: new Claim(directory, gitDir, "lock"), cone: new ConeClaim(directory, gitDir) };
}

/** Releases the claims of transactions whose folders somebody has removed. */
export function releaseOrphans(gitDir: Bytes): void {
  for (const role of ["cone", "lock"] as const) {
    const owner = ownerOf(`${gitDir}/${CLAIMED_NAMES[role]}`);
    const directory = `${gitDir}/${WRITES_DIRECTORY}/${owner}`;
    if (owner !== undefined && !lstat(directory)) claimsOf(directory, gitDir)[role].release();
  }
  new ConeClaim("", gitDir).settleAside();
}
