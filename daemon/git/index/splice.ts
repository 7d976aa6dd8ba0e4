import type { RepoPath } from "../../../protocol/bytes.ts";
import { entryBytes, entryPieces, sizeOf } from "./entry-bytes.ts";
import { countUnder, type EntryTable, GitIndex, GitlinksAndRacyEntries, type IndexDetails } from "./git-index.ts";
import { noteIndexChanges } from "./index-diff.ts";
import { appendInRoom, bufferWithRoom } from "./buffer-room.ts";
import { findSpecialEntriesAmong, specialEntriesOf } from "./special-entries.ts";
import { shareSubdirectories } from "./subdirectories.ts";

/** Beyond this many pieces, the entries are copied into one again. */
const MAX_SEAMS = 1000;

/** Neighbouring entries of one index, which start at position `at` in the new one. */
export interface Run {
  readonly source: GitIndex;
  readonly start: number;
  readonly end: number;
  readonly at: number;
}

/** An index with some entries taken out and others put in. It copies nothing until `build` is called. */
export class Splice {
  readonly old: GitIndex;
  readonly added: GitIndex;
  readonly runs: Run[] = [];
  /** The old and new position of each entry that differs, where -1 stands for none. */
  readonly pairs: [before: number, after: number][] = [];
  /** The paths at which a commit would now record something else. Refreshed stat data does not count. */
  readonly changedPaths = new Set<RepoPath>();
  /** The paths that have gained or lost an entry. */
  readonly cameOrWent = new Set<RepoPath>();
  count = 0;
  readonly #kept: Run[] = [];
  readonly #removed: number[] = [];

  /** `removed` are positions in `old`. An entry of `added` replaces the one with its path and stage. */
  constructor(old: GitIndex, removed: Iterable<number>, added: GitIndex) {
    this.old = old;
    this.added = added;
    const gone = Uint32Array.from(removed).sort();
    let [next, nextGone] = [0, 0];
    const keepUpTo = (end: number): void => {
      for (; nextGone < gone.length && gone[nextGone]! < end; nextGone++) {
        const at = gone[nextGone]!;
        if (at < next) continue;
        this.#take(old, next, at);
        this.#note(at, -1, old.path(at));
        next = at + 1;
      }
      this.#take(old, next, end);
      next = end;
    };
    for (let at = 0; at < added.count; at++) {
      const [path, stage] = [added.path(at), added.stage(at)];
      const isSamePath = (position: number): boolean => position < old.count && old.pathEndsAs(position, 0, path);
      let place = old.lowerBound(path, next);
      while (isSamePath(place) && old.stage(place) < stage) place++;
      keepUpTo(place);
      const replaces = isSamePath(place) && old.stage(place) === stage;
      if (replaces) next++;
      if (replaces && entryBytes(old, place).equals(entryBytes(added, at))) this.#take(old, place, next);
      else {
        this.#note(replaces ? place : -1, at, path);
        this.#take(added, at, at + 1);
      }
    }
    keepUpTo(old.count);
  }

  /** The new positions of old entries that are kept as they are. `positions` must be in order. */
  moved(positions: readonly number[]): number[] {
    let run = 0;
    const kept = this.#kept;
    const found: number[] = [];
    for (const position of positions) {
      while (run < kept.length && kept[run]!.end <= position) run++;
      if (run < kept.length && kept[run]!.start <= position) found.push(kept[run]!.at + position - kept[run]!.start);
    }
    return found;
  }

  /** In order: the new positions of some old entries, and those of all entries that are new. */
  movedAndNew(positions: readonly number[]): Uint32Array {
    // In a sparse checkout, the monitor's marks name most entries. So this goes through them once, and sorts nothing.
    const found = new Uint32Array(positions.length + this.pairs.length);
    let [next, count] = [0, 0];
    for (const { source, start, end, at } of this.runs) {
      if (source !== this.old) for (let fresh = 0; fresh < end - start; fresh++) found[count++] = at + fresh;
      else
        for (; next < positions.length && positions[next]! < end; next++)
          if (positions[next]! >= start) found[count++] = at + positions[next]! - start;
    }
    return found.subarray(0, count);
  }

  /** How many entries the new index has below `directory`. */
  countBelow(directory: RepoPath): number {
    if (directory === "") return this.count;
    const [[start, end], [first, last]] = [this.old.range(`${directory}/`), this.added.range(`${directory}/`)];
    let count = end - start - (countUnder(this.#removed, end) - countUnder(this.#removed, start));
    for (const run of this.runs) {
      if (run.source === this.added) count += Math.max(0, Math.min(run.end, last) - Math.max(run.start, first));
    }
    return count;
  }

  /** Git keeps version 4, and otherwise takes 3 just while some entry has a flag that needs it. */
  get version(): number {
    const { old, added } = this;
    if (old.version === 4) return 4;
    const removed = new Set(this.#removed);
    const { notable, mayHaveSkipped } = specialEntriesOf(old);
    const isKept = (at: number): boolean => old.hasExtendedFlags(at) && !removed.has(at);
    const keepsOne = mayHaveSkipped ? old.offsets.some((_, at) => at < old.count && isKept(at)) : notable.some(isKept);
    return keepsOne || specialEntriesOf(added).flagged.some((at) => added.hasExtendedFlags(at)) ? 3 : 2;
  }

  /** The new index, with all that is known of the old one carried over, so that nothing has to go through it again. */
  build(details: IndexDetails): GitIndex {
    const { old } = this;
    const { data, offsets, seams = [] } = this.pairs.length === 0 ? old : (this.#inPlace() ?? this.#copied());
    const gitlinksAndRacy = new GitlinksAndRacyEntries(data, details.timestamp);
    gitlinksAndRacy.hasGitlinks = old.hasGitlinks;
    for (const at of this.movedAndNew(old.racyPositions)) gitlinksAndRacy.note(at, offsets[at]!);
    const table = { data, offsets, seams, hashLength: old.hashLength };
    const index = new GitIndex(details.timestamp < old.timestamp ? table : { ...table, gitlinksAndRacy }, details);
    const { notable, mayHaveSkipped } = specialEntriesOf(old);
    findSpecialEntriesAmong(index, [...this.movedAndNew(notable)], mayHaveSkipped);
    noteIndexChanges(old, index, this.pairs);
    if (this.cameOrWent.size === 0) shareSubdirectories(old, index);
    return index;
  }

  /** Leaves the old entries where they are, and puts the new ones in the room after them. */
  #inPlace(): EntryTable | undefined {
    const { old, added, runs } = this;
    if (old.seams.length + runs.length > MAX_SEAMS) return undefined;
    const fresh = runs.filter(({ source }) => source === added);
    const room = appendInRoom(old.data, Buffer.concat(fresh.flatMap(bytesOf)));
    if (!room) return undefined;
    const offsets = new Uint32Array(this.count);
    let next = room.start;
    for (const run of runs) {
      if (run.source === old) offsets.set(old.offsets.subarray(run.start, run.end), run.at);
      else next = placeRun(run, next, offsets);
    }
    const seams = [...new Set([...this.moved(old.seams), ...runs.map(({ at }) => at)])].sort((a, b) => a - b);
    return { data: room.data, offsets, seams, hashLength: old.hashLength };
  }

  #copied(): EntryTable {
    const pieces = this.runs.flatMap(bytesOf);
    const data = bufferWithRoom(sizeOf(pieces));
    pieces.reduce((start, piece) => start + piece.copy(data, start), 0);
    const offsets = new Uint32Array(this.count);
    this.runs.reduce((start, run) => placeRun(run, start, offsets), 0);
    return { data, offsets, hashLength: this.old.hashLength };
  }

  #take(source: GitIndex, start: number, end: number): void {
    if (start >= end) return;
    const last = this.runs.at(-1);
    const goesOn = last?.source === source && last.end === start;
    const run = goesOn ? { ...last, end } : { source, start, end, at: this.count };
    for (const list of source === this.old ? [this.runs, this.#kept] : [this.runs])
      list[goesOn ? list.length - 1 : list.length] = run;
    this.count += end - start;
  }

  /** `fresh` is a position in `added`. */
  #note(before: number, fresh: number, path: RepoPath): void {
    const { old, added } = this;
    this.pairs.push([before, fresh < 0 ? -1 : this.count]);
    if (before >= 0) this.#removed.push(before);
    if (before < 0 || fresh < 0) this.cameOrWent.add(path);
    const isSame =
      before >= 0 &&
      fresh >= 0 &&
      old.oid(before) === added.oid(fresh) &&
      old.mode(before) === added.mode(fresh) &&
      old.isIntentToAdd(before) === added.isIntentToAdd(fresh);
    if (!isSame) this.changedPaths.add(path);
  }
}

export function bytesOf({ source, start, end }: Run): Buffer[] {
  return entryPieces(source, start, end);
}

/** Notes the offsets of a run whose bytes follow one another from `first` on. Returns where it ends. */
function placeRun({ source, start, end, at }: Run, first: number, offsets: Uint32Array): number {
  let next = first;
  for (let from = start; from < end;) {
    const [stop, shift] = [Math.min(end, source.nextSeam(from)), next - source.offsets[from]!];
    for (; from < stop; from++) offsets[at + from - start] = source.offsets[from]! + shift;
    next = source.entryEnd(stop - 1) + shift;
  }
  return next;
}
