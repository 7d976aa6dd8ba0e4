import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import type { DaemonInfo } from "../../protocol/wire/calls.ts";
import { countWrites, recoverWrites } from "../answer/delegate-write.ts";
import { count, type Finding, note, ok, problem } from "./finding.ts";

/** Finishes the writes that a crash has left, and with them removes their `index.lock`. */
export function finishWrites(location: RepositoryLocation): Finding[] {
  const before = countWrites(location);
  const failure = recoverWrites(location);
  if (failure !== undefined)
    return [problem("writes", failure.replace(/^fatal: /, ""), "Mend that, and run 'tgit doctor' again.")];
  const finished = before - countWrites(location);
  return finished > 0 ? [note("writes", `Finished ${count(finished, "command")} that had been cut short.`)] : [];
}

export function checkWrites(info: DaemonInfo | undefined): Finding[] {
  // A daemon of an earlier release writes nothing.
  if (!info?.writes) return [];
  const { isOn, reason, incidents } = info.writes;
  const written = `${count(info.work.written, "command was", "commands were")} written on a private index.`;
  const state = isOn ? ok("writes", written) : ok("writes", `Git writes the whole index itself here: ${reason}.`);
  if (incidents.length === 0) return [state];
  const summary = `Git changed a directory that tgit had not foreseen, at '${incidents[0]!.reason}'. tgit had the files brought in line.`;
  return [
    state,
    note("writes", summary, "Look at 'git status'. Unless a branch moved during that command, please report it."),
  ];
}
