import type { Bytes } from "../../../protocol/bytes.ts";
import { HandOff } from "../../hand-off.ts";

export function corruptIndex(): HandOff {
  return new HandOff("index-format", "the index is corrupt");
}

/** Reads the field types of the index file, and hands off past the end of its data. */
export class ByteReader {
  readonly #data: Buffer;
  position: number;

  constructor(data: Buffer, position = 0) {
    this.#data = data;
    this.position = position;
  }

  get remaining(): number {
    return this.#data.length - this.position;
  }

  take(length: number): Buffer {
    if (length < 0 || length > this.remaining) throw corruptIndex();
    return this.#data.subarray(this.position, (this.position += length));
  }

  uint32(): number {
    return this.take(4).readUInt32BE();
  }

  /** A NUL-terminated string. */
  string(): Bytes {
    const end = this.#data.indexOf(0, this.position);
    if (end < 0) throw corruptIndex();
    const text = this.#data.toString("latin1", this.position, end);
    this.position = end + 1;
    return text;
  }

  skipString(): undefined {
    while (this.#data[this.position++] !== 0) if (this.remaining < 0) throw corruptIndex();
  }

  /** Git's offset encoding: seven bits a byte, high bits first, with one added for each further byte. */
  varint(): number {
    for (let value = 0; this.remaining > 0 && value < 2 ** 32; value = (value + 1) * 128) {
      const byte = this.#data[this.position++]!;
      value += byte & 0x7f;
      if (byte < 0x80) return value;
    }
    throw corruptIndex();
  }

  /** The positions of the set bits of an EWAH bitmap, in order. All must be below `limit`. */
  bitmap(limit: number): number[] {
    this.uint32();
    const words = this.take(this.uint32() * 8);
    this.uint32();
    const positions: number[] = [];
    const set = (position: number): void => {
      if (position >= limit) throw corruptIndex();
      positions.push(position);
    };
    for (let at = 0, bit = 0; at < words.length;) {
      // A marker word holds the bit to repeat, 32 bits of run length in words, and 31 bits of literal count.
      const marker = words.readBigUInt64BE(at);
      const runEnd = bit + Number((marker >> 1n) & 0xffffffffn) * 64;
      while (marker & 1n && bit < runEnd) set(bit++);
      bit = runEnd;
      const literalsEnd = at + 8 + Number(marker >> 33n) * 8;
      if (literalsEnd > words.length) throw corruptIndex();
      for (at += 8; at < literalsEnd; at += 8) {
        for (let i = 0; i < 64; i++, bit++) if ((words[at + 7 - (i >> 3)]! >> (i & 7)) & 1) set(bit);
      }
    }
    return positions;
  }
}
