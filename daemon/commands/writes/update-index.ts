import { MODE_GITLINK } from "../../git/index/git-index.ts";
import { Pathspec } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { unstagedEntries } from "../../status/report-builder.ts";
import type { Caches } from "../../status/status-cache.ts";
import { headOf, stagedAgainst } from "../../private-index/fold-plan.ts";
import { PartialPlan } from "../../private-index/partial-plan.ts";
import type { Command, Ways } from "../command.ts";
import { updateEntries } from "./update-entries.ts";

/** Each counts only if it comes before `--refresh`. */
const FLAGS = ["-q", "--unmerged", "--ignore-missing", "--ignore-submodules"];

/** These act on no entry whose file is unchanged and that is as in HEAD. */
const WRITING = ["--refresh", "--really-refresh", "--again", "-g"];
const MODIFIERS = [...FLAGS, "--add", "--remove", "--replace", "--verbose"];

/** `update-index --refresh` and `--again`. The first is answered from memory where Git would write nothing. */
export const updateIndex: Command = (invocation) => {
  const { args, overrides } = invocation;
  if (!args.some((arg) => WRITING.includes(arg))) return updateEntries(invocation);
  if (!args.every((arg) => [...WRITING, ...MODIFIERS].includes(arg)))
    throw new HandOff("option", "only --refresh and --again are known to leave other entries alone");
  const refresh = args.indexOf("--refresh");
  const onlyRefreshes = refresh >= 0 && args.every((arg, at) => at === refresh || FLAGS.includes(arg));
  const written: Ways["written"] = async (sources) => {
    const plan = await PartialPlan.begin(sources);
    if (onlyRefreshes && !hasTimesToRefresh(plan.caches)) return undefined;
    plan.keepDoubtful(Pathspec.ALL);
    // One racy entry, however clean, makes Git write the index anew.
    const { index } = plan.caches.snapshot;
    for (const at of index.racyPositions.slice(0, 1)) plan.keep(index.path(at));
    if (args.includes("--again") || args.includes("-g"))
      for (const { path } of await stagedAgainst(await headOf(sources.cache), sources.cache, plan.caches))
        plan.keep(path);
    return plan.finish();
  };
  if (!onlyRefreshes) return { written };
  const has = (flag: string): boolean => args.slice(0, refresh).includes(flag);
  return {
    needs: ["valid-branch"],
    written,
    async fromMemory({ cache }) {
      const caches = await cache.update(true);
      if (hasTimesToRefresh(caches)) throw new HandOff("needs-refresh", "the index has times to refresh");
      const entries = await unstagedEntries(cache, caches, {
        pathspec: Pathspec.ALL,
        overrides,
        untracked: "no",
        ignored: "no",
        renames: undefined,
        ignoreSubmodules: has("--ignore-submodules") ? "all" : "dirty",
      });
      const lines = entries
        .toSorted((a, b) => (a.path < b.path ? -1 : 1))
        .map(({ path, stages, unstaged, index }) => {
          if (stages) return has("--unmerged") ? "" : `${path}: needs merge\n`;
          if (has("-q")) return "";
          if (unstaged === "D" && (has("--ignore-missing") || index?.mode === MODE_GITLINK))
            throw new HandOff("content", "a file is missing");
          return `${path}: needs update\n`;
        });
      const stdout = lines.join("");
      return { code: Number(stdout !== ""), stdout };
    },
  };
};

function hasTimesToRefresh({ tracked: { changes, compared, unskipped }, snapshot }: Caches): boolean {
  if (snapshot.index.racyPositions.length > 0) return true;
  return unskipped.size > 0 || [...compared.keys()].some((path) => !changes.has(path));
}
