import fs from "node:fs";
import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { readBytes, unlessMissing } from "../../system/disk.ts";
import { isReady, POLLPRI } from "../../system/poll.ts";
import { isWithin } from "../../repo-path.ts";

const TABLE = "/proc/self/mountinfo";

/** Linux's mounts in and above a work tree. Mounting hides or shows files without any inotify event. */
export class MountTable {
  readonly #worktree: Bytes;
  readonly #descriptor = unlessMissing(() => fs.openSync(TABLE, "r"));
  #signature = "";
  /** The mount points below the work tree. */
  inside: ReadonlySet<RepoPath> = new Set();

  constructor(worktree: Bytes) {
    this.#worktree = worktree;
    this.reload();
  }

  /** Whether anything was mounted or unmounted anywhere since the last call. It costs one system call. */
  wasTouched(): boolean {
    return isReady(this.#descriptor ?? -1, POLLPRI, 0);
  }

  close(): void {
    if (this.#descriptor !== undefined) fs.closeSync(this.#descriptor);
  }

  /** Returns whether the table differs. Ids are reused, so it can be the same after a mount was replaced. */
  reload(): boolean {
    const inside = new Set<RepoPath>();
    let signature = "";
    for (const line of (readBytes(TABLE) ?? "").split("\n")) {
      const fields = line.split(" ", 5);
      const point = fields[4]?.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
      if (point === undefined) continue;
      if (point.startsWith(`${this.#worktree}/`)) inside.add(point.slice(this.#worktree.length + 1));
      else if (!isWithin(this.#worktree, point)) continue;
      signature += `${fields.join(" ")}\n`;
    }
    const changed = signature !== this.#signature;
    [this.#signature, this.inside] = [signature, inside];
    return changed;
  }
}
