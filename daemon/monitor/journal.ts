import type { RepoPath } from "../../protocol/bytes.ts";
import type { RescanReason } from "../../protocol/wire/calls.ts";
import type { Token } from "../../protocol/wire/token.ts";

/** More than a large checkout changes. Past either, the older half is forgotten, and tokens from then mean a rescan. */
export const MAX_JOURNAL_PATHS = 131_072;
const MAX_JOURNAL_BYTES = 16 * 1024 * 1024;
/** Looking for an earlier entry would be the largest cost of an event, so repeats are weeded out only this often. */
const MIN_UNWEEDED = 8192;
const FULL = 0.9;

/** Which paths changed, in order. Asking costs in proportion to the changes since the token. */
export class Journal {
  #instance = newInstance();
  #sequence = 0;
  /** Tokens before this have lost their history. */
  #floor = 0;
  /** Oldest first. A path may be in the log several times, and its last entry counts. */
  #paths: RepoPath[] = [];
  #sequences: number[] = [];
  #weedAt = MIN_UNWEEDED;
  #bytes = 0;
  #lastReset: { instance: string; reason: RescanReason } | undefined;

  get token(): Token {
    return { instance: this.#instance, sequence: this.#sequence };
  }

  record(path: RepoPath): void {
    if (this.#paths.at(-1) === path) this.#sequences.pop();
    else {
      this.#paths.push(path);
      this.#bytes += path.length;
    }
    this.#sequences.push(++this.#sequence);
    if (this.#paths.length > this.#weedAt || this.#bytes > MAX_JOURNAL_BYTES) this.#weed();
  }

  /** After lost events: every earlier token now means a rescan. */
  reset(reason: RescanReason): void {
    this.#lastReset = { instance: this.#instance, reason };
    this.#instance = newInstance();
    [this.#sequence, this.#floor, this.#bytes] = [0, 0, 0];
    [this.#paths, this.#sequences, this.#weedAt] = [[], [], MIN_UNWEEDED];
  }

  /** Each path once, or the reason that the journal cannot tell. */
  since(token: Token | undefined): RepoPath[] | RescanReason {
    return this.#refusalOf(token) ?? this.#lastEntriesAfter(token!.sequence).map((at) => this.#paths[at]!);
  }

  /** As `since`, but cheaper, for a reader who does not mind repeats. */
  logSince(token: Token | undefined): RepoPath[] | RescanReason {
    const refusal = this.#refusalOf(token);
    return refusal ?? this.#paths.slice(this.#sequences.findLastIndex((sequence) => sequence <= token!.sequence) + 1);
  }

  #refusalOf(token: Token | undefined): RescanReason | undefined {
    if (token?.instance === this.#instance && token.sequence <= this.#sequence)
      return token.sequence < this.#floor ? "journal-full" : undefined;
    return token && token.instance === this.#lastReset?.instance ? this.#lastReset.reason : "foreign-token";
  }

  /** The position of each path's last entry, in order. */
  #lastEntriesAfter(sequence: number): number[] {
    const [seen, positions] = [new Set<RepoPath>(), [] as number[]];
    for (let at = this.#paths.length - 1; at >= 0 && this.#sequences[at]! > sequence; at--) {
      if (seen.add(this.#paths[at]!).size > positions.length) positions.push(at);
    }
    return positions.reverse();
  }

  /** Drops the entries that no longer count. Where that leaves little room, the older half of the paths goes too. */
  #weed(): void {
    const kept = this.#lastEntriesAfter(0);
    const bytes = (): number => kept.reduce((sum, at) => sum + this.#paths[at]!.length, 0);
    if (kept.length > MAX_JOURNAL_PATHS * FULL || bytes() > MAX_JOURNAL_BYTES * FULL)
      this.#floor = this.#sequences[kept.splice(0, Math.ceil(kept.length / 2)).at(-1)!]!;
    this.#bytes = bytes();
    this.#paths = kept.map((at) => this.#paths[at]!);
    this.#sequences = kept.map((at) => this.#sequences[at]!);
    this.#weedAt = Math.min(4 * kept.length + MIN_UNWEEDED, MAX_JOURNAL_PATHS);
  }
}

/** Math.random is seeded from the system's entropy, and loading node:crypto would slow the start. */
function newInstance(): string {
  const random = (): string => Math.floor(Math.random() * 2 ** 48).toString(36);
  return `tgit.${process.pid}.${Date.now().toString(36)}.${random()}${random()}`;
}
