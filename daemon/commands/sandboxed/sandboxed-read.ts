// Reads for a client in a sandbox. They come from memory alone, and the daemon looks at no path of the client's choosing.
import type { Bytes } from "../../../protocol/bytes.ts";
import { CONFIG_VARIABLES } from "../../../protocol/git/config-variables.ts";
import { splitGlobalOptions } from "../../../protocol/git/global-options.ts";
import type { CommandRequest } from "../../../protocol/wire/messages.ts";
import { HandOff } from "../../hand-off.ts";
import type { StatusCache } from "../../status/status-cache.ts";
import type { Ways } from "../command.ts";
import { Environment } from "../environment.ts";
import { type Invocation, parseInvocation } from "../invocation.ts";
import { pendingRefresh } from "../refresh/pending-refresh.ts";
import { COMMANDS } from "../table.ts";
import { proveSameFiles, unproven } from "./same-files.ts";

const READS = ["status", "ls-files", "diff", "diff-files", "diff-index"];
/** These show a file whose stat data alone differ. */
const SHOW_STAT_DATA = ["diff-files", "diff-index"];
const NAMES_A_PLACE = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|CEILING_DIRECTORIES|NO_REPLACE_OBJECTS)=/;

export function isForSandboxes({ args }: CommandRequest): boolean {
  return READS.includes(args[splitGlobalOptions(args).commandAt] ?? "");
}

/** To be called in a turn. `read` tries the ways as for any client. */
export async function readForSandbox<Answer>(
  request: CommandRequest,
  pid: number,
  cache: StatusCache,
  read: (ways: Ways, invocation: Invocation) => Promise<Answer>,
): Promise<Answer> {
  const { files } = cache;
  const { args, cwd, env } = request;
  const environment = new Environment(env);
  const { options, commandAt } = splitGlobalOptions(args);
  const command = args[commandAt]!;
  if (environment.respelled !== undefined) throw unproven(`one of ${CONFIG_VARIABLES.join(", ")} is not the daemon's`);
  if (
    env.some((entry) => NAMES_A_PLACE.test(entry)) ||
    options.some(({ name }) => /^--(git-dir|work-tree|no-replace)/.test(name))
  )
    throw unproven("names the repository itself");
  if (command.startsWith("diff") && hasBareWords(args.slice(commandAt + 1)))
    throw unproven("names a revision, or a path with no -- before it");
  const { canWrite, mapsOwners } = proveSameFiles({ pid, cwd, searchPath: environment.get("PATH") ?? "" }, files);

  const { snapshot, tracked, untracked } = await cache.update(false);
  const { config, index } = snapshot;
  if (
    index.hasGitlinks ||
    untracked.hasPointers ||
    tracked.beyondLinks.size > 0 ||
    config.raw("diff.orderfile") !== undefined
  )
    throw unproven("a submodule, a link or diff.orderFile may lead to files that it does not see");
  const invocation = parseInvocation({ ...request, accepts: ["exit"] }, files.location, files.git.version);
  const showsStatData =
    SHOW_STAT_DATA.includes(command) || !config.with(invocation.overrides).boolean("diff.autorefreshindex", true);
  if (mapsOwners && showsStatData) throw unproven("files may have other owners there");
  const ways = COMMANDS.get(command)!(invocation);
  if ("inputTerminator" in ways) throw unproven("has input for Git");
  invocation.environment.check(files.location);
  const { needs, fromMemory, pages } = ways;
  const answer = await invocation.pathspecContext.budget.during(files.turns, index.count, () =>
    read({ needs, fromMemory, pages }, invocation),
  );
  if (canWrite && (await pendingRefresh(invocation, cache)))
    throw new HandOff("needs-refresh", "the index has times to refresh");
  return answer;
}

/** The daemon would look such a word up on the disk, or have its own Git do so. */
function hasBareWords(args: readonly Bytes[]): boolean {
  const words = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  return words.some((word) => word !== "HEAD" && (!word.startsWith("-") || /^(-|--end-of-options)$/.test(word)));
}
