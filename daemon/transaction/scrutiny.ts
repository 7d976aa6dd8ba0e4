// Nothing unchecked is spliced: Git's result must be well formed, and differ from what it was given only in ways that
// the plan, a hook, or a ref that has moved can explain.
import { type Bytes, type RepoPath, splitRecords } from "../../protocol/bytes.ts";
import { orElse } from "../diagnostics/faults.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { findMalformation, hasWrongChecksum } from "../git/index/malformation.ts";
import { isStray, type PathChange } from "../git/index/path-changes.ts";
import type { ObjectReader } from "../git/objects/object-reader.ts";
import { HandOff } from "../hand-off.ts";
import { topmostIn } from "../repo-path.ts";
import { lstat, readBytes } from "../system/disk.ts";
import { FILES, type TransactionRecord } from "./record.ts";
import { Refusal } from "./troubles.ts";
import type { PrivateFile } from "./whole-index.ts";

/** Throws a `Refusal` unless both files can be read, and `result` is well formed. */
export function checkForm(given: PrivateFile, result: PrivateFile, isFolded: boolean): void {
  let flaw: string | undefined;
  try {
    if (hasWrongChecksum(result.bytes, result.index.hashLength)) flaw = "its checksum is wrong";
    flaw ??= findMalformation(given.index, result.index, isFolded);
  } catch (error) {
    if (!(error instanceof HandOff)) throw error;
    flaw = error.message;
  }
  if (flaw !== undefined) throw new Refusal(flaw);
}

/** Whether the tree has at the path what Git has put there. */
export async function agreesWith(objects: ObjectReader, tree: string, { path, after }: PathChange): Promise<boolean> {
  const [entry, ...others] = after.entries;
  const found = await objects.fileAt(tree, path);
  if (!entry || others.length > 0) return !entry && !found;
  return found?.oid === entry.index.oid(entry.at) && found.mode === entry.index.mode(entry.at);
}

/** The strays, without those whose files the user has told Git to leave alone. */
export function straysIn(changes: readonly PathChange[], real: GitIndex): PathChange[] {
  const isSkipped = (path: RepoPath): boolean => real.find(path) >= 0 && real.isSkipWorktree(real.find(path));
  return changes.filter((change) => isStray(change) && !isSkipped(change.path));
}

interface Case {
  readonly directory: Bytes;
  readonly record: TransactionRecord;
  readonly objects: ObjectReader;
  readonly real: GitIndex;
}

/** Throws a `Refusal` if Git has changed a folded directory, or dropped an entry, for no reason that can be found. */
export async function checkExplained(changes: readonly PathChange[], scene: Case): Promise<void> {
  const { terms, progress } = scene.record;
  const isRemoval = ({ after }: PathChange): boolean => after.entries.length === 0;
  // Git may write back an index that it read before a hook changed it.
  const strays = straysIn(changes, scene.real).filter((change) => !progress.hookChangedEntries || isRemoval(change));
  const suspects = [...strays, ...unforeseenLosses(changes.filter(isRemoval), scene)];
  if (suspects.length === 0) return;
  const words = [...terms.revisions, ...(progress.hookChangedEntries ? [terms.head ?? "HEAD", "HEAD"] : [])];
  const commits = await Promise.all(words.map((word) => scene.objects.commit(word).catch(orElse(undefined))));
  const trees = new Set(commits.flatMap((commit) => commit?.tree ?? []));
  for (const change of suspects) {
    const verdicts = await Promise.all(Array.from(trees, (tree) => agreesWith(scene.objects, tree, change)));
    if (!verdicts.includes(true))
      throw new Refusal(
        `it ${isRemoval(change) ? "lacks" : "changes"} '${change.path}', which the command leaves alone`,
      );
  }
}

/** The entries that are gone although their files are there, and which the plan did not expect Git to touch. */
function unforeseenLosses(removals: readonly PathChange[], { directory, record }: Case): PathChange[] {
  const listed = removals.length === 0 ? undefined : readBytes(`${directory}/${FILES.touches}`);
  if (listed === undefined) return [];
  const touched = new Set(splitRecords(listed));
  const [{ command }, { worktree }] = [record.terms, record.terms.location];
  const hasFile = (path: RepoPath): boolean => lstat(`${worktree}/${path}`)?.isFile() ?? false;
  const plannedMs = lstat(`${directory}/${FILES.touches}`)!.mtimeMs;
  const isNoDirectory = (path: RepoPath): boolean => !lstat(`${worktree}/${path}`)?.isDirectory();
  const hasStayed = (path: RepoPath): boolean =>
    (lstat(`${worktree}/${path}`)?.ctimeMs ?? plannedMs) < plannedMs &&
    topmostIn({ has: isNoDirectory }, path) === path;
  // `add` drops an entry only for a file that is gone.
  const isForeseen = (path: RepoPath): boolean => touched.has(path) && !(command === "add" && hasStayed(path));
  return removals.filter((change) => !isStray(change) && hasFile(change.path) && !isForeseen(change.path));
}
