import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { HandOff } from "../../hand-off.ts";
import { foldCase, parentOf, topmostIn, withoutSlash } from "../../repo-path.ts";

export const MODE_TYPE = 0o170000;
export const MODE_FILE = 0o100000;
export const MODE_LINK = 0o120000;
export const MODE_GITLINK = 0o160000;
/** Only a sparse index has entries for directories. Their paths end in `/`. */
export const MODE_DIRECTORY = 0o040000;

/** Byte offsets of an entry's 32-bit fields. The object id follows them, then the flags, then the path. */
export const FIELD = { ctime: 0, ctimeNs: 4, mtime: 8, mtimeNs: 12, ino: 20, mode: 24, uid: 28, gid: 32, size: 36 };
export const OID_OFFSET = 40;
export const FLAG_EXTENDED = 0x4000;
export const NAME_MASK = 0x0fff;
export const FLAG_ASSUME_UNCHANGED = 0x8000;
export const EXTENDED_SKIP_WORKTREE = 0x4000;
export const EXTENDED_INTENT_TO_ADD = 0x2000;

/** Whether an index has gitlinks, and which entries are racy. The parser collects both, which spares the hook a pass. */
export class GitlinksAndRacyEntries {
  hasGitlinks = false;
  readonly racy: number[] = [];
  readonly #view: DataView;
  readonly #timestamp: number;

  constructor(data: Buffer, timestamp: number) {
    this.#view = new DataView(data.buffer, data.byteOffset, data.length);
    this.#timestamp = timestamp;
  }

  /** Takes in the entry at position `at`, whose bytes begin at `start`. */
  note(at: number, start: number): void {
    if (this.#view.getUint32(start + FIELD.mode) === MODE_GITLINK) this.hasGitlinks = true;
    if (this.#view.getUint32(start + FIELD.mtime) >= this.#timestamp) this.racy.push(at);
  }
}

/** Entries in the layout of index version 3, whatever the file's version. */
export interface EntryTable {
  readonly data: Buffer;
  /** Where each entry starts. */
  readonly offsets: Uint32Array;
  /** In order, the positions of the entries that do not start where the one before them ends. */
  readonly seams?: readonly number[];
  readonly hashLength: number;
  readonly gitlinksAndRacy?: GitlinksAndRacyEntries;
}

export interface IndexDetails {
  readonly version: number;
  /** The file's modification time in seconds. An entry that is not older is racy. */
  readonly timestamp: number;
  readonly extensions: ReadonlyMap<string, Buffer>;
}

const NEAR = 16;

/** How many numbers of a sorted list are below `limit`. */
export function countUnder(sorted: ArrayLike<number>, limit: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle]! < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** One version of the index: its own bytes and a table of offsets, with no object per entry. Entries go by position. */
export class GitIndex implements EntryTable {
  readonly data: Buffer;
  readonly offsets: Uint32Array;
  readonly seams: readonly number[];
  readonly hashLength: number;
  readonly count: number;
  readonly version: number;
  readonly timestamp: number;
  readonly extensions: ReadonlyMap<string, Buffer>;
  readonly #view: DataView;
  readonly #flagsOffset: number;
  #skipWorktreeCount: number | undefined;
  #lastFound = 0;
  #gitlinksAndRacy: GitlinksAndRacyEntries | undefined;
  #folded: Map<RepoPath, RepoPath[]> | undefined;

  constructor(
    { data, offsets, seams = [], hashLength, gitlinksAndRacy }: EntryTable,
    { version, timestamp, extensions }: IndexDetails,
  ) {
    this.data = data;
    this.offsets = offsets;
    this.seams = seams;
    this.hashLength = hashLength;
    this.count = offsets.length;
    this.version = version;
    this.timestamp = timestamp;
    this.extensions = extensions;
    this.#gitlinksAndRacy = gitlinksAndRacy;
    this.#view = new DataView(data.buffer, data.byteOffset, data.length);
    this.#flagsOffset = OID_OFFSET + hashLength;
  }

  static empty(hashLength: number): GitIndex {
    const table = { data: Buffer.alloc(0), offsets: new Uint32Array(0), hashLength };
    return new GitIndex(table, { version: 2, timestamp: 0, extensions: new Map() });
  }

  field(at: number, field: number): number {
    return this.#view.getUint32(this.offsets[at]! + field);
  }

  mode(at: number): number {
    return this.field(at, FIELD.mode);
  }

  oid(at: number): string {
    const start = this.offsets[at]! + OID_OFFSET;
    return this.data.toString("hex", start, start + this.hashLength);
  }

  stage(at: number): number {
    return (this.#flags(at) >> 12) & 3;
  }

  /** Merged, and with no flag. */
  isPlain(at: number): boolean {
    return this.#flags(at) <= NAME_MASK;
  }

  hasExtendedFlags(at: number): boolean {
    return (this.#flags(at) & FLAG_EXTENDED) !== 0;
  }

  isAssumedUnchanged(at: number): boolean {
    return (this.#flags(at) & FLAG_ASSUME_UNCHANGED) !== 0;
  }

  isSkipWorktree(at: number): boolean {
    return (this.#extendedFlags(at) & EXTENDED_SKIP_WORKTREE) !== 0;
  }

  isIntentToAdd(at: number): boolean {
    return (this.#extendedFlags(at) & EXTENDED_INTENT_TO_ADD) !== 0;
  }

  get skipWorktreeCount(): number {
    if (this.#skipWorktreeCount === undefined) {
      this.#skipWorktreeCount = 0;
      for (let at = 0; at < this.count; at++) if (this.isSkipWorktree(at)) this.#skipWorktreeCount++;
    }
    return this.#skipWorktreeCount;
  }

  path(at: number): RepoPath {
    const start = this.pathStart(at);
    const length = this.#flags(at) & NAME_MASK;
    return this.data.toString("latin1", start, length < NAME_MASK ? start + length : this.data.indexOf(0, start));
  }

  /** Where the entry's NUL-terminated path lies in `data`. */
  pathStart(at: number): number {
    return this.offsets[at]! + this.#flagsOffset + (this.#flags(at) & FLAG_EXTENDED ? 4 : 2);
  }

  /** Where the NUL after the entry's path lies in `data`. */
  pathEnd(at: number): number {
    const path = this.pathStart(at);
    const length = this.#flags(at) & NAME_MASK;
    return length < NAME_MASK ? path + length : this.data.indexOf(0, path);
  }

  /** Where the entry ends in `data`, with its padding. */
  entryEnd(at: number): number {
    const start = this.offsets[at]!;
    return start + ((this.pathEnd(at) - start + 8) & ~7);
  }

  /** The position up to which the entries from `at` on follow one another in `data`. */
  nextSeam(at: number): number {
    return this.seams[countUnder(this.seams, at + 1)] ?? this.count;
  }

  /** Whether the entry's path, past its first `skipped` bytes, starts with `next`. */
  pathGoesOnAs(at: number, skipped: number, next: Bytes): boolean {
    const start = this.pathStart(at) + skipped;
    for (let i = 0; i < next.length; i++) if (this.data[start + i] !== next.charCodeAt(i)) return false;
    return true;
  }

  /** Whether the entry's path, past its first `skipped` bytes, is `rest`. */
  pathEndsAs(at: number, skipped: number, rest: Bytes): boolean {
    return this.pathGoesOnAs(at, skipped, rest) && this.data[this.pathStart(at) + skipped + rest.length] === 0;
  }

  /** Whether the entry's path has no slash past its first `skipped` bytes. */
  isDirectlyBelow(at: number, skipped: number): boolean {
    let next = this.pathStart(at) + skipped;
    while (this.data[next] && this.data[next] !== 0x2f) next++;
    return !this.data[next];
  }

  /** The first position whose path, past its first `skipped` bytes, is not below `path` in byte order. */
  lowerBound(path: RepoPath, low = 0, high = this.count, skipped = 0): number {
    const { data } = this;
    // What `path` shares with the entries at both bounds, it shares with all between them.
    let [sharedLow, sharedHigh] = [0, 0];
    // Searches come in runs of neighbours, so the first probes lie on both sides of the last result.
    const [before, after] = [this.#lastFound - NEAR, this.#lastFound + NEAR];
    while (low < high) {
      const middle =
        before >= low && before < high ? before : after >= low && after < high ? after : (low + high) >>> 1;
      const start = this.pathStart(middle) + skipped;
      let shared = Math.min(sharedLow, sharedHigh);
      while (shared < path.length && data[start + shared] === path.charCodeAt(shared)) shared++;
      if (shared < path.length && data[start + shared]! < path.charCodeAt(shared)) {
        low = middle + 1;
        sharedLow = shared;
      } else {
        high = middle;
        sharedHigh = shared;
      }
    }
    return (this.#lastFound = low);
  }

  /** The position of the lowest stage of `path`, or -1. `start` and `end` narrow the search. */
  find(path: RepoPath, start?: number, end?: number): number {
    const at = this.lowerBound(path, start, end);
    const found = at < this.count && this.#compareStart(at, path) === 0;
    return found && this.data[this.pathStart(at) + path.length] === 0 ? at : -1;
  }

  /** The positions of all entries whose paths start with `prefix`, the second one exclusive. */
  range(prefix: RepoPath): [number, number] {
    return [this.lowerBound(prefix), this.lowerBound(`${prefix}\u0100`)];
  }

  /** The positions of the entries at exactly `path`, the second one exclusive. */
  stagesOf(path: RepoPath): [number, number] {
    return [this.lowerBound(path), this.lowerBound(`${path}\x01`)];
  }

  hasEntriesBelow(directory: RepoPath): boolean {
    const prefix = `${directory}/`;
    const at = this.lowerBound(prefix);
    return at < this.count && this.#compareStart(at, prefix) === 0;
  }

  get hasGitlinks(): boolean {
    return this.#findGitlinksAndRacy().hasGitlinks;
  }

  /** The positions of the entries whose files were as new as the index. */
  get racyPositions(): readonly number[] {
    return this.#findGitlinksAndRacy().racy;
  }

  /** The topmost of `path` and the directories above it that is a gitlink. */
  gitlinkAround(path: RepoPath): RepoPath | undefined {
    return this.hasGitlinks ? topmostIn({ has: (above) => this.isGitlink(above) }, path) : undefined;
  }

  /** Whether one entry may stand for a whole directory. Its path then ends in `/`. */
  get isSparse(): boolean {
    return this.extensions.has("sdir");
  }

  /** The path of the entry that stands for a directory above `path`. */
  sparseEntryAbove(path: RepoPath): RepoPath | undefined {
    if (!this.isSparse) return undefined;
    const top = topmostIn({ has: (above) => this.find(`${above}/`) >= 0 }, parentOf(withoutSlash(path)));
    return top && `${top}/`;
  }

  isGitlink(path: RepoPath): boolean {
    const at = this.find(path);
    return at >= 0 && this.mode(at) === MODE_GITLINK;
  }

  /** The tracked paths that differ from `path` in case at most. A directory's are asked for, and given, with a `/`. */
  spellingsOf(path: RepoPath): readonly RepoPath[] {
    this.#folded ??= this.#foldAll();
    return this.#folded.get(foldCase(path)) ?? [];
  }

  /** Git reads a disordered index without a word, and then misbehaves in ways of its own. */
  checkOrderAt(at: number): void {
    if (!this.isInOrderAt(at)) throw new HandOff("index-format", "the index is not in order");
  }

  /** Whether the entry may follow the one before it. */
  isInOrderAt(at: number): boolean {
    if (at <= 0 || at >= this.count) return true;
    const order = this.#compareEntries(at - 1, at);
    return order < 0 || (order === 0 && this.stage(at - 1) > 0 && this.stage(at - 1) < this.stage(at));
  }

  #findGitlinksAndRacy(): GitlinksAndRacyEntries {
    if (this.#gitlinksAndRacy) return this.#gitlinksAndRacy;
    const gitlinksAndRacy = new GitlinksAndRacyEntries(this.data, this.timestamp);
    for (let at = 0; at < this.count; at++) gitlinksAndRacy.note(at, this.offsets[at]!);
    return (this.#gitlinksAndRacy = gitlinksAndRacy);
  }

  #flags(at: number): number {
    return this.#view.getUint16(this.offsets[at]! + this.#flagsOffset);
  }

  #extendedFlags(at: number): number {
    return this.#flags(at) & FLAG_EXTENDED ? this.#view.getUint16(this.offsets[at]! + this.#flagsOffset + 2) : 0;
  }

  /** Zero if the entry's path starts with `prefix`. Its final NUL sorts below every byte of a path. */
  #compareStart(at: number, prefix: RepoPath): number {
    const start = this.pathStart(at);
    for (let i = 0; i < prefix.length; i++) {
      const difference = this.data[start + i]! - prefix.charCodeAt(i);
      if (difference !== 0) return difference;
    }
    return 0;
  }

  #compareEntries(first: number, second: number): number {
    const { data } = this;
    for (let a = this.pathStart(first), b = this.pathStart(second); ; a++, b++) {
      if (data[a] !== data[b] || data[a] === 0) return data[a]! - data[b]!;
    }
  }

  #foldAll(): Map<RepoPath, RepoPath[]> {
    const folded = new Map<RepoPath, RepoPath[]>();
    const add = (path: RepoPath): boolean => {
      const key = foldCase(path);
      const known = folded.get(key);
      if (known?.includes(path)) return false;
      folded.set(key, known ? [...known, path] : [path]);
      return true;
    };
    for (let at = 0; at < this.count; at++) {
      const path = this.path(at);
      add(path);
      let directory = parentOf(path.endsWith("/") ? path.slice(0, -1) : path);
      while (directory !== "" && add(`${directory}/`)) directory = parentOf(directory);
    }
    return folded;
  }
}
