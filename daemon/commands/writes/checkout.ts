import type { Bytes } from "../../../protocol/bytes.ts";
import { HandOff, readsNoIndex } from "../../hand-off.ts";
import type { PlanSources } from "../../private-index/plan.ts";
import type { Command } from "../command.ts";
import { unknownOption } from "../options.ts";
import { planPaths } from "./from-tree.ts";
import { Line, optionTable, usage } from "./line.ts";
import { PATH_OPTIONS } from "./restore.ts";
import { branchesNamed, mayBeRevision, treeishOf } from "./revisions.ts";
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
      const hasRevision = dashesAt === undefined ? await namesCommit(sources, operands[0]) : dashesAt === 1;
      const revision = hasRevision ? operands[0] : undefined;
      const pathspec = line.pathspec(operands.slice(Number(hasRevision)));
      if (pathspec.isEmpty && line.has("merge", "conflict")) throw unknownOption("--merge");
      if (pathspec.isEmpty) return planSwitch(sources, revision);
      if (line.has("new-branch", "reset-branch", "reflog", "detach", "track", "no-track")) throw usage("checkout");
      return planPaths(sources, {
        line,
        pathspec,
        source: revision === undefined ? undefined : await treeishOf(sources.cache.files, revision),
        // Git counts the paths aloud only where there is no `--`.
        beforePaths: [revision ?? "", ...(dashesAt === undefined ? [] : ["--"])],
        isOverlay: line.isOn("overlay") ?? true,
        writesFiles: true,
      });
    },
  };
};

/** A word is taken for a path only where it surely names no object, since a switch on a partial index would be wrong. */
async function namesCommit({ cache: { files }, config }: PlanSources, word: Bytes | undefined): Promise<boolean> {
  if (word === undefined || !mayBeRevision(word)) return false;
  if (!config.boolean("checkout.guess", true)) throw new HandOff("config", "checkout.guess is off");
  if ((await branchesNamed(files, config, word)).length > 0) return true;
  if (await files.objects.read(word)) throw new HandOff("revision", `'${word.slice(0, 80)}' is no commit`);
  return false;
}
