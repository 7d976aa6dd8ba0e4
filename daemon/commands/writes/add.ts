import { noteIfFault } from "../../diagnostics/faults.ts";
import { withBlobs } from "../../git/blob-needed.ts";
import { namesOnlyFiles } from "../../private-index/entry-ranges.ts";
import { hideClosedDirectories, openedFor } from "../../private-index/hidden-directories.ts";
import { listUntracked } from "../../status/untracked-listing.ts";
import { PartialPlan } from "../../private-index/partial-plan.ts";
import { HandOff } from "../../hand-off.ts";
import { plannedAdd } from "../add.ts";
import type { Command, Ways } from "../command.ts";
import { HUNK_OPTIONS, planHunks } from "./hunks.ts";
import { Line, optionTable, PATHSPEC_FILE } from "./line.ts";

const TABLE = optionTable(`
  [no-]all,A [no-]ignore-removal update,u dry-run,n verbose,v force,f intent-to-add,N refresh renormalize
  [no-]ignore-errors ignore-missing sparse [no-]warn-embedded-repo chmod= ${PATHSPEC_FILE} ${HUNK_OPTIONS}`);

/** The planner answers where there is nothing to add, and stands in where writes are off. */
export const add: Command = (invocation) => {
  let planned: Ways = {};
  let line: Line;
  try {
    planned = plannedAdd(invocation) as Ways;
  } catch (error) {
    if (!(error instanceof HandOff)) throw error;
    // It knows fewer options. Any other reason of its own still holds where writes are off.
    if (error.code !== "option") planned = { fromMemory: () => Promise.reject(error) };
  }
  try {
    line = new Line(invocation, TABLE);
  } catch (error) {
    noteIfFault(error);
    if (planned.fromMemory) return planned;
    throw error;
  }
  if (line.has("patch"))
    return {
      written: (sources) => planHunks(invocation, sources, { line, pathspec: line.pathspec(), writesFiles: false }),
    };
  const written: Ways["written"] = async (sources) => {
    const pathspec = line.pathspec();
    pathspec.checkExclusions();
    const plan = await PartialPlan.begin(sources);
    const { caches } = plan;
    const searches = !line.has("update", "refresh", "renormalize");
    const listing = { collapse: false, ignored: "no", pathspec } as const;
    const untracked = searches ? listUntracked(caches.untracked, caches.worktree, listing).untracked : [];
    if (planned.needs && untracked.length === 0 && !plan.mayActOn(pathspec)) {
      const matches = pathspec.includes.map((item) => plan.keepMatchOf(item, pathspec));
      if (!matches.includes(undefined)) return undefined;
    }
    // With force, no ignore file keeps Git out of a directory.
    if (
      line.has("chmod", "renormalize") ||
      (searches && line.has("force")) ||
      namesOnlyFiles(pathspec, caches.snapshot.index)
    ) {
      plan.keepAll(pathspec);
      return plan.finish({ untracked: [...untracked, ...pathspec.includes.map(({ pattern }) => pattern)] });
    }
    plan.keepDoubtful(pathspec);
    // Newer Gits search for untracked files under --refresh too.
    if (line.has("update")) return plan.finish();
    const opened = openedFor(pathspec, caches);
    const hidden = await withBlobs(() => hideClosedDirectories(opened, pathspec, caches));
    plan.keepOpen(opened);
    return plan.finish({ hidden, untracked });
  };
  const scope: Ways["scope"] = () => {
    const pathspec = line.pathspec();
    const stages = !line.has("dry-run", "intent-to-add", "refresh", "renormalize", "chmod", "no-all", "ignore-removal");
    return { pathspec, rehashes: stages && (!pathspec.isEmpty || line.has("all", "update")) };
  };
  return { ...planned, written, scope };
};
