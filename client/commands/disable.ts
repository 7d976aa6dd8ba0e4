import { toText } from "../../protocol/bytes.ts";
import { messageOf } from "../../protocol/errors.ts";
import { listEndpoints } from "../../protocol/place/endpoint.ts";
import { findRepository, isUsersOwn, realPath } from "../../protocol/place/repository.ts";
import { isGloballyEnabled } from "../connection/global-gate.ts";
import { stopEndpoint } from "../control/start-and-stop.ts";
import { knownRepositories } from "../scalar/known-repositories.ts";
import { warn } from "../scalar/warn.ts";
import { disable } from "../setup/enablement.ts";
import { disableGlobally, optOut } from "../setup/global/switch.ts";
import { enabledRepositories, tidy } from "../setup/records.ts";
import { parseOptions, usageError } from "./parse-options.ts";
import { say } from "../process/output.ts";

const HELP = `usage: tgit [-C <path>] disable
   or: tgit disable (--global | --all)

Restores the settings that 'tgit enable' changed, and stops the daemons of all worktrees.
While tgit is enabled globally, it also opts this repository out.

    --global              instead, undo 'tgit enable --global': its link, settings and daemons
    --all                 undo that and every enabled repository, and stop all daemons
`;

const OPTIONS = { global: { type: "boolean" }, all: { type: "boolean" } } as const;

async function disableHere(): Promise<number> {
  const location = findRepository(realPath("."));
  const name = toText(location.worktree);
  const isGlobal = isGloballyEnabled() && isUsersOwn(location);
  if (isGlobal) await optOut(location);
  const { wasEnabled, daemons } = await disable(location);
  if (isGlobal) say(`tgit is disabled in '${name}', and stays enabled globally; 'tgit enable' here brings it back`);
  else if (wasEnabled) say(`tgit is disabled in '${name}'`);
  else say(`tgit was not enabled in '${name}'; ${daemons > 0 ? "its daemon was stopped" : "nothing changed"}`);
  return 0;
}

async function disableEverywhere(): Promise<number> {
  const { wasEnabled, links, daemons } = await disableGlobally();
  for (const link of links) say(`removed the link '${toText(link)}'; in an open shell, run 'hash -r'`);
  if (daemons > 0) say(`stopped ${daemons} daemon${daemons === 1 ? "" : "s"}`);
  say(wasEnabled ? "tgit is no longer enabled globally" : "tgit was not enabled globally");
  return 0;
}

/** Goes on past a repository that fails, which stays on the list. */
async function disableAll(): Promise<number> {
  const { enabled, missing } = await knownRepositories();
  const failed = new Set<string>();
  await disableEverywhere();
  for (const location of enabled) {
    try {
      await disable(location);
      say(`tgit is disabled in '${toText(location.worktree)}'`);
    } catch (error) {
      warn(`could not disable '${toText(location.worktree)}': ${messageOf(error)}`);
      failed.add(location.commonDir);
    }
  }
  for (const worktree of missing) warn(`'${toText(worktree)}' is gone; if it was moved, run 'tgit disable' there`);
  for (const [commonDir] of enabledRepositories.list())
    if (!failed.has(commonDir)) enabledRepositories.remove(commonDir);
  tidy();
  await Promise.all(listEndpoints().map(stopEndpoint));
  return failed.size === 0 ? 0 : 1;
}

export async function run(args: string[]): Promise<number> {
  const options = parseOptions(args, OPTIONS, HELP);
  if (!options) return 0;
  if (options.all && options.global) throw usageError("--all and --global cannot be used together", HELP);
  return options.all ? disableAll() : options.global ? disableEverywhere() : disableHere();
}
