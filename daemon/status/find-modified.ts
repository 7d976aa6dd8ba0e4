import { type RepoPath, splitRecords } from "../../protocol/bytes.ts";
import { work } from "../diagnostics/work-counts.ts";
import type { RepositoryFiles, Snapshot } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";

/** Git tries each pathspec on each entry, and a command line is short on Windows. */
const MAX_PATHS = 100;

/** Has Git compare files that are too large to hold, or have `ident` or an encoding, by the code that status uses. */
export async function findModified(
  files: RepositoryFiles,
  snapshot: Snapshot,
  paths: readonly RepoPath[],
): Promise<Set<RepoPath>> {
  if (paths.length > MAX_PATHS) throw new HandOff("git-is-faster", "many files need Git to compare them");
  work.hashes += paths.length;
  // Attributes that have only just changed may name a filter, which must not run in the daemon's environment.
  const drivers = new Set(snapshot.config.entries.flatMap(([key]) => /^filter\..*\./s.exec(key) ?? []));
  const noFilters = [...drivers].flatMap((driver) => ["-c", `${driver}clean=`, "-c", `${driver}process=`]);
  // Without a name at the top, Git drops the entries outside the paths' directory, and attributes that only they hold.
  const args = [...noFilters, "--literal-pathspecs", "ls-files", "-z", "--modified", "--", ".git/none", ...paths];
  return new Set(splitRecords(await files.steadily(snapshot, () => files.git.output(files.location, args))));
}
