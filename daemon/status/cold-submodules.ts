import { work } from "../diagnostics/work-counts.ts";
import { MAX_COLD_SUBMODULES } from "../git/repository-files.ts";
import { busy } from "../system/turn.ts";
import type { StatusCache } from "./status-cache.ts";

/**
 * Runs `look`, which looks into one of the submodules of `cache`. The daemon starts several Gits for one that it does
 * not know as it is now, where Git starts one. So a turn takes on only a few such, and Git answers until none is left.
 */
export async function lookIntoSubmodule<T>(cache: StatusCache, look: () => Promise<T>): Promise<T> {
  const turn = cache.files.turns.current;
  if (!turn) return look();
  const isHopeless = turn.isAsked && (cache.hasColdSubmodules || cache.files.postponed.size > MAX_COLD_SUBMODULES);
  if (isHopeless || turn.coldSubmodules > MAX_COLD_SUBMODULES) {
    turn.hasLeftWork = true;
    throw busy("many submodules");
  }
  const before = work.processes;
  const result = await look();
  if (work.processes > before) turn.coldSubmodules++;
  return result;
}
