// The forms with `--patch`, in which Git asks a person about each hunk. No lock is held meanwhile. Git itself only lists the
// differences and refreshes the index. It starts `apply` for each file, which leaves the transaction and so finds the
// index as it is by then.
import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { MODE_DIRECTORY } from "../../git/index/git-index.ts";
import { Pathspec } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { PartialPlan } from "../../private-index/partial-plan.ts";
import type { PlanSources, WritePlan } from "../../private-index/plan.ts";
import { checkPathspecInCone } from "../../private-index/users-cone.ts";
import type { Invocation } from "../invocation.ts";
import { unknownOption } from "../options.ts";
import { differingPaths, MAX_NAMED } from "./from-tree.ts";
import { type Line, usage } from "./line.ts";

export const HUNK_OPTIONS = "patch,p unified=,U inter-hunk-context= [no-]auto-advance";

/** These start no program by themselves, and read no index. */
const PLAIN_PAGER = /^(|cat|(\/usr)?(\/bin\/)?(less|more|most|pager)( +[-+][-\w=+,]+)*)$/;
/** No index or tree has this path. */
const NO_PATH = ".git";

export interface HunksRequest {
  readonly line: Line;
  readonly pathspec: Pathspec;
  /** What the index or the files are compared with. Undefined where they are compared with each other. */
  readonly source?: { readonly tree: string } | undefined;
  /** What stands between the options and the paths, if the line is written anew. */
  readonly beforePaths?: readonly Bytes[];
  readonly writesFiles: boolean;
}

/** What every such form adds to its plan. Hands off if Git may start a program that the bridge cannot stand in for. */
export function waitingForAnswers(
  { environment, stdoutIsTerminal, pathspecContext }: Invocation,
  line: Line,
  { cache, config }: PlanSources,
): Partial<WritePlan> {
  if (line.has("pathspec-from-file")) throw usage("--patch");
  // Git then takes the paths for relative to the top.
  if (pathspecContext.mode === "literal" && pathspecContext.prefix !== "")
    throw new HandOff("pathspec", "literal pathspecs are given below the top");
  if (config.raw("add.interactive.usebuiltin") !== undefined)
    throw new HandOff("config", "add.interactive.useBuiltin is set");
  const isAlwaysColored = config.all().some(([key, value]) => /color/.test(key) && /^always$/i.test(value ?? ""));
  if (config.raw("interactive.difffilter") !== undefined && (stdoutIsTerminal || isAlwaysColored))
    throw new HandOff("driver", "the program of interactive.diffFilter might read the index");
  const pager = environment.get("GIT_PAGER") ?? config.string("core.pager") ?? environment.get("PAGER") ?? "less";
  if (stdoutIsTerminal && cache.files.git.has("pagesHunks") && !PLAIN_PAGER.test(pager))
    throw new HandOff("pager", "Git may show a hunk in a pager that might read the index");
  return {
    needsNoLock: true,
    opensEditor: "hunk",
    lastWrite: undefined,
    checkpoints: ["post-index-change"],
    changesOnlyIndex: false,
  };
}

export async function planHunks(
  invocation: Invocation,
  sources: PlanSources,
  request: HunksRequest,
): Promise<WritePlan> {
  const { line, pathspec, source, beforePaths = [], writesFiles } = request;
  const waiting = waitingForAnswers(invocation, line, sources);
  const plan = await PartialPlan.begin(sources);
  checkPathspecInCone(pathspec, plan.caches);
  plan.keepDoubtful(Pathspec.ALL);
  let [args, differing]: [Bytes[] | undefined, RepoPath[]] = [undefined, []];
  if (source) {
    // Git would show each file of the source that the partial index lacks.
    await sources.cache.files.revisions.checkHistory();
    differing = await differingPaths(sources, plan, source, pathspec, false);
    const named = await pathsToName(sources, plan, request, differing);
    if (named) for (const path of named) plan.keep(path);
    else plan.keepAll(pathspec);
    // An older Git refuses these, in the words in which they were typed.
    if (line.has("unified")) throw unknownOption("--unified");
    args = named && [...line.optionWords(), ...beforePaths, ...[...named, NO_PATH].map((path) => line.literally(path))];
  }
  return { ...plan.finish({ args, writesFiles, untracked: differing }), ...waiting, appliesOnLeave: true };
}

/** Undefined unless these paths bring the same differences as the user's pathspec. */
async function pathsToName(
  { cache }: PlanSources,
  plan: PartialPlan,
  { pathspec, source }: HunksRequest,
  differing: readonly RepoPath[],
): Promise<RepoPath[] | undefined> {
  if (pathspec.excludes.length > 0 || pathspec.includes.some(({ hasWildcards }) => hasWildcards)) return undefined;
  const { index } = plan.caches.snapshot;
  const doubtful = plan.keepDoubtful(Pathspec.ALL).filter((path) => pathspec.matches(path, true));
  const named = [...new Set([...differing, ...doubtful])];
  if (named.length > MAX_NAMED || named.some((path) => !pathspec.matches(path) || index.hasEntriesBelow(path)))
    return undefined;
  const entries = await Promise.all(named.map((path) => cache.files.objects.entryAt(source!.tree, path)));
  return entries.some((entry) => entry?.mode === MODE_DIRECTORY) ? undefined : named;
}
