import { specialEntriesOf } from "../../git/index/special-entries.ts";
import type { Pathspec } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { headOf, planFold } from "../../private-index/fold-plan.ts";
import type { PlanSources, WritePlan } from "../../private-index/plan.ts";
import { readBytes } from "../../system/disk.ts";
import type { Invocation } from "../invocation.ts";
import { unknownOption } from "../options.ts";
import { waitingForAnswers } from "./hunks.ts";
import type { Line } from "./line.ts";

/** The attributes by which an unchanged file can differ from its blob once Git reads it again. `text=auto` cannot. */
const CONVERTS = /^[^#\n]*[ \t](text(?!=auto)|crlf|eol|filter|ident|working-tree-encoding)\b/m;
/** Git alone reads every file. */
const PASSES = 20;

/**
 * `stash --patch`. Git collects the hunks in a second index, which it makes from HEAD; see transaction/stash-index.ts.
 * That has neither stat data nor flags, so Git alone compares each file by its content.
 */
export async function planStashOfHunks(
  invocation: Invocation,
  sources: PlanSources,
  { line, pathspec }: { line: Line; pathspec: Pathspec },
): Promise<WritePlan> {
  // Git then resets the index by what it held before the questions.
  if (line.isOn("keep-index") === false) throw unknownOption("--no-keep-index");
  const waiting = waitingForAnswers(invocation, line, sources);
  const plan = await planFold(sources, await headOf(sources.cache), {
    paths: pathspec.literalPaths,
    stashes: true,
    passes: PASSES,
  });
  const { index, settings } = plan.caches.snapshot;
  const { flagged, attributeFiles } = specialEntriesOf(index);
  if (flagged.some((at) => index.isSkipWorktree(at)))
    throw new HandOff("skip-worktree", "a file is marked skip-worktree");
  const { worktree } = plan.caches;
  const rules = [
    ...settings.attributeFiles.filter(Boolean),
    ...attributeFiles.map((at) => worktree.absolute(index.path(at))),
  ];
  if (rules.some((file) => CONVERTS.test(readBytes(file) ?? "")))
    throw new HandOff("content", "Git may find changes in files that it converts");
  return { ...plan, ...waiting, rewrites: plan.files };
}
