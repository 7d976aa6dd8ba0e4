import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { HandOff } from "../../hand-off.ts";

/** Up to this many patterns that start and end in wildcards, trying each is quicker than searching a path for them. */
const FEW_UNKEYED = 32;
/** A search for a text in mid-path costs the path's length times this. */
const MAX_INNER_LENGTH = 12;
/** Git tries patterns faster than the daemon, so where the index does not narrow them down, the rules are left to Git. */
const MAX_TRIED = 5000;
/** A compiled pattern takes some twenty times the space of its line. */
const MAX_COMPILED = 2 * MAX_TRIED;

const [SLASH, STAR, QUESTION_MARK, OPEN, BACKSLASH, CLOSE, BANG] = Array.from("/*?[\\]!", (char) => char.charCodeAt(0));

/** Where a pattern's plain text must stand in a path that matches. Each is also the seed of its hashes. */
const [PATH_END, PATH_START, NAME_START, ANYWHERE] = [0, 1, 2, 3] as const;

/** A pattern in an ignore, attributes or sparse-checkout file. */
export interface PathPattern {
  readonly negated: boolean;
  /** `path` is relative to the directory of the pattern's file; `name` is its last part. */
  matches(path: RepoPath, name: Bytes, isDirectory: boolean): boolean;
}

/**
 * Finds the patterns of a file that match a path, in a time that does not grow with their number. Each is filed under
 * a hash of some plain text that all its matches hold, takes a few bytes, and is compiled only once a path has that text.
 */
export class PatternIndex<Pattern extends PathPattern> {
  readonly #compile: (position: number) => Pattern;
  readonly #compiled = new Map<number, Pattern>();
  /** Chains of positions, latest first. They count from 1 here, so that 0 ends a chain. */
  readonly #chains: Int32Array;
  readonly #next: Int32Array;
  readonly #hashes: Int32Array;
  #unkeyed = 0;
  #unkeyedCount = 0;
  /** By place, then by length: whether any pattern is filed under such a text. */
  readonly #lengths: (true | undefined)[][] = [[], [], [], []];
  #count = 0;
  /** The state of one search. */
  #found: number[] = [];

  /** `compile` is given a pattern's position among the calls to `add`, of which there are at most `capacity`. */
  constructor(capacity: number, compile: (position: number) => Pattern) {
    this.#compile = compile;
    this.#chains = new Int32Array(2 ** Math.ceil(Math.log2(capacity + 1)));
    this.#next = new Int32Array(capacity + 1);
    this.#hashes = new Int32Array(capacity + 1);
  }

  /** The pattern is `text` from `start` to before `end`. */
  add(text: Bytes, start: number, end: number): void {
    const id = ++this.#count;
    if (start < end && text.charCodeAt(start) === BANG) start++;
    if (start < end && text.charCodeAt(end - 1) === SLASH) end--;
    let [head, tail, isAnchored] = [end, start, false];
    for (let at = start; at < end; at++) {
      const code = text.charCodeAt(at);
      if (code === SLASH) isAnchored = true;
      else if (isSpecial(code)) {
        if (head === end) head = at;
        tail = at + 1;
      }
    }
    if (start < end && text.charCodeAt(start) === SLASH) start++;
    // The slash that follows two stars may match nothing.
    if (tail < end && text.charCodeAt(tail) === SLASH) tail++;

    const [endLength, startLength] = [end - tail, head - start];
    const endHash = hashOf(PATH_END, text, end - 1, endLength);
    const startPlace = isAnchored ? PATH_START : NAME_START;
    if (head === end && endLength > 0) return this.#file(id, PATH_END, endLength, endHash);
    // Generated patterns often share one end, so the end that no other has is the one that tells them apart.
    const startHash = hashOf(startPlace, text, start, startLength);
    const isEndFree = endLength > 0 && !this.#isTaken(endHash);
    const isStartFree = startLength > 0 && !this.#isTaken(startHash);
    if (!isEndFree && !isStartFree && (endLength + startLength > 0 || this.#unkeyedCount >= FEW_UNKEYED)) {
      const inner = this.#count > FEW_UNKEYED ? innerText(text.slice(head, tail)) : "";
      const innerHash = hashOf(ANYWHERE, inner, 0, inner.length);
      if (inner !== "" && !this.#isTaken(innerHash)) return this.#file(id, ANYWHERE, inner.length, innerHash);
    }
    const byEnd = isEndFree === isStartFree ? endLength >= startLength : isEndFree;
    if (byEnd && endLength > 0) return this.#file(id, PATH_END, endLength, endHash);
    if (startLength > 0) return this.#file(id, startPlace, startLength, startHash);
    this.#next[id] = this.#unkeyed;
    this.#unkeyed = id;
    this.#unkeyedCount++;
  }

  /** The last pattern that matches. */
  lastMatch(path: RepoPath, name: Bytes, isDirectory: boolean): Pattern | undefined {
    let last = 0;
    let tried = 0;
    for (const first of this.#chainsFor(path, name)) {
      for (let id = first; id > last; id = this.#next[id]!) {
        if (this.#mayMatch(id, first) && this.#try(id, ++tried).matches(path, name, isDirectory)) last = id;
      }
    }
    return last === 0 ? undefined : this.#pattern(last);
  }

  /** All patterns that match, from the last to the first. */
  allMatches(path: RepoPath, name: Bytes, isDirectory: boolean): Pattern[] {
    const ids = new Set<number>();
    let tried = 0;
    for (const first of this.#chainsFor(path, name)) {
      for (let id = first; id > 0; id = this.#next[id]!) {
        if (this.#mayMatch(id, first) && this.#try(id, ++tried).matches(path, name, isDirectory)) ids.add(id);
      }
    }
    return [...ids].sort((a, b) => b - a).map((id) => this.#pattern(id));
  }

  #file(id: number, place: number, length: number, hash: number): void {
    const chain = this.#chainOf(hash);
    this.#lengths[place]![length] = true;
    this.#hashes[id] = hash;
    this.#next[id] = this.#chains[chain]!;
    this.#chains[chain] = id;
  }

  #chainOf(hash: number): number {
    return (hash ^ (hash >>> 15)) & (this.#chains.length - 1);
  }

  /** It looks at one pattern only, as it need not be exact. */
  #isTaken(hash: number): boolean {
    return this.#hashes[this.#chains[this.#chainOf(hash)]!] === hash;
  }

  /** For each hash that the path has, the last pattern that is filed under it. */
  #chainsFor(path: RepoPath, name: Bytes): number[] {
    this.#found = [this.#unkeyed];
    this.#search(PATH_END, path, path.length - 1, path.length);
    this.#search(PATH_START, path, 0, path.length);
    this.#search(NAME_START, name, 0, name.length);
    if (this.#lengths[ANYWHERE]!.length > 0)
      for (let at = 0; at < path.length; at++) this.#search(ANYWHERE, path, at, path.length - at);
    return this.#found;
  }

  #search(place: number, text: Bytes, from: number, available: number): void {
    const lengths = this.#lengths[place]!;
    const step = place === PATH_END ? -1 : 1;
    const most = Math.min(available, lengths.length - 1);
    for (let length = 1, at = from, hash = place + 1; length <= most; length++, at += step) {
      hash = mix(hash, text.charCodeAt(at));
      if (!lengths[length]) continue;
      let id = this.#chains[this.#chainOf(hash)]!;
      while (id > 0 && this.#hashes[id] !== hash) id = this.#next[id]!;
      if (id > 0) this.#found.push(id);
    }
  }

  #mayMatch(id: number, first: number): boolean {
    return this.#hashes[id] === this.#hashes[first];
  }

  #try(id: number, tried: number): Pattern {
    if (tried > MAX_TRIED) throw new HandOff("git-is-faster", "a rule file has many patterns that look alike");
    return this.#pattern(id);
  }

  #pattern(id: number): Pattern {
    let pattern = this.#compiled.get(id);
    if (pattern) return pattern;
    if (this.#compiled.size >= MAX_COMPILED) this.#compiled.clear();
    this.#compiled.set(id, (pattern = this.#compile(id - 1)));
    return pattern;
  }
}

function isSpecial(code: number): boolean {
  return code === STAR || code === QUESTION_MARK || code === OPEN || code === BACKSLASH || code === CLOSE;
}

/** A step of FNV-1a that takes no notice of case. */
function mix(hash: number, code: number): number {
  return Math.imul(hash ^ (code | 0x20), 0x01000193);
}

function hashOf(place: number, text: Bytes, from: number, length: number): number {
  const step = place === PATH_END ? -1 : 1;
  let hash = place + 1;
  for (let at = from, left = length; left > 0; left--, at += step) hash = mix(hash, text.charCodeAt(at));
  return hash;
}

/** The end of the longest plain text between two wildcards. Nothing after a bracket or an escape is looked at. */
function innerText(pattern: Bytes): Bytes {
  const runs = pattern.split(/[[\\]/, 1)[0]!.split(/[*?]+\/?/);
  return runs.reduce((longest, run) => (run.length > longest.length ? run : longest)).slice(-MAX_INNER_LENGTH);
}
