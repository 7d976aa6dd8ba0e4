import type { Bytes } from "../../protocol/bytes.ts";
import { splitGlobalOptions } from "../../protocol/git/global-options.ts";
import type { HandOffCode } from "../../protocol/wire/hand-off-codes.ts";
import type { IncidentLog } from "../diagnostics/incident-log.ts";
import { work } from "../diagnostics/work-counts.ts";
import { COMMANDS } from "./table.ts";

/** The command of a line, if it is one that uses the index. In `git lfs status` there is none. */
export function indexCommandIn(args: readonly Bytes[]): Bytes | undefined {
  const command = args[splitGlobalOptions(args).commandAt] ?? "";
  return COMMANDS.has(command) ? command : undefined;
}

/**
 * Counts for `tgit doctor`, and returns what adds the time that it takes. What needs no index goes to Git as a matter of
 * course, and is not worth knowing.
 */
export function countHandOff(
  log: IncidentLog,
  command: Bytes | undefined,
  code: HandOffCode,
  reason: string,
): ((ms: number) => void) | undefined {
  if (command === undefined || code === "reads-no-index") return undefined;
  work.handOffs++;
  return log.record(reason, command, code);
}
