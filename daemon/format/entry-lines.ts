import type { Bytes } from "../../protocol/bytes.ts";
import { entryPieces, sizeOf } from "../git/index/entry-bytes.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { quoted } from "./path-display.ts";

/** A tag, a mode, a SHA-256 id and a stage. */
const MAX_HEAD_BYTES = 80;
/** By byte: 1 if it always needs quotes, and 2 if it does under `core.quotePath`. */
const SPECIAL = Uint8Array.from({ length: 256 }, (_, byte) =>
  byte > 0x7f ? 2 : Number(quoted(String.fromCharCode(byte), false).length > 1),
);

export interface EntryStyle {
  /** What comes before an entry's path. */
  readonly headOf: ((at: number) => string) | undefined;
  /** The number of bytes to cut from the start of each path. */
  readonly cut: number;
  readonly nulTerminated: boolean;
  readonly quoteHighBytes: boolean;
}

/** A line for each of a run of entries. It copies bytes, as a string for each path would be several times slower. */
export function formatEntryLines(index: GitIndex, [start, end]: readonly [number, number], style: EntryStyle): Bytes {
  const { headOf, cut, nulTerminated, quoteHighBytes } = style;
  const { data } = index;
  const mask = nulTerminated ? 0 : quoteHighBytes ? 3 : 1;
  const out = Buffer.allocUnsafe(
    sizeOf(entryPieces(index, start, end)) + (headOf ? MAX_HEAD_BYTES * (end - start) : 0),
  );
  let [text, size] = ["", 0];
  for (let at = start; at < end; at++) {
    const head = headOf?.(at) ?? "";
    for (let i = 0; i < head.length; i++) out[size++] = head.charCodeAt(i);
    const nameAt = size;
    let special = 0;
    for (let from = index.pathStart(at) + cut, byte; (byte = data[from]!) !== 0; from++) {
      special |= SPECIAL[byte]!;
      out[size++] = byte;
    }
    if (special & mask) {
      text += out.toString("latin1", 0, nameAt) + quoted(out.toString("latin1", nameAt, size), quoteHighBytes);
      size = 0;
    }
    out[size++] = nulTerminated ? 0 : 0x0a;
  }
  return text + out.toString("latin1", 0, size);
}
