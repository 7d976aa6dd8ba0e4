import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { compareTrees } from "../../git/objects/tree-differences.ts";
import { HandOff, readsNoIndex } from "../../hand-off.ts";
import { headOf, planFold } from "../../private-index/fold-plan.ts";
import type { PlanSources, WritePlan } from "../../private-index/plan.ts";
import type { Command } from "../command.ts";
import { HUNK_OPTIONS } from "./hunks.ts";
import { Line, optionTable, PATHSPEC_FILE, usage } from "./line.ts";
import { planStashOfHunks } from "./stash-hunks.ts";

const PUSH = optionTable(`
  [no-]keep-index,k staged,S quiet,q [no-]include-untracked,u message=,m
  ${PATHSPEC_FILE} ${HUNK_OPTIONS}`);
const APPLY = optionTable("quiet,q [no-]index");

/** Git alone takes five times as long for a stash as for a commit. */
const PASSES = 5;

/** The status that `apply` and `pop` print, and the `clean` of `push -u`, are other Gits, which leave the transaction. */
export const stash: Command = (invocation) => {
  const { args } = invocation;
  const [verb, rest] = args[0] === undefined || args[0].startsWith("-") ? ["push", args] : [args[0], args.slice(1)];
  if (["list", "drop", "clear", "store"].includes(verb)) throw readsNoIndex();
  if (verb === "create") return { written: async (sources) => planFold(sources, await headOf(sources.cache), {}) };
  if (verb === "apply" || verb === "pop") {
    const { operands } = new Line(invocation, APPLY, rest);
    if (operands.length > 1) throw usage("stash");
    return { written: (sources) => planApply(sources, operands[0] ?? "0") };
  }
  if (verb !== "push" && verb !== "save")
    throw new HandOff("other-command", `Git runs 'stash ${verb.slice(0, 80)}' itself`);
  const line = new Line(invocation, PUSH, rest);
  return {
    async written(sources) {
      const pathspec = line.pathspec(verb === "push" ? line.operands : []);
      if (line.has("patch")) return planStashOfHunks(invocation, sources, { line, pathspec });
      return planFold(sources, await headOf(sources.cache), {
        paths: pathspec.literalPaths,
        untracked: line.isOn("include-untracked") ? pathspec : undefined,
        updatesFiles: true,
        stashes: true,
        passes: PASSES,
      });
    },
  };
};

async function planApply(sources: PlanSources, name: Bytes): Promise<WritePlan> {
  const { files } = sources.cache;
  const head = await headOf(sources.cache);
  const entry = await files.revisions.commitOf(/^\d+$/.test(name) ? `refs/stash@{${name}}` : name);
  const [base, staged, untracked] = await Promise.all(entry.parents.map((oid) => files.revisions.commitOf(oid)));
  if (!base || !staged) throw usage("stash");
  const { count } = files.current().index;
  const restored = untracked && (await compareTrees(files.objects, [untracked.tree, undefined], count));
  const makes: RepoPath[] = [...(restored?.files.keys() ?? [])];
  return planFold(sources, head, {
    trees: [entry.tree, base.tree, staged.tree],
    makes,
    updatesFiles: true,
    merges: true,
    passes: PASSES,
  });
}
