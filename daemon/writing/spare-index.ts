import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { sameFile } from "../git/file-stamp.ts";
import { sizeOf } from "../git/index/entry-bytes.ts";
import { type FileLayout, layoutOf, type Patch, patchesFor } from "../git/index/file-layout.ts";
import { lstat } from "../system/disk.ts";
import { isOpenOnlyHere } from "../system/file-lock.ts";
import { freeLater } from "./free-later.ts";

/** A patched file has to be synced, and a smaller one is written anew in less time. Tests patch files of any size. */
const ANY_SIZE = process.env["TGIT_TEST_PATCH_ANY_INDEX"] === "1";
const MIN_BYTES = ANY_SIZE ? 0 : 4 * 1024 * 1024;
const MAX_PATCHED_SHARE = ANY_SIZE ? 1 : 1 / 16;
/** Writing a new file and freeing the old one take about this long for each MB. */
const NEW_FILE_MS_PER_MB = 2;
const MAX_SLOW_SYNCS = 3;
/** The file takes as much of the disk as the index does. */
const KEPT_MS = 10 * 60_000;

interface Known {
  readonly stats: fs.Stats;
  readonly layout: FileLayout;
}

/**
 * The file of an earlier index that the daemon wrote. Most commands change a few entries and move no other, so a few
 * writes make it the next index. That spares writing one large file and freeing another.
 */
export class SpareIndex {
  readonly #file: Bytes;
  /** The real index, if the daemon wrote it. */
  #inPlace: Known | undefined;
  #spare: Known | undefined;
  #slowSyncs = 0;
  #restsUntil = 0;
  #timer: NodeJS.Timeout | undefined;

  /** Whoever owns `directory` clears it of what a killed daemon has left. */
  constructor(directory: Bytes) {
    this.#file = `${directory}/tgit-spare-index`;
  }

  /** Renames the spare to `temporary`, and opens it. Undefined if too much differs from `pieces`, or it is in use. */
  claim(pieces: readonly Buffer[], temporary: Bytes): { descriptor: number; patches: Patch[] } | undefined {
    const spare = this.#spare;
    const patches = spare && patchesFor(spare.layout, pieces);
    if (!patches || sizeOf(patches.map(({ bytes }) => bytes)) > sizeOf(pieces) * MAX_PATCHED_SHARE) return undefined;
    let descriptor: number | undefined;
    try {
      descriptor = fs.openSync(fsPath(this.#file), fs.constants.O_RDWR | fs.constants.O_NOFOLLOW);
      const stats = fs.fstatSync(descriptor);
      // A program may still read it as the index that it was, or a backup may have a link to it.
      if (sameFile(stats, spare.stats) && stats.nlink === 1 && isOpenOnlyHere(descriptor)) {
        fs.renameSync(fsPath(this.#file), fsPath(temporary));
        this.#spare = undefined;
        return { descriptor, patches };
      }
    } catch {
      // A new file does as well.
    }
    if (descriptor !== undefined) fs.closeSync(descriptor);
    return undefined;
  }

  /** On a disk that is slow to sync, a new file is the quicker way, and no spare is kept for a while. */
  noteSync(ms: number, bytes: number): void {
    const isSlow = !ANY_SIZE && ms > (bytes / 2 ** 20) * NEW_FILE_MS_PER_MB;
    this.#slowSyncs = isSlow ? this.#slowSyncs + 1 : 0;
    if (this.#slowSyncs >= MAX_SLOW_SYNCS) this.#restsUntil = performance.now() + KEPT_MS;
  }

  /** Runs `replace`, which puts a file that begins with `pieces` at `target` and returns its stats. Keeps the old file. */
  keepReplaced(target: Bytes, pieces: readonly Buffer[] | undefined, replace: () => fs.Stats): fs.Stats {
    const [old, now] = [this.#inPlace, lstat(target)];
    this.drop();
    this.#inPlace = undefined;
    const isLinked = old && now && sameFile(old.stats, now) && this.#link(target);
    try {
      const stats = replace();
      const kept = isLinked ? lstat(this.#file) : undefined;
      if (old && kept) this.#spare = { stats: kept, layout: old.layout };
      const isWanted = stats.size >= MIN_BYTES && performance.now() >= this.#restsUntil;
      if (pieces && isWanted) this.#inPlace = { stats, layout: layoutOf(pieces) };
      return stats;
    } finally {
      if (this.#spare) this.#timer = setTimeout(() => this.drop(), KEPT_MS).unref();
      else if (isLinked) this.drop();
    }
  }

  drop(): void {
    clearTimeout(this.#timer);
    this.#spare = undefined;
    try {
      if (!lstat(this.#file)) return;
      freeLater(this.#file);
      fs.unlinkSync(fsPath(this.#file));
    } catch {
      // The next daemon removes it.
    }
  }

  #link(target: Bytes): boolean {
    try {
      fs.linkSync(fsPath(target), fsPath(this.#file));
      return true;
    } catch {
      return false;
    }
  }
}
