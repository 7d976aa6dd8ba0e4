import { PartialPlan } from "../../private-index/partial-plan.ts";
import type { Command } from "../command.ts";
import { Line, optionTable, PATHSPEC_FILE, usage } from "./line.ts";

const TABLE = optionTable(`dry-run,n quiet,q cached force,f recursive,r ignore-unmatch sparse ${PATHSPEC_FILE}`);

export const rm: Command = (invocation) => {
  const line = new Line(invocation, TABLE);
  return {
    async written(sources) {
      const pathspec = line.pathspec();
      if (pathspec.isEmpty) throw usage("rm");
      const plan = await PartialPlan.begin(sources);
      plan.keepMatching(pathspec);
      plan.refuseSubmodulesIn(pathspec);
      return plan.finish({ writesFiles: !line.has("cached") });
    },
  };
};
