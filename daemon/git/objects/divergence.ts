import type { Commit, ObjectReader } from "./object-reader.ts";

/** Reading more commits one at a time takes longer than starting a Git that walks the history. */
const MAX_COMMITS = 100;

const [OURS, THEIRS, BELOW_BASE] = [1, 2, 4];

/** How two histories have parted. Where clocks were wrong, each list may have a few commits too many, but none too few. */
export interface Divergence {
  readonly bases: readonly Commit[];
  readonly onlyTheirs: readonly Commit[];
}

/** Walks back from both, newest first, until all that is left lies below a shared commit. Undefined if that is far. */
export async function findDivergence(
  objects: ObjectReader,
  ours: Commit,
  theirs: readonly Commit[],
): Promise<Divergence | undefined> {
  const seen = new Map<string, { readonly commit: Commit; marks: number }>();
  const waiting = new Set<string>();
  const mark = (commit: Commit, marks: number): void => {
    const known = seen.get(commit.oid) ?? { commit, marks: 0 };
    if ((known.marks | marks) !== known.marks) waiting.add(commit.oid);
    known.marks |= marks;
    seen.set(commit.oid, known);
  };
  mark(ours, OURS);
  for (const commit of theirs) mark(commit, THEIRS);
  for (;;) {
    const left = Array.from(waiting, (oid) => seen.get(oid)!);
    if (left.every(({ marks }) => marks & BELOW_BASE)) break;
    if (seen.size > MAX_COMMITS) return undefined;
    const { commit, marks } = left.reduce((newest, each) => (each.commit.time > newest.commit.time ? each : newest));
    waiting.delete(commit.oid);
    const parents = await Promise.all(commit.parents.map(async (oid) => seen.get(oid)?.commit ?? objects.commit(oid)));
    for (const parent of parents) {
      // Git may yet fetch it.
      if (!parent) return undefined;
      mark(parent, marks === (OURS | THEIRS) ? marks | BELOW_BASE : marks);
    }
  }
  const markedAs = (wanted: number): Commit[] =>
    [...seen.values()].filter(({ marks }) => marks === wanted).map(({ commit }) => commit);
  return { bases: markedAs(OURS | THEIRS), onlyTheirs: markedAs(THEIRS) };
}
