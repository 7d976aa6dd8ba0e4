import type { Bytes } from "../../../protocol/bytes.ts";
import { namesNoCommit } from "../../git/refs/revisions.ts";
import { readsNoIndex } from "../../hand-off.ts";
import { headOf, planFold } from "../../private-index/fold-plan.ts";
import type { PlanSources, WritePlan } from "../../private-index/plan.ts";
import type { Command } from "../command.ts";
import { commitsNamed, guessedBranches } from "./branches.ts";
import { Line, optionTable, usage } from "./line.ts";

/** Those that `checkout` has too. */
export const BRANCH_OPTIONS =
  "force,f detach,d [no-]guess [no-]track[=],t ignore-other-worktrees [no-]overwrite-ignore";

const TABLE = optionTable(`
  create=,c force-create=,C discard-changes quiet,q [no-]progress no-recurse-submodules ${BRANCH_OPTIONS}`);

export const switchBranch: Command = (invocation) => {
  const line = new Line(invocation, TABLE);
  const { operands } = line;
  if (operands.length > 1) throw usage("switch");
  // For a new branch where HEAD is, Git leaves the index and the files alone.
  if (operands.length === 0 && line.has("create", "force-create")) throw readsNoIndex();
  return { written: (sources) => planSwitch(sources, operands[0]) };
};

/** With no `target`, HEAD stays at its commit. */
export async function planSwitch(sources: PlanSources, target: Bytes | undefined): Promise<WritePlan> {
  const { cache, config } = sources;
  const head = await headOf(cache);
  const named = target === undefined ? [head] : await commitsNamed(cache.files, target);
  const commits = named.length > 0 ? named : await guessedBranches(cache.files, config, target!);
  if (commits.length === 0) throw namesNoCommit(target!);
  return planFold(sources, head, { trees: commits.map(({ tree }) => tree), updatesFiles: true, lastWrite: "any" });
}
