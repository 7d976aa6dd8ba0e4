// A transaction that tgit 0.3 has left. Its record is a line of JSON for each change, and its claims are hard links.
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { lstat, readBytes } from "../system/disk.ts";
import { claimsOf } from "./claims.ts";
import { relink } from "./folder.ts";
import { FILES, stampOfIndex, type TransactionRecord } from "./record.ts";

interface OldRecord {
  readonly location: RepositoryLocation;
  readonly hashLength: number;
  readonly indexStamp: string;
  readonly cone: readonly RepoPath[] | null;
  readonly syncs: boolean;
  readonly madeInfo: boolean;
  readonly pausedFor?: Bytes | null;
  readonly lent?: { readonly target: Bytes } | null;
  readonly hookChangedEntries?: boolean;
}

/** Makes its claims recognisable, and returns a record that serves to finish it. Undefined if it has none. */
export function adoptLegacy(directory: Bytes, gitDir: Bytes): TransactionRecord | undefined {
  const text = readBytes(`${directory}/${FILES.record}`) ?? "";
  const { lock, cone } = claimsOf(directory, gitDir);
  // A copy parts the links.
  const patterns = readBytes(cone.own);
  if (patterns && lstat(cone.name)?.isFile() && readBytes(cone.name) === patterns) relink(cone.name, cone.own);
  // A line that a full disk cut short was never acted on.
  const changes = text.startsWith("\n") ? text.split("\n").flatMap(parseIfWhole) : [];
  const old = Object.assign({}, ...changes) as OldRecord;
  if (old.location === undefined) return undefined;
  const { location, hashLength, indexStamp, syncs, madeInfo, hookChangedEntries = false } = old;
  // A hook replaces an index that is lent as the lock. Another Git's lock starts empty, and the index changes only without ours.
  const mayBeOurs = lstat(lock.name)?.size && ["", stampOfIndex(`${gitDir}/index`)].includes(indexStamp);
  if (old.lent?.target === lock.name && mayBeOurs) relink(lock.name, lock.own);
  return {
    progress: { phase: old.pausedFor ? "paused" : "running", indexStamp, hookChangedEntries },
    terms: {
      ...{ location, hashLength, syncs, madeInfo, cone: old.cone, command: "", head: null, revisions: [] },
      // That release would have deleted files on the word of a damaged index.
      ...{
        updatesFiles: false,
        merges: true,
        lastWrite: null,
        editor: null,
        showsStatus: false,
        readsOnce: false,
        dropsCaches: true,
      },
      ...{ hooksPath: "", events: [], checkpoints: [], programs: {}, execPath: "", callersIndexFile: null },
    },
  };
}

function parseIfWhole(line: Bytes): object[] {
  try {
    return [JSON.parse(line) as object];
  } catch {
    return [];
  }
}
