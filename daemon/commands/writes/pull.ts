import { OWN_WORK } from "../../git/installed-git.ts";
import { fetchRefspecs, throughRefspec } from "../../git/refs/refspecs.ts";
import { HandOff } from "../../hand-off.ts";
import { checkNoHookOnRefs, headOf, planFold } from "../../private-index/fold-plan.ts";
import type { PlanSources } from "../../private-index/plan.ts";
import { refuseSparseCheckout } from "../../private-index/users-cone.ts";
import { list } from "../../system/disk.ts";
import type { Command } from "../command.ts";

/**
 * Git itself only checks the index. Its fetch, and then its merge or rebase, are other Gits. Those leave the
 * transaction, and come to tgit as commands of their own, which can be planned when the commits are there.
 */
export const pull: Command = ({ args }) => {
  const [, ...refspecs] = args.filter((arg) => !arg.startsWith("-"));
  if (refspecs.some((refspec) => refspec.includes(":")) || args.some((arg) => arg.startsWith("--ref")))
    throw new HandOff("option", "a refspec may move this branch");
  if (args.some((arg) => /^(-h|--help.*)$/.test(arg))) throw new HandOff("usage", "Git explains how to use pull");
  return {
    async written(sources) {
      refuseSparseCheckout(sources.cache.files.current().settings);
      if (await mayFetchIntoHead(sources)) throw new HandOff("config", "a remote's refspec may move this branch");
      checkNoHookOnRefs(sources);
      return { ...(await planFold(sources, await headOf(sources.cache), {})), needsNoLock: true, readsOnce: true };
    },
  };
};

/** After such a fetch, pull updates the work tree itself. */
async function mayFetchIntoHead({ cache: { files }, config }: PlanSources): Promise<boolean> {
  const { git, location } = files;
  // These folders define remotes too.
  if (["remotes", "branches"].some((name) => list(`${location.commonDir}/${name}`).length > 0)) return true;
  const branch = (await git.output(location, ["rev-parse", "--symbolic-full-name", "HEAD"], OWN_WORK)).slice(0, -1);
  if (branch !== "HEAD" && !branch.startsWith("refs/heads/")) return true;
  return fetchRefspecs(config).some(
    ({ source, target }) => !target.startsWith("refs/") || throughRefspec(branch, target, source) !== undefined,
  );
}
