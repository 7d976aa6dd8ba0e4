import { spawn } from "node:child_process";
import { once } from "node:events";
import { fromText, isUtf8, toText } from "../../protocol/bytes.ts";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import type { Reply } from "../../protocol/wire/messages.ts";
import { parseWriteRun, WRITE_COMMAND } from "../../protocol/wire/write-run.ts";
import { askDaemon, type Question } from "../connection/ask-daemon.ts";
import { dieBy } from "../process/output.ts";
import { tryExec } from "../process/replace-process.ts";
import { prepareWriteCheck } from "./verify-write.ts";

/**
 * Only the native launcher sees a transaction through, and the daemon offers one only where that is installed. So this one
 * is given back unused, and the launcher asks again. Returns the exit code.
 */
export async function delegateWrite(location: RepositoryLocation, question: Question, reply: Reply): Promise<number> {
  const run = parseWriteRun(reply.body);
  const check = await prepareWriteCheck(location, question, run, reply.reason);
  await askDaemon(location, { ...question, args: [WRITE_COMMAND, run.nextStep, run.directory] });
  delete process.env["TGIT_VERIFY"];
  if (!check || !question.args.every(isUtf8)) tryExec(fromText(TGIT_COMMAND), question.args);
  const child = spawn(TGIT_COMMAND, question.args.map(toText), { stdio: "inherit" });
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const) process.on(name, () => child.kill(name));
  const [status, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals | null];
  if (signal) return dieBy(signal);
  await check?.(status);
  return status ?? 1;
}
