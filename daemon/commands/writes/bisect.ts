import { HandOff, readsNoIndex } from "../../hand-off.ts";
import { PartialPlan } from "../../private-index/partial-plan.ts";
import type { Command } from "../command.ts";

const MOVES = ["start", "good", "bad", "old", "new", "skip", "next", "reset", "replay"];

/** Git has no use for the index itself. Its `checkout` is another Git, which comes to tgit as a command of its own. */
export const bisect: Command = ({ args: [verb = "", ...rest] }) => {
  if (verb === "log" || verb === "terms") throw readsNoIndex();
  if (!MOVES.includes(verb) || rest.some((arg) => /^(-h|--help.*)$/.test(arg)))
    throw new HandOff("other-command", `Git runs 'bisect ${verb.slice(0, 80)}' itself`);
  return {
    async written(sources) {
      if (!sources.cache.files.git.has("builtInBisect")) throw new HandOff("other-command", "Git runs 'bisect' itself");
      const plan = await PartialPlan.begin(sources);
      return { ...plan.finish(), changesOnlyIndex: false, needsNoLock: true, delegates: true };
    },
  };
};
