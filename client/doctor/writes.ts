import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import type { DaemonInfo } from "../../protocol/wire/calls.ts";
import { countWrites, keptIndex, recoverWrites, takeNotice } from "../control/unfinished-writes.ts";
import { count, type Finding, note, ok, problem } from "./finding.ts";

/** Finishes the writes that a crash has left, and with them removes their `index.lock`. */
export function finishWrites(location: RepositoryLocation): Finding[] {
  const before = countWrites(location);
  const failure = recoverWrites(location);
  if (failure !== undefined)
    return [problem("writes", failure.replace(/^fatal: /, ""), "Mend that, and run 'tgit doctor' again.")];
  const finished = before - countWrites(location);
  return [
    ...(finished > 0 ? [note("writes", `Finished ${count(finished, "command")} that had been cut short.`)] : []),
    ...checkKept(location),
  ];
}

/** It is a problem until the user has been told of it. */
function checkKept(location: RepositoryLocation): Finding[] {
  const [isNews, kept] = [takeNotice(location) !== undefined, keptIndex(location)];
  if (!kept) return [];
  const [error, ...hints] = kept.lines.map((line) => line.replace(/^(error|hint): /, ""));
  const cure = `${hints.join(" ")} Git's own result is in '${kept.directory}'; remove that folder when all is well.`;
  return [(isNews ? problem : note)("writes", `A command did not end as it should: ${error}.`, cure)];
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
