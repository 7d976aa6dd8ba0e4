import type fs from "node:fs";
import { type Bytes, toBuffer } from "../../protocol/bytes.ts";
import { parentOf } from "../repo-path.ts";
import { readBytes, stat } from "../system/disk.ts";
import { isSurelyAsBefore } from "../system/statx.ts";

/** Kernels stamp files from a clock that ticks every 10 ms at the slowest; FAT counts in steps of two seconds. */
const FINE_TICK_MS = 25;
const COARSE_TICK_MS = 2100;

/** Larger files are not kept for comparison. */
const MAX_KEPT_BYTES = 1024 * 1024;

/** Tells by one `stat` whether a file outside the watch may have changed. */
export class FileStamp {
  readonly path: Bytes;
  stats: fs.Stats | undefined;
  /** The file was so new when last seen that a second write could have left the same times. */
  #racy = true;
  #cPath: Buffer | undefined;

  constructor(path: Bytes) {
    this.path = path;
  }

  /** A quick look that never throws, and notes nothing. Only Linux can say yes. */
  isSurelyUnchanged(): boolean {
    return !this.#racy && isSurelyAsBefore((this.#cPath ??= toBuffer(`${this.path}\0`)), this.stats);
  }

  /** True on the first call, and then whenever the file may differ from the call before. */
  mayHaveChanged(): boolean {
    if (this.isSurelyUnchanged()) return false;
    const [was, now] = [this.stats, stat(this.path)];
    const same = was && now ? sameFile(was, now) : was === now;
    if (same && !this.#racy) return false;
    this.stats = now;
    const tick = now && now.ctimeMs % 1000 === 0 ? COARSE_TICK_MS : FINE_TICK_MS;
    this.#racy = now !== undefined && Math.abs(Date.now() - now.ctimeMs) < tick;
    return true;
  }

  /** Makes the next check say yes, after a read that failed. */
  forget(): void {
    this.#racy = true;
  }
}

export function sameFile(a: fs.Stats, b: fs.Stats): boolean {
  return a.ctimeMs === b.ctimeMs && a.mtimeMs === b.mtimeMs && a.ino === b.ino && a.size === b.size;
}

/**
 * Changes if any of the files is written, even back to what it was. For a missing file, which may come and go, the
 * nearest directory above stands in.
 */
export function stampOf(paths: readonly Bytes[]): string {
  const stamp = (path: Bytes): string => {
    const stats = stat(path);
    if (stats) return stats.isCharacterDevice() ? "" : `${stats.ino}:${stats.size}:${stats.ctimeMs}`;
    return path.lastIndexOf("/") > 0 ? stamp(parentOf(path)) : "";
  };
  return paths.map(stamp).join();
}

/** Files that something slow was derived from. Small ones are compared by content, so a mere touch costs no work. */
export class FileSet {
  /** The content is undefined for a missing file or `/dev/null`, and null where it is not kept. */
  readonly #files = new Map<Bytes, { stamp: FileStamp; content: Bytes | null | undefined }>();

  get paths(): Bytes[] {
    return [...this.#files.keys()];
  }

  /** Follows exactly `paths` from now on. Returns whether any is new, as what was derived may then be stale. */
  follow(paths: readonly Bytes[]): boolean {
    const wanted = new Set(paths);
    for (const path of this.#files.keys()) if (!wanted.has(path)) this.#files.delete(path);
    const added = paths.filter((path) => !this.#files.has(path));
    for (const path of added) this.#files.set(path, { stamp: new FileStamp(path), content: undefined });
    return added.length > 0;
  }

  /** Whether any file changed since the last call. */
  changed(): boolean {
    let changed = false;
    for (const file of this.#files.values()) {
      if (!file.stamp.mayHaveChanged()) continue;
      const { stats, path } = file.stamp;
      try {
        const keep = stats?.isFile() && stats.size <= MAX_KEPT_BYTES;
        const content = keep ? readBytes(path) : stats && !stats.isCharacterDevice() ? null : undefined;
        changed ||= content === null || content !== file.content;
        file.content = content;
      } catch (error) {
        file.stamp.forget();
        throw error;
      }
    }
    return changed;
  }
}
