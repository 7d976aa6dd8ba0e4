import { HandOff } from "../../hand-off.ts";
import type { Settings } from "../config/settings.ts";
import type { GitIndex } from "./git-index.ts";
import { specialEntriesOf } from "./special-entries.ts";

/**
 * Hands off where Git makes the index sparse, or full, as it reads it. It then works on other entries than the file has,
 * and some versions lose a few on the way. The state ends when Git next writes the index.
 */
export function checkSparseness(index: GitIndex, { sparseIndex }: Settings): void {
  if (sparseIndex && index.extensions.has("link"))
    throw new HandOff("sparse-index", "the index is both split and sparse");
  if (index.isSparse === sparseIndex) return;
  const staysFull = sparseIndex && (index.count === 0 || specialEntriesOf(index).unmerged.length > 0);
  if (!staysFull) throw new HandOff("sparse-index", "the index is not as sparse as index.sparse says");
}
