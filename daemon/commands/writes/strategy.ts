import type { Bytes } from "../../../protocol/bytes.ts";
import type { Config } from "../../git/config/config.ts";
import { HandOff } from "../../hand-off.ts";
import type { Line } from "./line.ts";

/** For the commands that merge. */
export const STRATEGY_OPTIONS = "strategy=,s strategy-option=,X [no-]rerere-autoupdate";

/** These choose between lines, or how to find renames. Others, such as `subtree`, move files. */
const KEEPS_PATHS =
  /^(ours|theirs|patience|histogram|no-renames|ignore-[\w-]+|(diff-algorithm|find-renames|rename-threshold)(=.*)?)$/s;

/** Hands off unless Git merges with `ort`, the one strategy that needs no whole index. */
export function checkStrategy(line: Line, config: Config): void {
  const strategies = line.values("strategy");
  checkStrategyWords(
    strategies.length > 0 ? strategies : [config.string("pull.twohead") ?? "ort"],
    line.values("strategy-option"),
  );
}

export function checkStrategyWords(strategies: readonly Bytes[], options: readonly Bytes[]): void {
  const other = strategies.find((name) => name !== "ort") ?? options.find((option) => !KEEPS_PATHS.test(option));
  if (other !== undefined) throw new HandOff("option", `a merge with '${other.slice(0, 80)}' is left to Git`);
}
