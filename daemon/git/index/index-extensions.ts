import type { RepoPath } from "../../../protocol/bytes.ts";
import { childOf } from "../../repo-path.ts";
import { ByteReader, corruptIndex } from "./byte-reader.ts";
import { type GitIndex, MODE_GITLINK } from "./git-index.ts";

/** Two times of two fields each, then device, inode, owner, group and size. */
export const STAT_BYTES = 36;

/** What Git has stored of its monitor's word in one version of the index. */
export interface MonitorMarks {
  readonly token: string | undefined;
  /** Whether Git takes the entry at a position for unchanged without looking. */
  readonly isMarkedValid: (at: number) => boolean;
  /** The positions of the entries that are marked valid and are as new as the index. */
  readonly racy: readonly number[];
}

/** Works a value out once for each version of the index. */
function perIndex<T>(read: (index: GitIndex) => T): (index: GitIndex) => T {
  const known = new WeakMap<GitIndex, T>();
  return (index) => known.get(index) ?? known.set(index, read(index)).get(index)!;
}

export const monitorMarks = perIndex((index): MonitorMarks => {
  const extension = index.extensions.get("FSMN");
  const reader = extension && new ByteReader(extension);
  const token = reader?.uint32() === 2 ? reader.string() : undefined;
  if (!reader || token === undefined) return { token, isMarkedValid: () => false, racy: [] };
  reader.uint32();
  const doubted = new Uint8Array(index.count);
  for (const at of reader.bitmap(index.count)) doubted[at] = 1;
  const isMarkedValid = (at: number): boolean => doubted[at] === 0 && index.mode(at) !== MODE_GITLINK;
  return { token, isMarkedValid, racy: index.racyPositions.filter(isMarkedValid) };
});

/** The tree that the entries make up, if Git has worked that out since they last changed. */
export function recordedTree(index: GitIndex): string | undefined {
  const extension = index.extensions.get("TREE");
  const root = extension && /^\0(\d+) \d+\n/.exec(extension.toString("latin1", 0, 32));
  return root && Number(root[1]) === index.count
    ? extension.toString("hex", root[0].length, root[0].length + index.hashLength)
    : undefined;
}

/** After reading a tree with duplicate names, the cache-tree counts more entries than there are. Git trips on that. */
export function checkRecordedCount(index: GitIndex): void {
  const count = /^\0(\d+) /.exec(index.extensions.get("TREE")?.toString("latin1", 0, 16) ?? "")?.[1];
  if (count !== undefined && Number(count) !== index.count) throw corruptIndex();
}

/** Reads past the head of the untracked cache, and returns how many directories follow. */
export function skipToCachedDirectories(reader: ByteReader, hashLength: number): number {
  reader.take(reader.varint());
  reader.take(2 * STAT_BYTES + 4 + 2 * hashLength);
  reader.skipString();
  return reader.varint();
}

/** The directories whose listings Git's own untracked cache trusts. */
export const cachedDirectories = perIndex((index): ReadonlySet<RepoPath> => {
  const extension = index.extensions.get("UNTR");
  if (!extension) return new Set();
  const reader = new ByteReader(extension);
  const count = skipToCachedDirectories(reader, index.hashLength);
  if (count === 0) return new Set();

  // The directories come depth first, each with the number of its subdirectories.
  const paths: RepoPath[] = [];
  const open: { path: RepoPath; left: number }[] = [];
  while (paths.length < count) {
    const [untracked, left, name] = [reader.varint(), reader.varint(), reader.string()];
    for (let skipped = 0; skipped < untracked; skipped++) reader.string();
    while (open.at(-1)?.left === 0) open.pop();
    const parent = open.at(-1);
    if (parent) parent.left--;
    const path = parent ? childOf(parent.path, name) : "";
    paths.push(path);
    open.push({ path, left });
  }
  return new Set(reader.bitmap(count).map((at) => paths[at]!));
});
