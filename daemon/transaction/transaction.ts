import fs from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { TgitError } from "../../protocol/errors.ts";
import { writePrivateIndex } from "../private-index/private-entries.ts";
import { parentOf } from "../repo-path.ts";
import { lstat } from "../system/disk.ts";
import { type Claim, claimsOf, type ConeClaim } from "./claims.ts";
import { isSameFile, relink, removeFile, removeFolder, removeIfEmpty } from "./folder.ts";
import { freeLater } from "./free-later.ts";
import { linkHooks } from "./hooks.ts";
import { isTemporaryIndex, lend, takeBack } from "./lending.ts";
import { FILES, type Progress, stampOfIndex, type TransactionRecord, writeProgress } from "./record.ts";
import { renewedIndex } from "./renewal.ts";
import { reserveRoomAgain } from "./room.ts";
import { foldStashIndex } from "./stash-index.ts";
import { checkTransition } from "./states.ts";
import { type Host, Result } from "./store.ts";
import { Refusal, report, TROUBLES } from "./troubles.ts";
import { readPrivateFile } from "./whole-index.ts";

/** An editor's status holds the lock for about this long in a large repository. */
const LOCK_PATIENCE_MS = 1000;

/** How Git has ended. It is `abandoned` if its client is gone too, and `crashed` if it died of a fault. */
export type Ending = "ended" | "crashed" | "abandoned";

interface Occasion {
  readonly ending?: Ending;
  /** A result that changes no entry's content is not worth a splice. */
  readonly sparesRefresh?: boolean;
  /** Told of such a result before its splice. */
  readonly onRefresh?: (() => void) | undefined;
}

/**
 * The transitions of states.ts. All that they know is in the folder, and one that was cut short can be done again. The
 * caller sees to it that only one runs at a time, and that Git waits or has ended until it is told to go on.
 */
export class Transaction {
  readonly directory: Bytes;
  readonly host: Host;
  record: TransactionRecord;
  readonly #lock: Claim;
  readonly #cone: ConeClaim;
  readonly #realFile: Bytes;

  constructor(directory: Bytes, record: TransactionRecord, host: Host) {
    [this.directory, this.record, this.host] = [directory, record, host];
    ({ lock: this.#lock, cone: this.#cone } = claimsOf(directory, record.terms.location.gitDir));
    this.#realFile = `${record.terms.location.gitDir}/index`;
  }

  file(name: keyof typeof FILES): Bytes {
    return `${this.directory}/${FILES[name]}`;
  }

  note(change: Partial<Progress>): void {
    const progress = { ...this.record.progress, ...change };
    checkTransition(this.record.progress.phase, progress.phase);
    writeProgress(this.directory, progress);
    this.record = { ...this.record, progress };
  }

  get isMakingWay(): boolean {
    return ["paused", "lent"].includes(this.record.progress.phase);
  }

  /**
   * At a checkpoint: Git may just have written the index for the last time, and must then not keep others waiting.
   * `letGitGoOn` is called early if the real index lacks only stat data and the ids of trees, as before a plain commit.
   */
  async catchUp(letGitGoOn?: () => void): Promise<void> {
    if (this.isMakingWay) await this.resume();
    foldStashIndex(this);
    if (this.#gitHoldsItsLock()) return;
    const { lastWrite } = this.record.terms;
    const isLast = lastWrite === "any" && this.record.progress.phase === "running";
    await this.#store({ sparesRefresh: lastWrite === "change", onRefresh: isLast ? letGitGoOn : undefined });
    const { needsNoLock, phase } = this.record.progress;
    if (!needsNoLock) return this.#keepRoom();
    if (phase === "running") this.note({ phase: "unlocked" });
    this.#lock.release();
  }

  /**
   * Leaves the repository as Git alone would have it at this moment, for a program that Git waits for. `indexFile` is the
   * one that Git named to it. Returns the file that stands for that one, if it is a temporary index.
   */
  async pause(sender: number, indexFile: Bytes): Promise<Bytes | undefined> {
    // The last program's tgit was killed, and Git has gone on regardless.
    if (this.isMakingWay && this.record.progress.pausedFor !== sender) await this.resume();
    if (!this.isMakingWay) {
      // One that has content is Git's own, as during `commit -a`.
      const barrier = `${this.file("index")}.lock`;
      if (this.record.progress.phase === "shut-out" && lstat(barrier)?.size === 0) removeFile(barrier);
      await this.#store({});
      this.note({ phase: "paused", pausedFor: sender });
    }
    this.#cone.release();
    if (!this.#gitHoldsItsLock()) this.#lock.release();
    return isTemporaryIndex(this, indexFile) && this.#lock.isHeld ? lend(this, indexFile) : undefined;
  }

  /** Goes on from what the program has left. With no `patienceMs`, Git is known to be done with the index. */
  async resume(patienceMs = LOCK_PATIENCE_MS): Promise<void> {
    const { terms, progress } = this.record;
    if (progress.phase === "lent") takeBack(this);
    const needsLock = !progress.needsNoLock;
    const isLocked = needsLock && (await this.#lock.take(patienceMs));
    const hasCone = !terms.cone || (isLocked === needsLock && (await this.#cone.take(needsLock ? patienceMs : 0)));
    const isShutOut = needsLock && !(isLocked && hasCone);
    // Git then fails if it has more to write, as it would on the real lock.
    if (isShutOut) fs.appendFileSync(fsPath(`${this.file("index")}.lock`), "");
    if (!terms.readsOnce) this.renew();
    if (linkHooks(this.directory, terms).includes("post-index-change")) this.#giveUpFolding();
    if (isLocked && patienceMs > 0) await this.#keepRoom();
    this.note({ phase: isShutOut ? "shut-out" : needsLock ? "running" : "unlocked" });
  }

  /** Makes a new private index if others have written the real one. Git may yet write back the one that it has read. */
  renew(): void {
    const { terms } = this.record;
    const indexStamp = stampOfIndex(this.#realFile);
    if (indexStamp === this.record.progress.indexStamp || this.#gitHasWritten()) return;
    const given = readPrivateFile(this.file("given"), terms.hashLength);
    const real = this.host.reader.read(terms.hashLength);
    const hasCone = lstat(this.#cone.own) !== undefined;
    const { content, isUnfolded, changesEntries } = renewedIndex(real, given.index, terms, hasCone);
    if (isUnfolded) this.#giveUpFolding();
    writePrivateIndex(this.file("next"), content, lstat(this.#realFile) ?? given.stats);
    fs.renameSync(fsPath(this.file("next")), fsPath(this.file("index")));
    relink(this.file("index"), this.file("given"));
    this.note({ indexStamp, ...(changesEntries && { hookChangedEntries: true }) });
  }

  /**
   * Stores what Git has done, or tells the user why not, and removes every trace of the transaction. Returns whether
   * any of its steps has reported an error.
   */
  async finish(ending: Ending): Promise<boolean> {
    const wasHeld = this.#lock.isHeld;
    try {
      await this.#store({ ending });
    } catch (error) {
      if (!(error instanceof Refusal)) {
        // Whoever removed the lock must be able to go on without this transaction.
        if (!wasHeld && ending === "abandoned") this.#lock.release();
        throw error;
      }
      report(this.directory, this.record.terms.command, TROUBLES.refused(error.message));
    }
    const isTroubled = lstat(this.file("troubled")) !== undefined;
    clear(this.directory, this.record.terms.location.gitDir, this.record.terms.madeInfo);
    return isTroubled;
  }

  #gitHoldsItsLock(): boolean {
    return lstat(`${this.file("index")}.lock`) !== undefined;
  }

  /** Without both files, the transaction was never laid out whole. */
  #gitHasWritten(): boolean {
    const files = [this.file("index"), this.file("given")] as const;
    return files.every((file) => lstat(file)) && !isSameFile(...files);
  }

  /** The way out of a doubt. Git then refuses what it would refuse alone, and nothing need be watched for it. */
  #giveUpFolding(): void {
    this.#cone.takeAway();
    removeFile(this.file("series"));
  }

  async #keepRoom(): Promise<void> {
    if (lstat(this.file("room")) || (await reserveRoomAgain(this.directory, lstat(this.#realFile)?.size ?? 0))) return;
    throw new TgitError("GIT_FAILED", "no space left on device for another version of it");
  }

  /** Splices what Git has written since the last time into the real index. It may leave the lock held. */
  async #store({ ending, sparesRefresh, onRefresh }: Occasion): Promise<void> {
    if (!this.#gitHasWritten()) return;
    const { terms, progress } = this.record;
    const hasLostLock = progress.phase === "running" && !this.#lock.isHeld;
    // Git alone does without a refresh while another holds the lock.
    const isKeptOut = progress.needsNoLock && !(await this.#lock.take());
    if (isKeptOut && !(await Result.read(this, this.file("index"))).changesContent) return;
    if (!(await this.#lock.take(ending === "abandoned" ? 0 : LOCK_PATIENCE_MS)))
      throw new TgitError("GIT_FAILED", `another Git holds '${this.#lock.name}'`);
    // A daemon that has been frozen may come to a checkpoint that Git has long since passed, and Git then writes on.
    const taken = this.file(ending === undefined ? "taken" : "index");
    relink(this.file("index"), taken);
    const result = await Result.read(this, taken);
    if (!result.changesContent && (sparesRefresh || ending === "crashed")) return;
    if (!result.changesContent && onRefresh) {
      onRefresh();
      // The reply goes out first.
      await nextTurn();
    }
    if (ending === "crashed") throw new Refusal("Git died of a fault");
    // A file that tgit has folded for Git, and Git has only renamed, holds a hook's work.
    const isRenamed = stampOfIndex(taken) === progress.lock?.[0];
    if (!isRenamed) await result.checkExplained();
    const isHooks = isRenamed && progress.hookChangedEntries && stampOfIndex(this.file("lock")) === progress.lock[1];
    await result.store(
      hasLostLock || (ending === "abandoned" && !result.isInStep),
      isHooks ? this.file("lock") : undefined,
    );
    if (ending !== undefined) return;
    freeLater(this.file("given"));
    fs.renameSync(fsPath(taken), fsPath(this.file("given")));
    const isLast = terms.lastWrite === "any" || (terms.lastWrite === "change" && result.changesContent);
    this.note({
      indexStamp: result.isInStep && !hasLostLock ? stampOfIndex(this.#realFile) : "",
      ...(isLast && { needsNoLock: true }),
    });
  }
}

/** Gives up a transaction's claims and removes its folder, whatever state that is in. */
export function clear(directory: Bytes, gitDir: Bytes, madeInfo = false): void {
  const { lock, cone } = claimsOf(directory, gitDir);
  cone.release();
  if (madeInfo) removeIfEmpty(parentOf(cone.name));
  lock.release();
  for (const name of [FILES.index, FILES.given]) freeLater(`${directory}/${name}`);
  removeFolder(directory);
}
