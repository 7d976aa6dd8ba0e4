import { withRestAsRoom } from "./buffer-room.ts";
import { type EntryTable, type GitIndex, NAME_MASK, OID_OFFSET } from "./git-index.ts";

/** Lays out entries one after another, each padded as in index version 3. */
export class TableBuilder {
  /** Replaced when it grows. */
  data: Buffer;
  readonly #offsets: Uint32Array;
  readonly #hashLength: number;
  #count = 0;

  constructor(maxCount: number, likelyBytes: number, hashLength: number) {
    this.#offsets = new Uint32Array(maxCount + 1);
    this.data = Buffer.alloc(Math.ceil(likelyBytes));
    this.#hashLength = hashLength;
  }

  /** Makes room for an entry whose fields and path have `length` bytes. Returns where in `data` it starts. */
  reserve(length: number): number {
    const start = this.#offsets[this.#count]!;
    const end = start + ((length + 8) & ~7);
    if (end > this.data.length) this.data = Buffer.concat([this.data], end * 2);
    this.#offsets[++this.#count] = end;
    return start;
  }

  /** Adds the fields of an entry of `index`, under `path`. */
  add(index: GitIndex, at: number, path: string): void {
    const head = index.data.subarray(index.offsets[at], index.pathStart(at));
    const start = this.reserve(head.length + path.length);
    const flagsAt = start + OID_OFFSET + this.#hashLength;
    this.data.set(head, start);
    this.data.writeUInt16BE((this.data.readUInt16BE(flagsAt) & ~NAME_MASK) | Math.min(path.length, NAME_MASK), flagsAt);
    this.data.write(path, start + head.length, "latin1");
  }

  finish(): EntryTable {
    return {
      data: withRestAsRoom(this.data, this.#offsets[this.#count]!),
      offsets: this.#offsets.subarray(0, this.#count),
      hashLength: this.#hashLength,
    };
  }
}
