import { Pathspec } from "../../git/rules/pathspec.ts";
import { childOf, nameOf, withoutSlash } from "../../repo-path.ts";
import { PartialPlan } from "../../private-index/partial-plan.ts";
import type { Command } from "../command.ts";
import { Line, optionTable, usage } from "./line.ts";

const TABLE = optionTable("verbose,v dry-run,n force,f skip-errors,k sparse");

export const mv: Command = (invocation) => {
  const { operands, context } = new Line(invocation, TABLE);
  const named = (words: readonly string[]): Pathspec => new Pathspec(words, { ...context, mode: "literal" });
  const paths = named(operands).includes.map(({ pattern }) => withoutSlash(pattern));
  const target = paths.pop();
  if (target === undefined || paths.length === 0 || paths.includes("")) throw usage("mv");
  return {
    async written(sources) {
      const plan = await PartialPlan.begin(sources);
      for (const source of paths) {
        plan.keepTree(source);
        plan.keepTree(childOf(target, nameOf(source)));
      }
      if (!plan.caches.worktree.isDirectory(target)) plan.keepTree(target);
      plan.refuseSubmodulesIn(named(operands.slice(0, -1)));
      return plan.finish({ writesFiles: true });
    },
  };
};
