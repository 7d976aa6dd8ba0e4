import fs from "node:fs";
import { type Bytes, fsPath, type RepoPath } from "../../protocol/bytes.ts";
import { codeOf } from "../../protocol/errors.ts";
import { work } from "../diagnostics/work-counts.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import type { IndexReader } from "../git/index/index-reader.ts";
import type { InstalledGit } from "../git/installed-git.ts";
import type { ObjectReader } from "../git/objects/object-reader.ts";
import { parentOf } from "../repo-path.ts";
import { list, lstat, unlessMissing } from "../system/disk.ts";
import { type Claim, claimsOf, isSameFile, relink } from "./claims.ts";
import { freeLater } from "./free-later.ts";
import { HeadStart, type Ingredients } from "./head-start.ts";
import { readableCacheTree } from "../git/index/new-trees.ts";
import { partialIndex, refoldedIndex, writePrivateIndex } from "../private-index/private-entries.ts";
import { ReadBack } from "../git/index/read-back.ts";
import { appendRecord, FILES, stampOfIndex, type TransactionRecord } from "./record.ts";
import { listTree, updateStrayFiles } from "./strays.ts";
import { type Draft, type DraftOptions, type PrivateFile, readPrivateFile, WholeIndex } from "./whole-index.ts";

/** An editor's status holds the lock for about this long in a large repository. */
const LOCK_PATIENCE_MS = 1000;

/** What carries a transaction on: the daemon, or a stand-in when that is gone. */
export interface Host {
  readonly git: InstalledGit;
  readonly reader: IndexReader;
  readonly objects: ObjectReader;
  /** Told of the paths outside the cone that Git changed. */
  readonly onStrays: (paths: readonly RepoPath[]) => void;
  /** By the transaction's folder. */
  readonly headStarts?: ReadonlyMap<Bytes, HeadStart>;
}

/**
 * The steps of a transaction after its beginning. All that they know is in its folder, and a step that was cut short can
 * be done again. The caller sees to it that only one runs at a time.
 */
export class Transaction {
  readonly directory: Bytes;
  record: TransactionRecord;
  readonly #host: Host;
  readonly #lock: Claim;
  readonly #cone: Claim;
  readonly #realFile: Bytes;

  constructor(directory: Bytes, record: TransactionRecord, host: Host) {
    this.directory = directory;
    this.record = record;
    this.#host = host;
    ({ lock: this.#lock, cone: this.#cone } = claimsOf(directory, record.location.gitDir));
    this.#realFile = `${record.location.gitDir}/index`;
  }

  file(name: keyof typeof FILES): Bytes {
    return `${this.directory}/${FILES[name]}`;
  }

  /** For a command that writes its index once, with all its trees. To be called before Git starts. */
  giveHeadStart(): HeadStart {
    const read = (file: Bytes): Ingredients | undefined => {
      const ingredients = this.#isInStep() ? this.#ingredients(file) : undefined;
      return ingredients && readableCacheTree(ingredients.result.index).known && ingredients;
    };
    return new HeadStart(this.directory, read, async (ingredients, temporary, signal) => {
      const readBack = await this.#readBack(ingredients);
      if (readBack.strays.size > 0) return undefined;
      const whole = new WholeIndex(await readBack.splice(this.#host.objects), ingredients.result);
      // A mere refresh comes before the command's real work.
      return whole.hasOtherTrees ? whole.draft(temporary, { ...this.#draftOptions, signal }) : undefined;
    });
  }

  /**
   * Leaves the repository as Git alone would have it at this moment, for a program that Git waits for. `indexFile` is the
   * one that Git named to it. Returns the file that stands for that one, if it is a temporary index.
   */
  async pause(pid: Bytes, indexFile: Bytes | undefined): Promise<Bytes | undefined> {
    const gitsLock = `${this.file("index")}.lock`;
    // The last program's tgit was killed, and Git has gone on regardless.
    if (this.record.pausedFor && this.record.pausedFor !== pid) await this.resume(LOCK_PATIENCE_MS);
    if (this.record.pausedFor !== pid) {
      if (this.record.isShutOut) fs.rmSync(fsPath(gitsLock), { force: true });
      const wasInStep = this.#isInStep();
      await this.#store(true);
      const indexStamp = wasInStep ? stampOfIndex(this.#realFile) : "";
      this.#note({ pausedFor: pid, indexStamp, isShutOut: false });
    }
    this.#headStart?.end();
    freeLater(this.file("given"));
    relink(this.file("index"), this.file("given"));
    this.#cone.release();
    // While Git holds the private lock, it would hold the real one.
    if (!lstat(gitsLock)) this.#lock.release();
    const isTemporary = indexFile === gitsLock || /\/next-index-\d+\.lock$/.test(indexFile ?? "");
    if (!isTemporary || !this.#holdsLock()) return undefined;
    const target = indexFile === gitsLock ? this.#lock.name : indexFile!;
    if (!this.record.lent?.stamp) await this.#lend(indexFile!, target);
    return target;
  }

  /** Goes on from what the program has left. */
  async resume(patienceMs = LOCK_PATIENCE_MS): Promise<void> {
    const { pausedFor, resumedAfter = [], lent, cone } = this.record;
    if (lent) this.#takeBack(lent);
    const isLocked = (await this.#lock.take(patienceMs)) && (!cone || (await this.#cone.take()));
    // Git then fails if it has more to write, as it would on the real lock.
    if (!isLocked) fs.appendFileSync(fsPath(`${this.file("index")}.lock`), "");
    if (!this.#isInStep() && !this.#gitHasWritten()) this.#giveAgain();
    this.#note({ pausedFor: null, resumedAfter: [...resumedAfter, pausedFor!], lent: null, isShutOut: !isLocked });
  }

  /**
   * Stores what Git has done, and removes every trace of the transaction. After a crash, when the command is no longer
   * `isWaitedFor`, an index that has changed since is left as it is.
   */
  async finish(isWaitedFor: boolean): Promise<void> {
    this.#ownLentLock();
    const wasHeld = this.#lock.isHeld;
    await this.#store(isWaitedFor)
      .catch((error) => {
        // Whoever removed the lock must be able to go on without this transaction.
        if (!wasHeld && !isWaitedFor) this.#lock.release();
        throw error;
      })
      .finally(() => this.#headStart?.end());
    this.#cone.release();
    if (this.record.madeInfo) removeIfEmpty(parentOf(this.#cone.name));
    this.#lock.release();
    for (const name of ["index", "given"] as const) freeLater(this.file(name));
    removeTransaction(this.directory);
  }

  #note(change: Partial<TransactionRecord>): void {
    appendRecord(this.directory, change);
    this.record = { ...this.record, ...change };
  }

  get #draftOptions(): DraftOptions {
    const { syncs, dropsCaches = false } = this.record;
    return { syncs, dropsCaches };
  }

  get #headStart(): HeadStart | undefined {
    return this.#host.headStarts?.get(this.directory);
  }

  /** Whether the real index is still the one that `given` stands for. */
  #isInStep(): boolean {
    return stampOfIndex(this.#realFile) === this.record.indexStamp;
  }

  #holdsLock(): boolean {
    return this.#lock.isHeld || this.record.lent?.target === this.#lock.name;
  }

  /** Without both files, the transaction was never laid out whole. */
  #gitHasWritten(): boolean {
    const files = [this.file("index"), this.file("given")] as const;
    return files.every((file) => lstat(file)) && !isSameFile(...files);
  }

  #real(): GitIndex {
    return this.#host.reader.read(this.record.hashLength);
  }

  #read(file: Bytes): PrivateFile {
    return readPrivateFile(file, this.record.hashLength);
  }

  #ingredients(result: Bytes): Ingredients {
    return { result: this.#read(result), given: this.#read(this.file("given")), real: this.#real() };
  }

  #readBack({ real, given, result }: Ingredients): Promise<ReadBack> {
    const { location, cone } = this.record;
    const place = { git: this.#host.git, location, directory: this.directory };
    return ReadBack.of(real, {
      given: given.index,
      result: result.index,
      isFolded: cone !== null,
      isInStep: this.#isInStep(),
      listTree: (oid, prefix) => listTree(place, oid, prefix),
    });
  }

  /** Splices what Git has written since the last time into the real index. */
  async #store(evenIfChanged: boolean): Promise<void> {
    const isWanted = (): boolean => evenIfChanged || this.#isInStep();
    if (!this.#gitHasWritten() || !isWanted()) return;
    if (!(await this.#lock.take(evenIfChanged ? LOCK_PATIENCE_MS : 0)))
      throw new Error(`another Git holds '${this.#lock.name}'`);
    if (!isWanted()) return;
    const ingredients = this.#ingredients(this.file("index"));
    const early = this.#isInStep() ? await this.#headStart?.take(ingredients) : undefined;
    (early ?? (await this.#draftWithStrays(ingredients)))?.install(this.#realFile, this.#host.reader);
  }

  async #draftWithStrays(ingredients: Ingredients): Promise<Draft | undefined> {
    const [{ location, updatesFiles, hookChangedEntries }, { real, result }] = [this.record, ingredients];
    const readBack = await this.#readBack(ingredients);
    if (readBack.strays.size > 0 && !hookChangedEntries) {
      work.foldIncidents++;
      this.#host.onStrays([...readBack.strays]);
      if (updatesFiles)
        await updateStrayFiles({ git: this.#host.git, location, directory: this.directory }, real, readBack);
    }
    const whole = new WholeIndex(await readBack.splice(this.#host.objects), result);
    return whole.isNews ? whole.draft(this.file("next"), this.#draftOptions) : undefined;
  }

  /** Makes a new private index from the real one. The cone stays as it is, since Git may still hold the old index. */
  #giveAgain(): void {
    const [{ cone }, real, stats] = [this.record, this.#real(), lstat(this.#realFile)];
    const indexStamp = stampOfIndex(this.#realFile);
    const given = this.#read(this.file("given"));
    const content = cone ? refoldedIndex(real, cone) : partialIndex(real, positionsLike(given.index, real));
    writePrivateIndex(this.file("next"), content, stats ?? given.stats);
    fs.renameSync(fsPath(this.file("next")), fsPath(this.file("index")));
    relink(this.file("index"), this.file("given"));
    this.#note({ indexStamp, hookChangedEntries: true });
  }

  /** Writes the whole index that the temporary one at `source` stands for. */
  async #lend(source: Bytes, target: Bytes): Promise<void> {
    if (!this.record.lent) relink(source, this.file("folded"));
    this.#note({ lent: { source, target, stamp: "" } });
    const ingredients = this.#ingredients(this.file("folded"));
    const spliced = await (await this.#readBack(ingredients)).splice(this.#host.objects);
    (await new WholeIndex(spliced, ingredients.result).draft(this.file("next"), {})).install(target);
    this.#note({ lent: { source, target, stamp: stampOfIndex(target) } });
  }

  /** An index that is lent as `index.lock` is replaced by each write, and is this transaction's lock all the same. */
  #ownLentLock(): void {
    const { name, own } = this.#lock;
    const { lent, indexStamp } = this.record;
    // After a crash the user may remove it. Another Git's lock starts empty, and only without ours can the index change.
    const mayBeOurs = lstat(name)?.size && ["", stampOfIndex(this.#realFile)].includes(indexStamp);
    if (lent?.target === name && mayBeOurs) relink(name, own);
  }

  /** Folds a lent index again, with whatever the hook has made of it. */
  #takeBack({ source, target, stamp }: NonNullable<TransactionRecord["lent"]>): void {
    this.#ownLentLock();
    const now = stampOfIndex(target);
    // Git has ended, and has removed its own file.
    if (!lstat(source)) return;
    if (stamp === "" || now === "" || now === stamp) return relink(this.file("folded"), source);
    const { index, stats, hasChecksum } = this.#read(target);
    this.#note({ hookChangedEntries: true });
    const content = refoldedIndex(index, this.record.cone!);
    // Git makes this file the index as it is, so it has to tell of `index.skipHash`.
    if (!hasChecksum) content.fill(0, content.length - index.hashLength);
    writePrivateIndex(this.file("next"), content, stats);
    fs.renameSync(fsPath(this.file("next")), fsPath(source));
  }
}

/** The positions in `index` of the paths that `model` has. */
function positionsLike(model: GitIndex, index: GitIndex): Set<number> {
  const positions = new Set<number>();
  for (let at = 0; at < model.count; at++) {
    const [start, end] = index.stagesOf(model.path(at));
    for (let found = start; found < end; found++) positions.add(found);
  }
  return positions;
}

/** The record goes first: without it, the folder is only litter. */
export function removeTransaction(directory: Bytes): void {
  for (const name of [FILES.record, ...list(directory).map((entry) => entry.name)])
    unlessMissing(() => fs.unlinkSync(fsPath(`${directory}/${name}`)));
  removeIfEmpty(directory);
  removeIfEmpty(parentOf(directory));
}

export function removeIfEmpty(directory: Bytes): void {
  try {
    fs.rmdirSync(fsPath(directory));
  } catch (error) {
    if (codeOf(error) !== "ENOTEMPTY" && codeOf(error) !== "ENOENT") throw error;
  }
}
