import { toBuffer, toText } from "../../protocol/bytes.ts";
import { findRepository, realPath } from "../../protocol/place/repository.ts";
import { isGloballyEnabled } from "../connection/global-gate.ts";
import { knownRepositories } from "../scalar/known-repositories.ts";
import { enable } from "../setup/enablement.ts";
import {
  firstGitOnPath,
  leadsToTgit,
  linkIn,
  ownLinks,
  pathAdviceFor,
  suggestLinkCommand,
} from "../setup/global/git-link.ts";
import { enableGlobally } from "../setup/global/switch.ts";
import { parseOptions, usageError } from "./parse-options.ts";
import { say } from "../process/output.ts";

const HELP = `usage: tgit [-C <path>] enable
   or: tgit enable --global [--link <directory>]
   or: tgit enable --list

Sets up Git's fsmonitor hook and untracked cache for this repository, and returns
with the daemon warm. Run it again to repair the set-up after tgit has moved.

    --global              instead, let tgit start a daemon in any repository of at least
                          tgit.minFiles files, up to tgit.maxDaemons at once
    --link <directory>    put a link named git there, by which editors and tools reach tgit
    --list                print the enabled repositories
`;

const OPTIONS = { global: { type: "boolean" }, link: { type: "string" }, list: { type: "boolean" } } as const;

async function enableHere(): Promise<void> {
  const location = findRepository(realPath("."));
  await enable(location);
  say(`tgit is enabled in '${toText(location.worktree)}'`);
}

async function enableEverywhere(directory: string | undefined): Promise<void> {
  const asked = directory === undefined ? undefined : linkIn(directory);
  const { minFiles, maxDaemons } = await enableGlobally(asked);
  const size = minFiles.toLocaleString("en-US");
  say(`tgit is enabled in every repository of ${size} files or more, for up to ${maxDaemons} work trees at once`);
  const [link, first] = [asked ?? ownLinks()[0], firstGitOnPath()];
  if (link) say(`'${toText(link)}' is a link to tgit`);
  if (first && leadsToTgit(first)) return say(`Tools that run git from PATH reach tgit, through '${first}'`);
  if (link) {
    const [advice, line] = pathAdviceFor(link);
    say(`PATH does not lead to it${first ? `, but to '${first}'` : ""}. ${advice}`);
    say(`  ${line}`);
  } else {
    say("For editors and other tools that run git to reach tgit too, run:");
    say(`  ${suggestLinkCommand()}`);
  }
}

async function list(): Promise<void> {
  for (const { worktree } of (await knownRepositories()).enabled) process.stdout.write(toBuffer(`${worktree}\n`));
  if (isGloballyEnabled()) process.stderr.write("tgit is also enabled globally, for every large repository\n");
}

export async function run(args: string[]): Promise<number> {
  const options = parseOptions(args, OPTIONS, HELP);
  if (!options) return 0;
  if (options.list && options.global) throw usageError("--list and --global cannot be used together", HELP);
  if (options.link !== undefined && !options.global) throw usageError("--link goes with --global", HELP);
  if (options.link === "") throw usageError("the directory of --link is empty", HELP);
  if (options.link?.includes("\ufffd")) throw usageError("the directory of --link is not UTF-8", HELP);
  await (options.list ? list() : options.global ? enableEverywhere(options.link) : enableHere());
  return 0;
}
