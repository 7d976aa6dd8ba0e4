// A transaction may be finished after the user has removed its lock, and has gone on with a Git that knew nothing of it.
import type { RepoPath } from "../../protocol/bytes.ts";
import { contentOf, entriesAt, type PathChange } from "../git/index/path-changes.ts";
import type { ReadBack } from "../git/index/read-back.ts";
import type { ObjectReader } from "../git/objects/object-reader.ts";
import { lstat } from "../system/disk.ts";
import type { Terms } from "./record.ts";
import { agreesWith } from "./scrutiny.ts";

const OPERATIONS = ["MERGE_HEAD", "CHERRY_PICK_HEAD", "REVERT_HEAD", "rebase-merge", "rebase-apply", "sequencer"];

interface Lateness {
  readonly terms: Terms;
  readonly readBack: ReadBack;
  readonly objects: ObjectReader;
  readonly isInStep: boolean;
  /** When Git wrote its result. */
  readonly writtenMs: number;
}

/**
 * Chooses the changes of an index with trees that still hold. Those that HEAD has always do. The others do unless the user
 * has moved HEAD or aborted the command since. `overtaken` are those that a later commit may have undone, or that
 * an abort has known nothing of.
 */
export async function stillWanted(
  changes: readonly PathChange[],
  { terms, readBack, objects, isInStep, writtenMs }: Lateness,
): Promise<{ wanted: PathChange[]; overtaken: RepoPath[] }> {
  const head = await objects.commit("HEAD");
  const hasMoved = head?.oid !== terms.head;
  const goesOn = OPERATIONS.some((name) => lstat(`${terms.location.gitDir}/${name}`));
  const stands = goesOn || (!hasMoved && (isInStep || !terms.merges));
  const hasCommitted = hasMoved && (lstat(`${terms.location.gitDir}/COMMIT_EDITMSG`)?.mtimeMs ?? 0) > writtenMs;
  const [wanted, overtaken]: [PathChange[], RepoPath[]] = [[], []];
  for (const change of changes.filter(({ changesContent }) => changesContent)) {
    // New stat data on the old content shows that another Git has brought the file back.
    const isUntouched = readBack.isUntouched(change);
    const isInHead = head !== undefined && (await agreesWith(objects, head.tree, change));
    const isWanted = isInHead || (stands && isUntouched);
    const isStale = contentOf(entriesAt(readBack.real, change.path)) === contentOf(change.before.entries);
    if (isWanted) wanted.push(change);
    if (isStale && !isInHead && (isWanted ? hasCommitted : hasMoved || isUntouched)) overtaken.push(change.path);
  }
  return { wanted, overtaken };
}
