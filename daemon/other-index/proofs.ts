// That a real entry is clean shows only that its file is as it was when Git last looked. The rules for line ends and
// filters may have been others then, even before the daemon ran. So before the entry stands in for Git's hashing a file
// anew, the daemon has itself seen that the file's bytes are the blob's, and that the rules now leave them alone.
import { createHash } from "node:crypto";
import fs from "node:fs";
import { setImmediate as nextRound } from "node:timers/promises";
import { fsPath, type RepoPath } from "../../protocol/bytes.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import type { CompareSettings } from "../git/config/settings.ts";
import { FIELD, type GitIndex, MODE_GITLINK, MODE_LINK } from "../git/index/git-index.ts";
import { diffIndexes } from "../git/index/index-diff.ts";
import { compareStat, hasSameFractions } from "../status/entry-comparison.ts";
import type { Caches, StatusCache } from "../status/status-cache.ts";

/** What hashing has shown. It holds for as long as the entry stays the same, down to its stat data. */
const BYTES = { unknown: 0, theBlobs: 1, theBlobsWithCr: 2, others: 3, mask: 3 };
/** Which files the rules leave as they are, without a warning. It holds until the rules change. */
const RULES = { unknown: 0, keepAll: 4, keepWithoutCr: 8, convert: 12, mask: 12 };

/** A question hashes about this much itself, where opening a file counts as `BYTES_PER_FILE`. The rest is done after it. */
const BYTES_PER_QUESTION = 16 * 1024 * 1024;
const BYTES_PER_FILE = 16 * 1024;
const SLICE_MS = 3;
const CHUNK_BYTES = 256 * 1024;
/** Kernels stamp files from a clock that lags by up to this; FAT counts in steps of two seconds. */
const [CLOCK_LAG_MS, COARSE_TICK_S] = [50, 2];
const CR = 0x0d;

const byCache = new WeakMap<StatusCache, Proofs>();

/** For each real entry, whether Git would make that very entry of its file now. */
export class Proofs {
  readonly #root: string;
  readonly #chunk = Buffer.allocUnsafeSlow(CHUNK_BYTES);
  #index: GitIndex;
  #settings: CompareSettings;
  /** By position: one of `BYTES`, and one of `RULES`. */
  #known: Uint8Array;
  #isHashing = false;

  private constructor(cache: StatusCache, { snapshot: { index, settings } }: Caches) {
    this.#root = cache.files.location.worktree;
    [this.#index, this.#settings, this.#known] = [index, settings.compare, new Uint8Array(index.count)];
    cache.attributeListeners.push((directory) => this.#forgetRules(directory));
  }

  static of(cache: StatusCache, caches: Caches): Proofs {
    const proofs = byCache.get(cache) ?? new Proofs(cache, caches);
    byCache.set(cache, proofs);
    proofs.#follow(caches);
    return proofs;
  }

  /** A test for one question, of the positions of entries that `caches` knows to be clean. */
  judge(caches: Caches): (at: number) => boolean {
    const [index, known] = [this.#index, this.#known];
    let budget = BYTES_PER_QUESTION;
    return (at) => {
      if (!(known[at]! & RULES.mask)) known[at]! |= rulesFor(at, caches);
      if ((known[at]! & RULES.mask) === RULES.convert) return false;
      if (!(known[at]! & BYTES.mask)) {
        const cost = index.field(at, FIELD.size) + BYTES_PER_FILE;
        if (cost > budget) this.#hashTheRest();
        else if (Array.from(this.#hash(at)).length > 0) budget -= cost;
      }
      const bytes = known[at]! & BYTES.mask;
      return (
        bytes === BYTES.theBlobs || (bytes === BYTES.theBlobsWithCr && (known[at]! & RULES.mask) === RULES.keepAll)
      );
    };
  }

  #follow({ snapshot: { index, settings } }: Caches): void {
    const [last, before] = [this.#index, this.#known];
    this.#settings = settings.compare;
    if (index === last) return;
    const known = new Uint8Array(index.count);
    let [from, to] = [0, 0];
    const carry = (count: number): void => {
      known.set(before.subarray(from, from + count), to);
      [from, to] = [from + count, to + count];
    };
    if (index.hashLength === last.hashLength) {
      diffIndexes(last, index, (old, next) => {
        carry(old >= 0 ? old - from : next - to);
        if (old >= 0) from++;
        if (next >= 0) to++;
      });
      carry(last.count - from);
    }
    [this.#index, this.#known] = [index, known];
  }

  #forgetRules(directory: RepoPath): void {
    const [start, end] = this.#index.range(directory && `${directory}/`);
    for (let at = start; at < end; at++) this.#known[at]! &= BYTES.mask;
  }

  #hashTheRest(): void {
    if (this.#isHashing) return;
    this.#isHashing = true;
    void this.#hashInSlices()
      .catch(noteIfFault)
      .finally(() => (this.#isHashing = false));
  }

  /** An entry that a new index moves past is left for the next pass. */
  async #hashInSlices(): Promise<void> {
    let sliceEnd = 0;
    for (let at = 0; at < this.#index.count; at++) {
      if (this.#known[at]! & BYTES.mask || (this.#known[at]! & RULES.mask) === RULES.convert) continue;
      for (const steps = this.#hash(at); !steps.next().done;) {
        if (performance.now() < sliceEnd) continue;
        await nextRound();
        sliceEnd = performance.now() + SLICE_MS;
      }
    }
  }

  /** Pauses before each chunk. A file that cannot be read, or is not the entry's, stays unknown. */
  *#hash(at: number): Generator<void> {
    const [index, known, chunk] = [this.#index, this.#known, this.#chunk];
    if (!index.isPlain(at) || index.mode(at) === MODE_GITLINK || !isSettled(index, at)) return;
    const [file, size] = [fsPath(`${this.#root}/${index.path(at)}`), index.field(at, FIELD.size)];
    const hash = createHash(index.hashLength === 20 ? "sha1" : "sha256").update(`blob ${size}\0`);
    let [descriptor, hasCr] = [-1, false];
    try {
      yield;
      if (index.mode(at) === MODE_LINK) hash.update(fs.readlinkSync(file, "buffer"));
      else descriptor = fs.openSync(file, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK | fs.constants.O_NOFOLLOW);
      for (let done = 0, got = 1; descriptor >= 0 && done < size && got > 0; done += got) {
        if (done > 0) yield;
        got = fs.readSync(descriptor, chunk, 0, CHUNK_BYTES, done);
        hash.update(chunk.subarray(0, got));
        hasCr ||= chunk.subarray(0, got).includes(CR);
      }
      const stats = descriptor >= 0 ? fs.fstatSync(descriptor) : fs.lstatSync(file);
      const isEntrys = ["clean", "racy"].includes(compareStat(index, at, stats, this.#settings));
      if (!isEntrys || stats.size !== size || !hasSameFractions(index, at, stats, this.#settings)) return;
      const bytes = hash.digest("hex") !== index.oid(at) ? "others" : hasCr ? "theBlobsWithCr" : "theBlobs";
      known[at] = (known[at]! & RULES.mask) | BYTES[bytes];
    } catch (error) {
      noteIfFault(error);
    } finally {
      if (descriptor >= 0) fs.closeSync(descriptor);
    }
  }
}

/** Whether any later edit gives the file another second than the entry's. */
function isSettled(index: GitIndex, at: number): boolean {
  const changed = Math.max(index.field(at, FIELD.mtime), index.field(at, FIELD.ctime));
  const tick = index.field(at, FIELD.ctimeNs) === 0 ? COARSE_TICK_S : 0;
  return changed + tick < Math.floor((Date.now() - CLOCK_LAG_MS) / 1000);
}

function rulesFor(at: number, { snapshot: { index, config, settings }, tracked, worktree }: Caches): number {
  if (index.mode(at) === MODE_LINK) return RULES.keepAll;
  worktree.turns.checkpoint();
  const path = index.path(at);
  const { needsGit, lineEnds } = tracked.conversionOf(path);
  if (needsGit || lineEnds === "keep") return needsGit ? RULES.convert : RULES.keepAll;
  // Git warns of a file whose line ends a checkout would change.
  const checksOutCrlf =
    tracked.attributesOf(path).get("eol") === "crlf" ||
    config.raw("core.eol")?.toLowerCase() === "crlf" ||
    (settings.autoCrlf && config.raw("core.autocrlf")?.toLowerCase() !== "input");
  return checksOutCrlf ? RULES.convert : RULES.keepWithoutCr;
}
