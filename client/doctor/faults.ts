import { endpointOf } from "../../protocol/place/endpoint.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import type { Fault } from "../../protocol/wire/calls.ts";
import { count, type Finding, problem } from "./finding.ts";
import { lastTime } from "./rescans.ts";

export function checkFaults({ gitDir }: RepositoryLocation, faults: readonly Fault[] = []): Finding[] {
  const cure = `Please report it, with the stack in '${endpointOf(gitDir).faults}'. 'tgit fsmonitor--daemon stop' starts afresh.`;
  return faults.map((fault) => {
    const when = `${count(fault.count, "time")}, ${lastTime(fault, Date.now())}`;
    return problem("faults", `The daemon met a mistake in tgit's own code (${when}): ${fault.reason}`, cure);
  });
}
