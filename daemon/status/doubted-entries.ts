import type { RepoPath } from "../../protocol/bytes.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { FIELD } from "../git/index/git-index.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { AttributeRules } from "../git/rules/attributes.ts";
import { conversionOf } from "./content.ts";
import { examineEntry } from "./examine-entry.ts";
import { Worktree } from "./worktree.ts";

/** Git waits meanwhile. Either takes a fraction of the time that it needs to write a large index. */
const MAX_PATHS = 1000;
const MAX_HASHED_BYTES = 2 * 1024 * 1024;

/**
 * Those of the tracked `paths` for which a Git with no monitor may find a change or new stat data, or may warn. The
 * caches may be behind, so this goes by the disk and the rules of this moment.
 */
export function doubtedEntries(files: RepositoryFiles, paths: readonly RepoPath[]): readonly RepoPath[] {
  if (paths.length > MAX_PATHS) return paths;
  const snapshot = files.current();
  const { index } = snapshot;
  const worktree = new Worktree(files);
  const rules = new AttributeRules(snapshot.attributes, (path) => files.readRuleFile(path, index));
  let hashedBytes = 0;
  return paths.filter((path) => {
    const at = index.find(path);
    if (at < 0 || !index.isPlain(at) || index.isGitlink(path)) return true;
    const conversion = () => {
      const found = conversionOf(path, rules, snapshot);
      hashedBytes += index.field(at, FIELD.size);
      // Where Git converts line ends it may warn of them, even if it finds no change.
      return hashedBytes > MAX_HASHED_BYTES || found.lineEnds !== "keep" ? { ...found, needsGit: true } : found;
    };
    try {
      const outcome = examineEntry({ path, at, snapshot, worktree, stat: () => worktree.lstat(path), conversion });
      return Boolean(outcome.change ?? outcome.undecided ?? outcome.stamp);
    } catch (error) {
      noteIfFault(error);
      return true;
    }
  });
}
