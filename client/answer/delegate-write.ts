import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { fromText, fsPath, isUtf8, toText } from "../../protocol/bytes.ts";
import { PACKAGE_ROOT, TGIT_COMMAND } from "../../protocol/installation.ts";
import { isUsersOwn, type RepositoryLocation } from "../../protocol/place/repository.ts";
import { parseEnding, parseReply, type Reply } from "../../protocol/wire/messages.ts";
import { parseWriteRun, STAND_IN_BUNDLE, WRITE_COMMAND, WRITES_DIRECTORY } from "../../protocol/wire/write-run.ts";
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

/** How many transactions are under way, or were left unfinished. */
export function countWrites({ gitDir }: RepositoryLocation): number {
  const root = fsPath(`${gitDir}/${WRITES_DIRECTORY}`);
  return fs.existsSync(root) ? fs.readdirSync(root).length : 0;
}

/** Finishes the transactions that a crash has left, with no daemon. Returns what went wrong, if anything did. */
export function recoverWrites(location: RepositoryLocation): string | undefined {
  if (process.platform !== "linux" || countWrites(location) === 0 || !isUsersOwn(location)) return undefined;
  const words = [WRITE_COMMAND, "recover", toText(`${location.gitDir}/${WRITES_DIRECTORY}/any`)];
  const { status, stdout, stderr } = spawnSync(process.execPath, [
    path.join(PACKAGE_ROOT, "dist", STAND_IN_BUNDLE),
    ...words,
  ]);
  const failure = status === 0 ? parseEnding(parseReply(stdout)).stderr : stderr;
  return failure.length > 0 ? failure.toString().split("\n")[0] : undefined;
}
