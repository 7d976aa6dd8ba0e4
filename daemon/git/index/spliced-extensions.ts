// The extensions that spare Git a scan, brought in line with a splice. Each is only a cache, and may be dropped.
import type { RepoPath } from "../../../protocol/bytes.ts";
import { HandOff } from "../../hand-off.ts";
import { addAbove, childOf } from "../../repo-path.ts";
import { ByteReader } from "./byte-reader.ts";
import type { GitIndex } from "./git-index.ts";
import { STAT_BYTES, skipToCachedDirectories } from "./index-extensions.ts";
import type { Splice } from "./splice.ts";

type Caches = readonly (readonly [name: string, content: Buffer])[];

const withheld = new WeakMap<GitIndex, Caches>();

/** For an index that was written without its caches. A later splice puts them back, which spares Git a scan. */
export function noteWithheldCaches(index: GitIndex, caches: Caches): void {
  withheld.set(index, caches);
}

/** Git's untracked cache and the monitor's marks, as far as the old index has them and they can be read. */
export function splicedCaches(splice: Splice): Caches {
  const extensions = new Map(withheld.get(splice.old) ?? splice.old.extensions);
  const revisers = { UNTR: reviseUntrackedCache, FSMN: reviseMonitorMarks };
  try {
    return Object.entries(revisers).flatMap(([name, revise]): [string, Buffer][] => {
      const content = extensions.get(name);
      return content ? [[name, revise(content, splice)]] : [];
    });
  } catch (error) {
    if (error instanceof HandOff) return [];
    throw error;
  }
}

/** A version, a token or a time, and a bitmap of the entries that Git has to look at. Every new entry is among those. */
function reviseMonitorMarks(content: Buffer, splice: Splice): Buffer {
  const reader = new ByteReader(content);
  if (reader.uint32() === 2) reader.string();
  else reader.take(8);
  const head = content.subarray(0, reader.position);
  reader.uint32();
  const bitmap = encodeBitmap(splice.movedAndNew(reader.bitmap(splice.old.count)));
  const size = Buffer.alloc(4);
  size.writeUInt32BE(bitmap.length);
  return Buffer.concat([head, size, bitmap]);
}

/** Where an entry comes or goes, the cached listings of the directories above it are no longer valid. */
function reviseUntrackedCache(content: Buffer, { cameOrWent, old }: Splice): Buffer {
  const reader = new ByteReader(content);
  const count = cameOrWent.size === 0 ? 0 : skipToCachedDirectories(reader, old.hashLength);
  if (count === 0) return Buffer.from(content);
  const above = new Set([""]);
  for (const path of cameOrWent) addAbove(above, path);
  const stale = positionsOf(above, reader, count);

  const validAt = reader.position;
  const valid = reader.bitmap(count);
  const othersAt = reader.position;
  reader.bitmap(count);
  reader.bitmap(count);
  const pieces = [content.subarray(0, validAt), encodeBitmap(valid.filter((at) => !stale.has(at)))];
  // The stat data of each valid directory follows the bitmaps.
  let from = othersAt;
  for (const [rank, at] of valid.entries()) {
    if (!stale.has(at)) continue;
    const start = reader.position + rank * STAT_BYTES;
    pieces.push(content.subarray(from, start));
    from = start + STAT_BYTES;
  }
  return Buffer.concat([...pieces, content.subarray(from)]);
}

/** Reads past all directories, which come depth first, and makes a path only for those directly in a wanted one. */
function positionsOf(wanted: ReadonlySet<RepoPath>, reader: ByteReader, count: number): Set<number> {
  const positions = new Set<number>();
  const open: { readonly path: RepoPath | undefined; left: number }[] = [];
  for (let at = 0; at < count; at++) {
    const [untracked, left] = [reader.varint(), reader.varint()];
    while (open.at(-1)?.left === 0) open.pop();
    const parent = open.at(-1);
    if (parent) parent.left--;
    let path = parent?.path === undefined ? reader.skipString() : childOf(parent.path, reader.string());
    if (!parent) path = "";
    for (let skipped = 0; skipped < untracked; skipped++) reader.skipString();
    const isWanted = path !== undefined && wanted.has(path);
    if (isWanted) positions.add(at);
    open.push({ path: isWanted ? path : undefined, left });
  }
  return positions;
}

/** An EWAH bitmap: each marker word counts the words of zeros to skip, and the literal words that follow it. */
export function encodeBitmap(positions: readonly number[] | Uint32Array): Buffer {
  // The low and the high half of each word.
  const halves = [0, 0];
  let [marker, nextWord] = [0, 0];
  for (const position of positions) {
    const word = position >>> 6;
    if (word > nextWord) {
      if (halves.length > 2) marker = halves.push(0, 0) - 2;
      halves[marker] = (word - nextWord) * 2;
    }
    if (word >= nextWord) {
      halves[marker + 1]! += 2;
      halves.push(0, 0);
      nextWord = word + 1;
    }
    halves[halves.length - 2 + ((position >>> 5) & 1)]! |= 1 << (position & 31);
  }
  const bitmap = Buffer.alloc(12 + halves.length * 4);
  bitmap.writeUInt32BE((positions.at(-1) ?? -1) + 1, 0);
  bitmap.writeUInt32BE(halves.length / 2, 4);
  halves.forEach((half, at) => bitmap.writeUInt32BE(half >>> 0, 8 + (at ^ 1) * 4));
  bitmap.writeUInt32BE(marker / 2, bitmap.length - 4);
  return bitmap;
}
