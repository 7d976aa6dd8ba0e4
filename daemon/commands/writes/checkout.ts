import { isOnlyPathspec } from "../../git/refs/revisions.ts";
import { HandOff, readsNoIndex } from "../../hand-off.ts";
import type { PlanSources } from "../../private-index/plan.ts";
import type { Command } from "../command.ts";
import { existsOnDisk } from "../diff/operands.ts";
import { unknownOption } from "../options.ts";
import { guessedBranches, sourceNamed } from "./branches.ts";
import { planPaths } from "./from-tree.ts";
import { planHunks } from "./hunks.ts";
import { Line, optionTable, usage } from "./line.ts";
import { PATH_OPTIONS } from "./restore.ts";
import { BRANCH_OPTIONS, planSwitch } from "./switch.ts";

const TABLE = optionTable(`new-branch=,b reset-branch=,B reflog,l ${BRANCH_OPTIONS} ${PATH_OPTIONS}`);

/** `switch` or `restore`, as the first operand is a revision or a path. */
export const checkout: Command = (invocation) => {
  const line = new Line(invocation, TABLE);
  const { operands, dashesAt } = line;
  if ((dashesAt ?? 0) > 1) throw usage("checkout");
  // Git takes just this spelling for `switch -c`.
  if (invocation.args.length === 2 && invocation.args[0] === "-b") throw readsNoIndex();
  return {
    async written(sources) {
      const hasRevision = dashesAt === undefined ? await beginsWithRevision(sources, line) : dashesAt === 1;
      const revision = hasRevision ? operands[0] : undefined;
      const pathspec = line.pathspec(operands.slice(Number(hasRevision)));
      if (pathspec.isEmpty && line.has("merge", "conflict")) throw unknownOption("--merge");
      if (pathspec.isEmpty && !line.has("patch")) return planSwitch(sources, revision);
      if (line.has("new-branch", "reset-branch", "reflog", "detach", "track", "no-track")) throw usage("checkout");
      const request = {
        line,
        pathspec,
        source: revision === undefined ? undefined : await sourceNamed(sources.cache.files, revision),
        // Git counts the paths aloud only where there is no `--`.
        beforePaths: [revision ?? "", ...(dashesAt === undefined ? [] : ["--"])],
        isOverlay: line.isOn("overlay") ?? true,
        writesFiles: true,
      };
      return line.has("patch") ? planHunks(invocation, sources, request) : planPaths(sources, request);
    },
  };
};

/** A switch on a partial index would be wrong, and so would paths on a folded one. */
async function beginsWithRevision({ cache: { files }, config }: PlanSources, line: Line): Promise<boolean> {
  const { operands, context } = line;
  const [word] = operands;
  if (word === undefined || isOnlyPathspec(word)) return false;
  if (await files.revisions.isCommit(word)) return true;
  const guesses = operands.length === 1 && (line.isOn("guess") ?? config.boolean("checkout.guess", true));
  if (!guesses || (await guessedBranches(files, config, word)).length === 0) return false;
  // Whether Git settles on one of them depends on further options and settings. If not, it tries the word as a path.
  const [{ index }, path] = [files.current(), context.prefix + word];
  if (existsOnDisk(word, context) || index.find(path) >= 0 || index.hasEntriesBelow(path))
    throw new HandOff("revision", `'${word.slice(0, 80)}' is both a path and a remote's branch`);
  return true;
}
