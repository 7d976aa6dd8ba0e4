import type { RepoPath } from "../../../protocol/bytes.ts";
import { withBlobs } from "../../git/blob-needed.ts";
import { mayHaveHook } from "../../git/hooks.ts";
import { MODE_GITLINK, MODE_LINK } from "../../git/index/git-index.ts";
import type { Commit, TreeEntry } from "../../git/objects/object-reader.ts";
import { compareTrees } from "../../git/objects/tree-differences.ts";
import { Pathspec } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { isBlob, NO_CONVERSION, readContent } from "../../status/content.ts";
import type { Caches, StatusCache } from "../../status/status-cache.ts";
import { lstat } from "../../system/disk.ts";
import { mayRunDriver } from "../../private-index/children.ts";
import type { PlanSources, WritePlan } from "../../private-index/plan.ts";
import { Budget, PASSES } from "../../private-index/budget.ts";
import { parentOf } from "../../repo-path.ts";
import { headOf, planFold, stagedAgainst } from "../../private-index/fold-plan.ts";
import type { Command } from "../command.ts";
import { asIncluding } from "./commit-only.ts";
import { checkCanEdit } from "./editing.ts";
import { Line, optionTable, PATHSPEC_FILE } from "./line.ts";

const TABLE = optionTable(`
  quiet,q [no-]verbose,v file=,F author= date= message=,m reuse-message=,C fixup= squash= reset-author trailer=
  reedit-message=,c template=,t [no-]signoff,s [no-]edit,e cleanup= [no-]status [no-]gpg-sign[=],S all,a include,i only,o no-verify,n verify amend
  no-post-rewrite untracked-files[=],u allow-empty allow-empty-message ${PATHSPEC_FILE}`);

/** Larger files are not hashed just to see that a commit has something in it. */
const MAX_HASHED_BYTES = 1024 * 1024;
const MAX_TRIED = 20;

/** The status that Git prints for an empty commit would say that this is a sparse checkout, so that is left to Git. */
export const commit: Command = (invocation) => {
  const line = new Line(invocation, TABLE);
  const fixup = line.value("fixup");
  if (fixup?.includes(":")) throw new HandOff("option", "Git chooses what such a fixup commits");
  const edits = line.isOn("edit") ?? !line.has("message", "file", "reuse-message", "fixup");
  if (edits) checkCanEdit(invocation);
  return {
    async written(sources) {
      const { cache, config } = sources;
      if (line.has("trailer") && config.keys().some((key) => /^trailer\..*\.(cmd|command)$/s.test(key)))
        throw new HandOff("option", "a trailer may run a program");
      const pathspec = line.pathspec();
      const head = await headOf(cache);
      const caches = await cache.update(false);
      const showsStatus = edits && (line.isOn("status") ?? config.boolean("commit.status", true));
      const isOnly = !pathspec.isEmpty && !line.has("include");
      const hasHook = (line.isOn("verify") ?? true) && mayHaveHook("pre-commit", cache.files.location, config);
      const passes =
        (isOnly ? PASSES.commitOfPaths : PASSES.plain) +
        (hasHook ? PASSES.preCommitHook : 0) +
        (showsStatus ? PASSES.template : 0);
      const budget = new Budget(caches.snapshot.index, config, passes);
      budget.checkRoomFor(caches.tracked.changes.size);
      const staged = (await stagedAgainst(head, cache, caches, budget)).map(({ path }) => path);
      budget.open(staged.map(parentOf));
      const args = isOnly && !edits ? await asIncluding(line, { pathspec, staged, caches }, sources) : undefined;
      // Git lists every file of HEAD to match the paths.
      if (isOnly && !args) budget.unfold();
      const concludesMerge = lstat(`${cache.files.location.gitDir}/MERGE_HEAD`) !== undefined;
      if (!line.has("allow-empty") && !concludesMerge && !(await changesSomething(cache, head, line, pathspec)))
        throw new HandOff("output-form", "there may be nothing to commit, and Git then prints a status");
      // Where Git stages files itself, it keeps its lock until the commit is made.
      const checkpoint = line.has("all", "only") || !pathspec.isEmpty ? "post-commit" : undefined;
      const parent = showsStatus && line.has("amend") ? head.parents.slice(0, 1) : [];
      const plan = await planFold(sources, head, {
        trees: await Promise.all(parent.map(async (oid) => (await cache.files.revisions.commitOf(oid)).tree)),
        paths: pathspec.literalPaths,
        untracked: showsStatus ? Pathspec.ALL : undefined,
        lastWrite: "any",
        checkpoint,
        passes,
      });
      if (showsStatus && hasHook)
        throw new HandOff("hook", "the template shows every file that the pre-commit hook changes");
      if (showsStatus) await checkTemplateIsForeseen(sources, line, plan);
      const checkpoints = [...plan.checkpoints!, ...(showsStatus ? ["prepare-commit-msg"] : [])];
      return {
        ...plan,
        ...(args && { args }),
        checkpoints,
        showsStatus,
        opensEditor: edits ? "commit" : undefined,
        actsAs: "commit",
      };
    },
  };
};

/** Hands off if the status in the template may show more than the open directories, or start a program. */
async function checkTemplateIsForeseen({ config }: PlanSources, line: Line, plan: WritePlan): Promise<void> {
  if (config.raw("status.submodulesummary") !== undefined)
    throw new HandOff("config", "status.submoduleSummary is set");
  const showsDiff = line.has("verbose") || config.raw("commit.verbose") !== undefined;
  if (showsDiff && (await withBlobs(() => mayRunDriver(plan.files, config, plan.caches))))
    throw new HandOff("driver", "the diff in the template may run a program");
}

/** True only if the new commit surely differs from its parent. */
async function changesSomething(cache: StatusCache, head: Commit, line: Line, pathspec: Pathspec): Promise<boolean> {
  const { files } = cache;
  const caches = await cache.update(false);
  const { index } = caches.snapshot;
  // Git does not ask whether an amended merge or first commit is empty, unless the index is.
  if (line.has("amend") && head.parents.length !== 1) return head.parents.length > 1 || pathspec.isEmpty;
  const parent = line.has("amend") ? await files.revisions.commitOf(head.parents[0]!) : head;
  const isOnly = line.has("only") || (!pathspec.isEmpty && !line.has("include"));
  const takesFile = (path: RepoPath): boolean => line.has("all") || (!pathspec.isEmpty && pathspec.matches(path));
  const candidates = new Set([
    ...(await stagedAgainst(head, cache, caches)).map(({ path }) => path).filter((path) => !isOnly || takesFile(path)),
    ...[...caches.tracked.changes.keys(), ...caches.tracked.undecided.keys()].filter(takesFile),
    ...(await compareTrees(files.objects, [parent.tree, head.tree], index.count)).files.keys(),
  ]);
  for (const path of [...candidates].slice(0, MAX_TRIED)) {
    const [before, at] = [await files.objects.entryAt(parent.tree, path), index.find(path)];
    const inIndex = at < 0 || index.isIntentToAdd(at) ? undefined : { mode: index.mode(at), oid: index.oid(at) };
    const after = isOnly && !takesFile(path) ? await files.objects.entryAt(head.tree, path) : inIndex;
    // Settings decide whether a submodule counts.
    if (before?.mode === MODE_GITLINK || after?.mode === MODE_GITLINK) continue;
    // With paths, a file counts that only HEAD has, or that Git was told not to look at.
    if (isOnly && takesFile(path) && (at < 0 ? caches.worktree.lstat(path) : !index.isPlain(at) && inIndex)) continue;
    const isFromFile = takesFile(path) && (caches.tracked.changes.has(path) || caches.tracked.undecided.has(path));
    if (
      isFromFile ? await fileDiffers(path, before, caches) : before?.oid !== after?.oid || before?.mode !== after?.mode
    )
      return true;
  }
  return false;
}

async function fileDiffers(
  path: RepoPath,
  before: TreeEntry | undefined,
  { tracked, worktree, snapshot }: Caches,
): Promise<boolean> {
  const { index } = snapshot;
  const change = tracked.changes.get(path);
  const mode = change?.mode ?? index.mode(index.find(path));
  if (mode !== (before?.mode ?? 0)) return true;
  if (!before) return false;
  const conversion = mode === MODE_LINK ? NO_CONVERSION : await withBlobs(() => tracked.conversionOf(path));
  if (!conversion.needsGit && (worktree.lstat(path)?.size ?? 0) <= MAX_HASHED_BYTES)
    return !isBlob(readContent(worktree.absolute(path), mode === MODE_LINK), before.oid, conversion.lineEnds);
  // Such a file is known to have changed only by its size.
  return change !== undefined && conversion.lineEnds === "keep" && index.oid(index.find(path)) === before.oid;
}
