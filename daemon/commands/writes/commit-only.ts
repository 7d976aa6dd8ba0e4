// For `commit <path>`, Git unfolds the index and writes it twice. Where nothing else is staged, `--include` comes to the
// same commit and the same index without that.
import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { withBlobs } from "../../git/blob-needed.ts";
import { mayHaveHook } from "../../git/hooks.ts";
import { specialEntriesOf } from "../../git/index/special-entries.ts";
import type { Pathspec } from "../../git/rules/pathspec.ts";
import type { PlanSources } from "../../private-index/plan.ts";
import type { Caches } from "../../status/status-cache.ts";
import type { Line } from "./line.ts";

/** These run while Git has its temporary indexes, and would find one in place of two. */
const HOOKS = ["pre-commit", "prepare-commit-msg", "commit-msg", "reference-transaction"];

/** The arguments with `--include`, for a commit with no editor. Undefined if anybody could tell the difference. */
export async function asIncluding(
  line: Line,
  { pathspec, staged, caches }: { pathspec: Pathspec; staged: readonly RepoPath[]; caches: Caches },
  { cache: { files }, config }: PlanSources,
): Promise<Bytes[] | undefined> {
  const { index } = caches.snapshot;
  const paths = new Set(pathspec.includes.map(({ pattern }) => pattern));
  const isLiteral = pathspec.excludes.length === 0 && !pathspec.includes.some(({ hasWildcards }) => hasWildcards);
  const isAlone = staged.every((path) => paths.has(path)) && specialEntriesOf(index).intendedToAdd.length === 0;
  if (line.has("all") || !isLiteral || !isAlone || HOOKS.some((event) => mayHaveHook(event, files.location, config)))
    return undefined;
  if (!(await withBlobs(() => [...paths].every((path) => isPlainFile(path, caches))))) return undefined;
  // Git refuses paths in the middle of these, but not with `--include`.
  const stops = await Promise.all(["MERGE_HEAD", "CHERRY_PICK_HEAD"].map((name) => files.objects.read(name)));
  if (stops.some(Boolean)) return undefined;
  const options = line.optionWords().filter((word) => word !== "--only");
  return [...options, "--include", "--", ...Array.from(paths, (path) => line.literally(path))];
}

/** Git would hash the file twice, and warn of its line ends each time. */
function isPlainFile(path: RepoPath, { snapshot: { index }, worktree, tracked }: Caches): boolean {
  const at = index.find(path);
  if (at < 0 || !index.isPlain(at) || index.isGitlink(path) || !worktree.lstat(path)?.isFile()) return false;
  const { needsGit, lineEnds } = tracked.conversionOf(path);
  return !needsGit && lineEnds === "keep";
}
