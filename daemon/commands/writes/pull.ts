import { HandOff } from "../../hand-off.ts";
import { headOf, planFold } from "../../private-index/fold-plan.ts";
import type { Command } from "../command.ts";

/**
 * Git itself only checks the index. Its fetch, and then its merge or rebase, are other Gits. Those leave the
 * transaction, and come to tgit as commands of their own, which can be planned when the commits are there.
 */
export const pull: Command = ({ args }) => {
  const [, ...refspecs] = args.filter((arg) => !arg.startsWith("-"));
  // A fetch into the current branch has pull update the work tree itself.
  if (refspecs.some((refspec) => refspec.includes(":"))) throw new HandOff("option", "a refspec may move this branch");
  if (args.some((arg) => /^(-h|--help.*)$/.test(arg))) throw new HandOff("usage", "Git explains how to use pull");
  return {
    async written(sources) {
      if (
        sources.config
          .all()
          .some(([key, value]) => /^remote\..*\.fetch$/s.test(key) && !/:refs\/remotes\//.test(value ?? ""))
      )
        throw new HandOff("config", "a remote's refspec may move this branch");
      return planFold(sources, await headOf(sources.cache), {});
    },
  };
};
