import { isOnlyPathspec } from "../../git/refs/revisions.ts";
import { headOf, planFold } from "../../private-index/fold-plan.ts";
import type { Command } from "../command.ts";
import { existsOnDisk } from "../diff/operands.ts";
import { planPaths } from "./from-tree.ts";
import { HUNK_OPTIONS, planHunks } from "./hunks.ts";
import { Line, optionTable, PATHSPEC_FILE, usage } from "./line.ts";

const TABLE = optionTable(`
  quiet,q [no-]refresh mixed soft hard merge keep intent-to-add,N no-recurse-submodules ${PATHSPEC_FILE} ${HUNK_OPTIONS}`);

export const reset: Command = (invocation) => {
  const line = new Line(invocation, TABLE);
  const { operands, dashesAt, context } = line;
  const [first] = operands;
  if ((dashesAt ?? 0) > 1 || first === "-") throw usage("reset");
  return {
    async written(sources) {
      const { files } = sources.cache;
      let hasRevision = dashesAt === 1;
      if (dashesAt === undefined && first !== undefined) {
        hasRevision = await files.revisions.isCommit(first);
        // Git asks for a `--` where a word is both a revision and a file, or neither.
        if (hasRevision === existsOnDisk(first, context) && !isOnlyPathspec(first)) throw usage("reset");
      }
      const revision = hasRevision ? first! : "HEAD";
      const pathspec = line.pathspec(operands.slice(Number(hasRevision)));
      const updatesFiles = line.has("hard", "merge", "keep");
      if (pathspec.isEmpty && !line.has("patch")) {
        const [head, target] = await Promise.all([headOf(sources.cache), files.revisions.commitOf(revision)]);
        const isSoft = line.has("soft") && !updatesFiles && !line.has("mixed");
        const intendsToAdd = line.has("intent-to-add");
        return planFold(sources, head, {
          trees: isSoft ? [] : [target.tree],
          updatesFiles,
          intendsToAdd,
          lastWrite: "any",
        });
      }
      if (updatesFiles || line.has("soft")) throw usage("reset");
      const source = { tree: await files.revisions.keptTreeOf(revision) };
      if (line.has("patch"))
        return planHunks(invocation, sources, {
          line,
          pathspec,
          source,
          beforePaths: [revision, "--"],
          writesFiles: false,
        });
      return planPaths(sources, {
        line,
        pathspec,
        source,
        beforePaths: [revision, "--"],
        writesFiles: false,
        refreshes: true,
      });
    },
  };
};
