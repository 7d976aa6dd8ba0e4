import { HandOff } from "../../hand-off.ts";
import { ByteReader, corruptIndex } from "./byte-reader.ts";
import { type Compressed, expandChanged } from "./expand-changed.ts";
import {
  GitlinksAndRacyEntries,
  type EntryTable,
  EXTENDED_INTENT_TO_ADD,
  EXTENDED_SKIP_WORKTREE,
  FLAG_EXTENDED,
  GitIndex,
  NAME_MASK,
  OID_OFFSET,
} from "./git-index.ts";
import { TableBuilder } from "./table-builder.ts";

const KNOWN_EXTENDED_FLAGS = EXTENDED_SKIP_WORKTREE | EXTENDED_INTENT_TO_ADD;
/** An extension whose name does not start with a capital letter changes what the entries mean. */
const KNOWN_REQUIRED_EXTENSIONS = ["link", "sdir"];

/** Parses index versions 2 to 4. As in Git, the checksum is not verified, so `index.skipHash` needs no care. */
export function parseIndex(file: Buffer, hashLength: number, timestamp: number): GitIndex {
  return parseNextIndex(file, hashLength, timestamp, undefined).index;
}

/** The same for whoever follows a file. `compressed` is for the next call, which may then expand only what has changed. */
export function parseNextIndex(
  file: Buffer,
  hashLength: number,
  timestamp: number,
  earlier: Compressed | undefined,
): { index: GitIndex; compressed: Compressed | undefined } {
  const body = file.subarray(0, Math.max(file.length - hashLength, 0));
  const reader = new ByteReader(body);
  if (reader.take(4).toString("latin1") !== "DIRC") throw corruptIndex();
  const [version, count] = [reader.uint32(), reader.uint32()];
  if (version < 2 || version > 4) throw new HandOff("index-format", `index version ${version} is not understood`);
  if (count * (OID_OFFSET + hashLength) > body.length) throw corruptIndex();
  const source = body.subarray(reader.position);
  const isLike = version === 4 && earlier?.index.hashLength === hashLength;
  const expanded =
    version === 4
      ? ((isLike ? expandChanged(source, count, earlier) : undefined) ?? expandEntries(source, count, hashLength))
      : undefined;
  const table = expanded?.table ?? locateEntries(body, reader, count, hashLength, timestamp);
  if (expanded) reader.position += expanded.starts[count]!;

  const extensions = new Map<string, Buffer>();
  while (reader.remaining > 0) {
    const name = reader.take(4).toString("latin1");
    if (!/^[A-Z]/.test(name) && !KNOWN_REQUIRED_EXTENSIONS.includes(name)) {
      throw new HandOff("index-format", `the index extension '${name}' is not understood`);
    }
    const content = reader.take(reader.uint32());
    // A copy lets go of the file's bytes where the entries no longer need them.
    extensions.set(name, version === 4 ? Buffer.from(content) : content);
  }
  const index = new GitIndex(table, { version, timestamp, extensions });
  return { index, compressed: expanded && { index, source, starts: expanded.starts } };
}

/** The length of the fields before the path, of the entry at `start`. */
function headLength(data: Buffer, start: number, hashLength: number): number {
  const flagsAt = start + OID_OFFSET + hashLength;
  if (flagsAt + 4 > data.length) throw corruptIndex();
  if (!((data[flagsAt]! << 8) & FLAG_EXTENDED)) return flagsAt + 2 - start;
  if (data.readUInt16BE(flagsAt + 2) & ~KNOWN_EXTENDED_FLAGS)
    throw new HandOff("index-format", "an index flag is not understood");
  return flagsAt + 4 - start;
}

function locateEntries(
  data: Buffer,
  reader: ByteReader,
  count: number,
  hashLength: number,
  timestamp: number,
): EntryTable {
  const offsets = new Uint32Array(count);
  const gitlinksAndRacy = new GitlinksAndRacyEntries(data, timestamp);
  let start = reader.position;
  for (let at = 0; at < count; at++) {
    offsets[at] = start;
    const head = headLength(data, start, hashLength);
    const flagsAt = start + OID_OFFSET + hashLength;
    let length = ((data[flagsAt]! << 8) | data[flagsAt + 1]!) & NAME_MASK;
    if (length === NAME_MASK) length = data.indexOf(0, start + head) - start - head;
    if (length < 0 || data[start + head + length] !== 0) throw corruptIndex();
    gitlinksAndRacy.note(at, start);
    start += (head + length + 8) & ~7;
  }
  if (start > data.length) throw corruptIndex();
  reader.position = start;
  return { data, offsets, hashLength, gitlinksAndRacy };
}

/** In version 4 each path says how much of the one before it to drop, and what to append. */
function expandEntries(source: Buffer, count: number, hashLength: number): { table: EntryTable; starts: Uint32Array } {
  const starts = new Uint32Array(count + 1);
  const input = new ByteReader(source);
  const builder = new TableBuilder(count, source.length * 1.5, hashLength);
  let [lastPath, lastLength] = [0, 0];
  // Byte by byte: for pieces this short, a loop is several times faster than a call that copies.
  for (let at = 0; at < count; at++) {
    const from = (starts[at] = input.position);
    const head = headLength(source, from, hashLength);
    input.position += head;
    const kept = lastLength - input.varint();
    const suffix = input.position;
    let end = suffix;
    while (end < source.length && source[end] !== 0) end++;
    const length = kept + end - suffix;
    const flagsAt = from + OID_OFFSET + hashLength;
    const recorded = ((source[flagsAt]! << 8) | source[flagsAt + 1]!) & NAME_MASK;
    if (kept < 0 || end === source.length || recorded !== Math.min(length, NAME_MASK)) throw corruptIndex();
    input.position = end + 1;

    const start = builder.reserve(head + length);
    const path = start + head;
    const { data } = builder;
    for (let i = 0; i < head; i++) data[start + i] = source[from + i]!;
    for (let i = 0; i < kept; i++) data[path + i] = data[lastPath + i]!;
    for (let i = kept; i < length; i++) data[path + i] = source[suffix + i - kept]!;
    lastPath = path;
    lastLength = length;
  }
  starts[count] = input.position;
  return { table: builder.finish(), starts };
}
