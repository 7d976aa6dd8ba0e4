import { isatty } from "node:tty";
import { type Bytes, splitRecords } from "../../protocol/bytes.ts";
import { messageOf } from "../../protocol/errors.ts";
import { WITHOUT_MONITOR } from "../../protocol/git/scanning.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import type { HandOffCause } from "../../protocol/wire/hand-off-codes.ts";
import { causeIn, lentSetting, parseEnding, type Reply } from "../../protocol/wire/messages.ts";
import { CONFIRM_COMMAND, parseNarrowedRun } from "../../protocol/wire/narrowed-run.ts";
import { TRANSACTS } from "../../protocol/wire/write-run.ts";
import { askDaemon, type Question } from "../connection/ask-daemon.ts";
import { becomeGit } from "../process/become-git.ts";
import { printAnswer, printErrors } from "../process/output.ts";
import { trace, traceWay } from "../process/trace.ts";
import { answerInput } from "./answer-input.ts";
import { delegateWrite } from "./delegate-write.ts";
import { recoverWrites, showNotice } from "../control/unfinished-writes.ts";
import { holdPrivateFiles, variablesOf } from "./private-files.ts";
import { runHeldBack } from "./provisional-run.ts";
import { verifyAnswer } from "./verify-answer.ts";

/** Git for Windows cannot be given a file that has no name. */
export const ACCEPTED: readonly string[] =
  process.platform === "win32" ? ["exit", "input"] : ["exit", "narrow", "provisional", TRANSACTS, "input"];

/** Asks the daemon and does as it replies, as `client/launcher/replies.c` does. Returns the exit code. */
export async function askAndCarryOut(location: RepositoryLocation, question: Question): Promise<number> {
  const reply = await askDaemon(location, question);
  const { action, body } = reply;
  if (action === "input" && body.length === 1 && !isatty(0)) {
    const terminator = body.toString("latin1");
    let batches = 0;
    return answerInput(terminator, async (input) => {
      const batch = { ...question, input, stdin: input.join(terminator) + terminator };
      return print(location, batch, await askDaemon(location, batch), batches++ === 0);
    });
  }
  if (action === "write") return delegateWrite(location, question, reply);
  if (action === "hand-off" || action === "outdated") recoverWrites(location);
  showNotice(location);
  if (action === "run") {
    await verifyAnswer(location, question, reply);
    traceWay("PLAN");
    return becomeGit(splitRecords(body.toString("latin1")));
  }
  const carryOut = action === "narrow" ? prepareNarrowed : action === "provisional" ? runProvisionally : print;
  const outcome = await carryOut(location, question, reply, true);
  return typeof outcome === "number" ? outcome : becomeGit(outcome);
}

/** Returns the exit code, or the arguments with which Git is to answer instead. */
async function print(
  location: RepositoryLocation,
  question: Question,
  reply: Reply,
  isTraced: boolean,
): Promise<number | readonly Bytes[]> {
  if (reply.action !== "print" && reply.action !== "exit") return forGit(question, causeIn(reply), lentSetting(reply));
  let ending;
  try {
    ending = parseEnding(reply);
  } catch (error) {
    return forGit(question, { code: "client-unable", reason: messageOf(error) });
  }
  await verifyAnswer(location, question, reply);
  if (isTraced) trace();
  printErrors(ending.stderr);
  return printAnswer(ending.stdout) || ending.code;
}

/** Returns the arguments to run Git with. */
async function prepareNarrowed(
  location: RepositoryLocation,
  question: Question,
  reply: Reply,
): Promise<readonly Bytes[]> {
  try {
    const run = parseNarrowedRun(reply.body);
    const variables = variablesOf(run);
    holdPrivateFiles(run);
    await verifyAnswer(location, question, reply);
    Object.assign(process.env, variables);
    traceWay("NARROWED");
    return run.args;
  } catch (error) {
    return forGit(question, { code: "client-unable", reason: messageOf(error) });
  }
}

/** Returns the exit code, or the arguments with which Git is to answer instead. */
async function runProvisionally(
  location: RepositoryLocation,
  question: Question,
  reply: Reply,
): Promise<number | readonly Bytes[]> {
  try {
    const run = parseNarrowedRun(reply.body);
    holdPrivateFiles(run);
    const { code, stdout, stderr } = await runHeldBack(run, question.stdoutIsTerminal);
    const verdict = await askDaemon(location, { ...question, args: [CONFIRM_COMMAND, reply.reason] });
    if (verdict.action !== "print") return forGit(question, causeIn(verdict));
    await verifyAnswer(location, question, reply);
    traceWay("NARROWED");
    printErrors(stderr);
    return printAnswer(stdout) || code;
  } catch (error) {
    return forGit(question, { code: "client-unable", reason: messageOf(error) });
  }
}

function forGit({ args }: Question, cause: HandOffCause, lent?: Bytes): readonly Bytes[] {
  trace(cause);
  // Git's built-in client would wait for the same frozen daemon for ever.
  if (["stalled", "events-late", "other-view"].includes(cause.code)) return [...WITHOUT_MONITOR, ...args];
  return lent ? ["-c", lent, ...args] : args;
}
