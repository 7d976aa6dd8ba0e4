import fs from "node:fs";
import { joinRecords, toBuffer } from "../../protocol/bytes.ts";
import { TgitError } from "../../protocol/errors.ts";
import { endpointOf } from "../../protocol/place/endpoint.ts";
import { isUsersOwn, realPath, repositoryAt } from "../../protocol/place/repository.ts";
import { rescanToken } from "../../protocol/wire/token.ts";
import type { CommandLine } from "../process/command-line.ts";
import { askDaemon } from "../connection/ask-daemon.ts";
import { printAnswer } from "../process/output.ts";

/** Whether the Git that calls is about to mark files as assume-unchanged. Only Linux tells. */
function callerMarksFiles(): boolean {
  try {
    return /\0update-index\0(.*\0)?--as/s.test(fs.readFileSync(`/proc/${process.ppid}/cmdline`, "latin1"));
  } catch {
    return false;
  }
}

/** Git's fsmonitor hook, protocol 2. With no answer from the daemon, it tells Git to rescan. */
export async function runHook({ args, rest }: CommandLine): Promise<number> {
  if (rest.length !== 2 || rest[0] !== "2") throw new TgitError("USAGE", "usage: tgit fsmonitor--hook 2 <token>");
  const cwd = realPath(".");
  // Git runs the hook at the top of its work tree. A repository further up would be another one.
  const location = repositoryAt(cwd);
  const question = { cwd, args, stdoutIsTerminal: false, alwaysStart: true };
  let reply = location && (await askDaemon(location, question));
  if (
    location &&
    reply?.action !== "print" &&
    !fs.existsSync(endpointOf(location.gitDir).stalled) &&
    callerMarksFiles()
  ) {
    // The daemon must turn the hook off before the next command, which could overwrite such a file.
    const { ensureDaemon } = await import("../control/start-and-stop.ts");
    if (isUsersOwn(location)) await ensureDaemon(location).catch(() => {});
    reply = await askDaemon(location, question);
  }
  return printAnswer(reply?.action === "print" ? reply.body : toBuffer(joinRecords([rescanToken(), "/"])));
}
