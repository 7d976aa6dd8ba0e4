import fs from "node:fs";
import { type Bytes, fsPath, toText } from "../../protocol/bytes.ts";
import { messageOf } from "../../protocol/errors.ts";
import { recallLoans } from "../../protocol/git/lent-config.ts";
import { clearWrites } from "../control/unfinished-writes.ts";
import { forgetMonitor } from "./index-extensions.ts";
import { borrowers } from "./records.ts";

/** Takes out of a git directory what the monitor and tgit's writes have left there. A failure is only worth a warning. */
export async function leaveIndex(gitDir: Bytes): Promise<void> {
  try {
    recallLoans(gitDir);
    clearWrites(gitDir);
    if (fs.existsSync(fsPath(`${gitDir}/HEAD`))) await forgetMonitor(gitDir);
    borrowers.remove(gitDir);
  } catch (error) {
    process.stderr.write(`warning: the index in '${toText(gitDir)}' keeps the monitor's marks: ${messageOf(error)}\n`);
  }
}
