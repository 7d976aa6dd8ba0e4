import type { Commit } from "../../git/objects/object-reader.ts";
import type { RepositoryFiles } from "../../git/repository-files.ts";
import { readBytes } from "../../system/disk.ts";
import { headOf, planFold } from "../../private-index/fold-plan.ts";
import type { Command } from "../command.ts";
import { Line, optionTable, usage } from "./line.ts";
import { commitInFile, commitsIn, commitsToDo, treesAround } from "./commit-lists.ts";
import { checkStrategy, checkStrategyWords, STRATEGY_OPTIONS } from "./strategy.ts";

/** Here `-s` is a sign-off. To edit a message, Git starts `git commit`, which leaves the transaction. */
const TABLE = optionTable(`
  ${STRATEGY_OPTIONS} continue abort skip cleanup= no-commit,n commit [no-]edit,e signoff,s mainline=,m
  [no-]gpg-sign[=],S record-origin,x ff allow-empty allow-empty-message keep-redundant-commits empty= [no-]reference`);

/** `cherry-pick` and `revert`. */
export const pick: Command = (invocation) => {
  const line = new Line(invocation, TABLE);
  const goesOn = line.has("continue", "abort", "skip");
  if (goesOn === line.operands.length > 0) throw usage(invocation.command);
  return {
    async written(sources) {
      const { cache, config } = sources;
      const { files } = cache;
      const head = await headOf(cache);
      if (line.has("abort")) {
        const start = await commitInFile(files, "sequencer/head");
        return planFold(sources, head, { trees: start.map(({ tree }) => tree), updatesFiles: true });
      }
      checkStrategy(line, config);
      const commits = goesOn ? await leftToDo(files) : await chosen(files, line.operands);
      const trees = await treesAround(files, commits);
      const isSeries = commits.length > 1;
      // Its summary may wait for a pager.
      const ending = isSeries || goesOn ? {} : ({ lastWrite: "change", checkpoint: "post-commit" } as const);
      return planFold(sources, head, { trees, updatesFiles: true, merges: true, isSeries, ...ending });
    },
  };
};

function leftToDo(files: RepositoryFiles): Promise<Commit[]> {
  const options = readBytes(`${files.location.gitDir}/sequencer/opts`) ?? "";
  const valuesOf = (key: string): string[] => options.match(new RegExp(`(?<=^\\s*${key} = ).*`, "gm")) ?? [];
  checkStrategyWords(valuesOf("strategy"), valuesOf("strategy-option"));
  return commitsToDo(files, "sequencer/todo");
}

function chosen(files: RepositoryFiles, words: readonly string[]): Promise<Commit[]> {
  const isRange = words.some((word) => /\.\.|^\^|\^[!@-]/.test(word));
  if (isRange && words.some((word) => /:|@\{(?!u)/.test(word))) throw usage("a range");
  return isRange ? commitsIn(files, words) : Promise.all(words.map((word) => files.revisions.commitOf(word)));
}
