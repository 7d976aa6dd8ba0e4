import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { Pathspec } from "../../git/rules/pathspec.ts";
import { unquoted } from "../../git/unquoted.ts";
import { HandOff } from "../../hand-off.ts";
import { PartialPlan } from "../../private-index/partial-plan.ts";
import { type Command, FileNeeded } from "../command.ts";
import { unknownOption } from "../options.ts";
import { usage } from "./line.ts";

const MODIFIER =
  /^(-[qz]|--(add|remove|force-remove|replace|info-only|verbose|ignore-missing|ignore-skip-worktree-entries|chmod=[+-]x))$/;
/** Git refuses an id of zeros only when it writes the index, and may take another mode for a folded directory. */
const CACHE_INFO = /^(?:100644|100755|120000|160000),(?!0+,)[\da-f]{40}(?:[\da-f]{24})?,(.+)$/s;

/** `update-index` for the paths that its line or its input names. Git takes the words one by one, with no bundling. */
export const updateEntries: Command = ({ args, input, pathspecContext }) => {
  const [names, entries, options]: [Bytes[], RepoPath[], Set<Bytes>] = [[], [], new Set()];
  for (let at = 0; at < args.length; at++) {
    const arg = args[at]!;
    if (options.has("--") || !arg.startsWith("-")) names.push(arg);
    else if (arg === "--cacheinfo") {
      const words = args.slice(at + 1, at + (args[at + 1]?.includes(",") ? 2 : 4));
      const path = CACHE_INFO.exec(words.join())?.[1];
      if (path === undefined || words.slice(0, -1).some((word) => word.includes(","))) throw usage("--cacheinfo");
      entries.push(path);
      at += words.length;
    } else if (arg === "--" || MODIFIER.test(arg) || (arg === "--stdin" && at === args.length - 1)) options.add(arg);
    else throw unknownOption(arg);
  }
  // Such a caller may wait for each answer before it sends the next path.
  if (options.has("--stdin") && options.has("--verbose")) throw unknownOption("--verbose");
  return {
    scope: () => ({ pathspec: undefined, rehashes: false }),
    async written(sources) {
      if (options.has("--stdin") && input.length === 0) throw new FileNeeded("-", options.has("-z") ? "\0" : "\n");
      const named = [...names, ...(options.has("-z") ? input : input.map(unquoted))];
      const items = named.length === 0 ? [] : new Pathspec(named, { ...pathspecContext, mode: "literal" }).includes;
      const paths = [...entries, ...items.map(({ pattern }) => pattern)];
      if (paths.some((path) => /(^|\/)(\.{0,2}|\.git)(\/|$)/i.test(path)))
        throw new HandOff("pathspec", "a path is not that of a file");
      const plan = await PartialPlan.begin(sources);
      for (const path of paths) plan.keepTree(path);
      return { ...plan.finish(), changesOnlyIndex: !options.has("--stdin") };
    },
  };
};
