import { type Bytes, fromText } from "../../protocol/bytes.ts";
import { messageOf } from "../../protocol/errors.ts";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { encodeEnding, type Reply } from "../../protocol/wire/messages.ts";
import { encodeWriteRun, STEP_HINT, WRITES_DIRECTORY } from "../../protocol/wire/write-run.ts";
import type { Variables } from "../private-index/programs.ts";
import { nameOf, parentOf } from "../repo-path.ts";
import { list, lstat } from "../system/disk.ts";
import { restoredVariables } from "./bridge.ts";
import { exclusively, inTurn } from "./claims.ts";
import { FILES, readRecord, type TransactionRecord } from "./record.ts";
import { type Host, removeIfEmpty, removeTransaction, Transaction } from "./transaction.ts";

/** A client takes the lock within this time, or has given the daemon up. */
const CLAIM_MS = 5000;
/** When Git has been killed, a child that it started for the same command has this long to end. */
const ORPHAN_MS = 5000;

const DONE: Reply<Bytes> = { action: "print", reason: "", body: "" };

/** Carries out the steps of `WRITE_COMMAND` for one repository. */
export class Steps {
  readonly root: Bytes;
  readonly #host: Host;

  constructor(gitDir: Bytes, host: Host) {
    this.root = `${gitDir}/${WRITES_DIRECTORY}`;
    this.#host = host;
  }

  /** `words` follow the command's name. A failure is a reply too, which the client prints and ends with. */
  async take(words: readonly Bytes[], variables: Variables): Promise<Reply<Bytes>> {
    const [step = "", directory = "", pid = "", ...details] = words;
    try {
      if (parentOf(directory) !== this.root || !/^[\w-]+$/.test(nameOf(directory)))
        throw new Error("that is no transaction of this repository");
      if (step === "leave") return await this.#locked(directory, (each) => leave(each, pid, details, variables));
      if (step === "recover") await this.recover();
      else if (step === "finish") await this.#finish(directory, true);
      else if (step === "finish-killed") {
        await exclusively(`${directory}/${FILES.running}`, ORPHAN_MS, async () => {});
        await this.#finish(directory, true);
      } else if (step === "resume" || step === "resume-last") {
        await this.#locked(directory, async (transaction) => {
          if (transaction?.record.pausedFor === pid) await transaction.resume(step === "resume" ? undefined : 0);
        });
      } else throw new Error(`there is no step '${step}'`);
      return DONE;
    } catch (error) {
      const stderr = `fatal: tgit cannot bring the index up to date: ${fromText(messageOf(error))}\n${STEP_HINT}`;
      return { action: "exit", reason: "", body: encodeEnding({ code: 128, stderr, stdout: "" }) };
    }
  }

  /** Finishes the transactions that nobody works for, or waits for whoever is doing that. */
  recover(): Promise<void> {
    return inTurn(this.root, async () => {
      const failures: unknown[] = [];
      for (const { name } of list(this.root))
        await this.#recoverOne(`${this.root}/${name}`).catch((error) => failures.push(error));
      if (failures.length > 0) throw failures[0];
      removeIfEmpty(this.root);
    });
  }

  async #recoverOne(directory: Bytes): Promise<void> {
    // It may be about to be laid out. That starts with `running`.
    if (list(directory).length === 0) return removeIfEmpty(directory);
    const running = lstat(`${directory}/${FILES.running}`);
    // The client gives the file a size once it holds it.
    if (running?.size === 0 && Math.abs(Date.now() - running.mtimeMs) < CLAIM_MS) return;
    await exclusively(`${directory}/${FILES.running}`, 0, () => this.#finish(directory, false));
  }

  #finish(directory: Bytes, isWaitedFor: boolean): Promise<void> {
    return this.#locked(directory, async (each) => (each ? each.finish(isWaitedFor) : removeTransaction(directory)));
  }

  /** A daemon that is only slow, and the stand-in of a client that gave it up, take turns. */
  #locked<T>(directory: Bytes, task: (transaction: Transaction | undefined) => Promise<T>): Promise<T> {
    return inTurn(`${directory}/${FILES.record}`, () => {
      const record = readRecord(directory);
      return task(record && new Transaction(directory, movedTo(parentOf(this.root), record), this.#host));
    });
  }
}

/** A repository that was moved or copied in the middle of a command has a record that names its old place. */
function movedTo(gitDir: Bytes, record: TransactionRecord): TransactionRecord {
  if (record.location.gitDir === gitDir) return record;
  return { ...record, location: { gitDir, commonDir: gitDir, worktree: gitDir }, updatesFiles: false, lent: null };
}

async function leave(
  transaction: Transaction | undefined,
  pid: Bytes,
  [parent, name = "", command = ""]: readonly Bytes[],
  variables: Variables,
): Promise<Reply<Bytes>> {
  if (!transaction) throw new Error("the command that started this one has ended");
  const { directory, record } = transaction;
  const indexFile = variables.get("GIT_INDEX_FILE");
  // Git does not wait for what its children start, and a Git in a submodule has no use for this index.
  const pauses = parent === "direct" && indexFile !== undefined && !record.resumedAfter?.includes(pid);
  const lent = pauses ? await transaction.pause(pid, indexFile) : undefined;
  const isLast = name === "git" && (command === "maintenance" || command === "gc");
  // Other Gits go through tgit again, which may answer them. A program that Git has started may run tgit by its own name.
  const git = `${record.execPath}/git`;
  const program = isLast && lstat(git) ? git : (record.programs[name] ?? fromText(TGIT_COMMAND));
  const body = encodeWriteRun({
    directory,
    indexStamp: "",
    nextStep: !pauses ? "" : isLast ? "resume-last" : "resume",
    links: [],
    env: restoredVariables(transaction, variables, { name, lent }),
    args: [program],
  });
  return { action: "write", reason: "", body };
}
