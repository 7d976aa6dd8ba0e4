// What Git did to a private index, path by path, with each folded directory that it changed taken apart.
import type { RepoPath } from "../../../protocol/bytes.ts";
import { FIELD, type GitIndex, MODE_DIRECTORY } from "./git-index.ts";
import { indexChanges } from "./index-diff.ts";

export interface Entry {
  readonly index: GitIndex;
  readonly at: number;
}

/** The stages of one path in a private index. */
export interface Stages {
  readonly entries: readonly Entry[];
  /** They lie outside the cone, so Git has not looked at the file, and their flags are not the user's. */
  readonly isFolded: boolean;
}

export interface PathChange {
  readonly path: RepoPath;
  readonly before: Stages;
  readonly after: Stages;
  /** False if only stat data or flags differ. */
  readonly changesContent: boolean;
}

/** Gives the files of a folded directory, as a range of some index. */
export type Unfolder = (oid: string, prefix: RepoPath) => Promise<[index: GitIndex, start: number, end: number]>;

export interface Versions {
  readonly given: GitIndex;
  readonly result: GitIndex;
  readonly isFolded: boolean;
  readonly unfold: Unfolder;
}

const ABSENT: Stages = { entries: [], isFolded: false };

export function entriesAt(index: GitIndex, path: RepoPath): Entry[] {
  const [start, end] = index.stagesOf(path);
  return Array.from({ length: end - start }, (_, at) => ({ index, at: start + at }));
}

/** All that a commit or a merge takes from the entries of a path. */
export function contentOf(entries: readonly Entry[]): string {
  const describe = ({ index, at }: Entry): string =>
    `${index.mode(at)} ${index.oid(at)} ${index.stage(at)}${index.isIntentToAdd(at) ? " intended" : ""}`;
  return entries.map(describe).join();
}

/** Git has changed the entry and left the file as it was. */
export function isStray({ before, after, changesContent }: PathChange): boolean {
  return changesContent && (after.entries.length > 0 ? after : before).isFolded;
}

export async function pathChanges(versions: Versions): Promise<PathChange[]> {
  const { given, result, isFolded, unfold } = versions;
  const { pairs } = indexChanges(given, result);
  const paths = new Set<RepoPath>();
  const side = async (index: GitIndex, which: 0 | 1): Promise<(path: RepoPath) => Stages> => {
    const unfolded = new Map<RepoPath, Stages>();
    for (const at of pairs.map((pair) => pair[which]).filter((each) => each >= 0)) {
      if (index.mode(at) !== MODE_DIRECTORY) {
        paths.add(index.path(at));
        continue;
      }
      const [files, start, end] = await unfold(index.oid(at), index.path(at));
      for (let file = start; file < end; file++) {
        const path = files.path(file);
        paths.add(path);
        unfolded.set(path, { entries: [{ index: files, at: file }], isFolded: true });
      }
    }
    return (path) => {
      const entries = unfolded.has(path) ? [] : entriesAt(index, path);
      if (entries.length === 0) return unfolded.get(path) ?? ABSENT;
      return { entries, isFolded: isFolded && index.isSkipWorktree(entries[0]!.at) };
    };
  };
  const [stagesBefore, stagesAfter] = [await side(given, 0), await side(result, 1)];
  const changes: PathChange[] = [];
  for (const path of paths) {
    const [before, after] = [stagesBefore(path), stagesAfter(path)];
    const changesContent = contentOf(before.entries) !== contentOf(after.entries);
    const [first] = after.entries;
    // Git has only folded or unfolded it. The real entry has stat data too.
    const isMadeFromTree = after.isFolded && (first!.index !== result || result.field(first!.at, FIELD.mtime) === 0);
    if (changesContent || !isMadeFromTree) changes.push({ path, before, after, changesContent });
  }
  return changes;
}
