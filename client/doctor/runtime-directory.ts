import fs from "node:fs";
import { codeOf, messageOf } from "../../protocol/errors.ts";
import { runtimeDirectory } from "../../protocol/place/endpoint.ts";
import { type Finding, problem } from "./finding.ts";

/** Whether the runtime directory has room for a new daemon's files. It must have been found to be the user's own. */
export function checkRuntimeRoom(): Finding[] {
  const directory = runtimeDirectory();
  const probe = `${directory}/doctor-${process.pid}`;
  try {
    try {
      fs.writeFileSync(probe, "\n", { mode: 0o600 });
    } finally {
      if (fs.existsSync(probe)) fs.rmSync(probe);
    }
    return [];
  } catch (error) {
    const cause = ["ENOSPC", "EDQUOT"].includes(codeOf(error) ?? "")
      ? "is full"
      : `cannot be written (${messageOf(error)})`;
    const summary = `The runtime directory '${directory}' ${cause}, so no new daemon can start.`;
    return [problem("daemon", summary, "Make room there, or set TGIT_RUNTIME_DIR to another directory.")];
  }
}
