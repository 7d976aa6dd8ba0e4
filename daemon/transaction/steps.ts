import fs from "node:fs";
import { type Bytes, fromText, fsPath } from "../../protocol/bytes.ts";
import { messageOf, TgitError } from "../../protocol/errors.ts";
import { encodeEnding, type Reply } from "../../protocol/wire/messages.ts";
import { NOTICE_FILE, STEP_HINT, WRITES_DIRECTORY } from "../../protocol/wire/write-run.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import type { Variables } from "../private-index/programs.ts";
import { nameOf, parentOf } from "../repo-path.ts";
import { list, lstat, unlessMissing } from "../system/disk.ts";
import { goOn, leave } from "./bridge.ts";
import { claimsOf, releaseOrphans } from "./claims.ts";
import { asOneStep, exclusively } from "./exclusion.ts";
import { isSameFile, removeIfEmpty } from "./folder.ts";
import { adoptLegacy } from "./legacy.ts";
import { FILES, readRecord, type TransactionRecord } from "./record.ts";
import { stateOf } from "./states.ts";
import type { Host } from "./store.ts";
import { clear, type Ending, Transaction } from "./transaction.ts";
import { Refusal, report, TROUBLES } from "./troubles.ts";

/** When Git has been killed, its client waits this long for a child that Git started for the same command. */
const ORPHAN_MS = 5000;

const DONE: Reply<Bytes> = { action: "print", reason: "", body: "" };
/** The error itself is in the notice. The client prints the reason if another has taken that. */
const TROUBLED: Reply<Bytes> = {
  action: "exit",
  reason: "error: the index is not as Git alone would have left it\nhint: 'tgit doctor' says why, and what to do.\n",
  body: encodeEnding({ code: 128, stderr: "", stdout: "" }),
};

/** Carries out the steps of `WRITE_COMMAND` for one repository. */
export class Steps {
  readonly root: Bytes;
  readonly #gitDir: Bytes;
  readonly #host: Host;

  constructor(gitDir: Bytes, host: Host) {
    this.root = `${gitDir}/${WRITES_DIRECTORY}`;
    this.#gitDir = gitDir;
    this.#host = host;
  }

  /** The folders of the transactions that there are. */
  list(): Bytes[] {
    return list(this.root).flatMap(({ name }) => (name === NOTICE_FILE ? [] : `${this.root}/${name}`));
  }

  /** `words` follow the command's name. A failure is a reply too, which the client prints and ends with. */
  async take(
    words: readonly Bytes[],
    variables: Variables,
    replyEarly?: (reply: Reply<Bytes>) => void,
  ): Promise<Reply<Bytes>> {
    try {
      return (await this.#take(words, variables, () => replyEarly?.(DONE))) ?? DONE;
    } catch (error) {
      noteIfFault(error);
      const message = `fatal: tgit cannot bring the index up to date: ${fromText(messageOf(error))}\n${STEP_HINT}`;
      // The client ends Git, and the last step tells of the refusal.
      const stderr = error instanceof Refusal ? "" : message;
      if (error instanceof Refusal && !this.#hasUnstored(words[1]!))
        report(words[1]!, "", TROUBLES.refused(error.message));
      return { action: "exit", reason: "", body: encodeEnding({ code: 128, stderr, stdout: "" }) };
    }
  }

  async #take(
    [step = "", directory = "", sender = "", ...details]: readonly Bytes[],
    variables: Variables,
    letGitGoOn: () => void,
  ): Promise<Reply<Bytes> | void> {
    if (parentOf(directory) !== this.root || !/^[\w-]+$/.test(nameOf(directory)))
      throw new TgitError("PROTOCOL", "that is no transaction of this repository");
    switch (step) {
      case "leave":
        return this.#withTransaction(directory, (each) => leave(each, Number(sender), details, variables, letGitGoOn));
      case "resume":
      case "resume-last":
      case "edited":
      case "editor-failed":
        return this.#withTransaction(directory, async (each) =>
          each?.isMakingWay && each.record.progress.pausedFor === Number(sender) ? goOn(each, step) : undefined,
        );
      case "finish":
        return this.#finish(directory, "ended");
      case "finish-killed":
      case "finish-crashed": {
        const ending = step === "finish-killed" ? "ended" : "crashed";
        const done = await exclusively(`${directory}/${FILES.running}`, ORPHAN_MS, () =>
          this.#finish(directory, ending),
        );
        if (done) return done.result;
        throw new TgitError("TIMEOUT", "a process that Git started is still at work");
      }
      case "recover":
      case "recover-all":
        return this.recover(step === "recover-all");
      default:
        throw new TgitError("PROTOCOL", `there is no step '${step}'`);
    }
  }

  /** Finishes the transactions that nobody works for, or waits for whoever is doing that. */
  recover(alsoLaidOut = false): Promise<void> {
    return asOneStep(this.root, async () => {
      const failures: unknown[] = [];
      for (const directory of this.list())
        await this.#recoverOne(directory, alsoLaidOut).catch((error) => failures.push(error));
      if (failures.length > 0) throw failures[0];
      releaseOrphans(this.#gitDir);
      removeIfEmpty(this.root);
    });
  }

  /** Has what is needed to finish a transaction written to the disk. It does not wait for that. */
  flush(directory: Bytes): void {
    for (const name of [FILES.record, FILES.given]) {
      const descriptor = unlessMissing(() => fs.openSync(fsPath(`${directory}/${name}`), "r"));
      if (descriptor !== undefined) fs.fsync(descriptor, () => fs.close(descriptor));
    }
  }

  async #recoverOne(directory: Bytes, alsoLaidOut: boolean): Promise<void> {
    // It may be about to be laid out. That starts with `running`.
    if (list(directory).length === 0) return removeIfEmpty(directory);
    if (!alsoLaidOut && stateOf(directory) !== "abandoned" && !this.#hasLostItsSize(directory)) return;
    await exclusively(`${directory}/${FILES.running}`, 0, () => this.#finish(directory, "abandoned"));
  }

  /** After a power cut, one that was running may look as if it had just been laid out. */
  #hasLostItsSize(directory: Bytes): boolean {
    return lstat(`${directory}/${FILES.running}`)?.size === 0 && claimsOf(directory, this.#gitDir).lock.isHeld;
  }

  #hasUnstored(directory: Bytes): boolean {
    const [index, given] = [`${directory}/${FILES.index}`, `${directory}/${FILES.given}`];
    return lstat(index) !== undefined && lstat(given) !== undefined && !isSameFile(index, given);
  }

  async #finish(directory: Bytes, ending: Ending): Promise<Reply<Bytes>> {
    const isTroubled = await this.#withTransaction(directory, async (transaction) => {
      const old = transaction ? undefined : adoptLegacy(directory, this.#gitDir);
      if (old) return new Transaction(directory, movedTo(directory, old), this.#host).finish("abandoned");
      if (transaction) return transaction.finish(ending);
      if (this.#hasUnstored(directory)) report(directory, "", TROUBLES.recordLost());
      clear(directory, this.#gitDir);
      return false;
    });
    return isTroubled ? TROUBLED : DONE;
  }

  /** A daemon that is only slow, and the stand-in of a client that gave it up, wait for each other. */
  #withTransaction<T>(directory: Bytes, task: (transaction: Transaction | undefined) => Promise<T>): Promise<T> {
    return asOneStep(`${directory}/${FILES.record}`, () => {
      const record = readRecord(directory);
      return task(record && new Transaction(directory, movedTo(directory, record), this.#host));
    });
  }
}

/** A repository that was moved or copied in the middle of a command has a record that names its old place. */
function movedTo(directory: Bytes, record: TransactionRecord): TransactionRecord {
  const gitDir = parentOf(parentOf(directory));
  if (record.terms.location.gitDir === gitDir) return record;
  const location = { gitDir, commonDir: gitDir, worktree: nameOf(gitDir) === ".git" ? parentOf(gitDir) : gitDir };
  // Its index has a new stamp, but nobody can have aborted the command while the lock is there.
  const merges = record.terms.merges && !claimsOf(directory, gitDir).lock.isHeld;
  return { ...record, terms: { ...record.terms, location, merges, updatesFiles: false } };
}
