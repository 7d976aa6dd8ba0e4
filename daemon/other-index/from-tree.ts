import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { bufferWithRoom } from "../git/index/buffer-room.ts";
import { CacheTree } from "../git/index/cache-tree.ts";
import { entryPieces, indexHeader, newEntry, sizeOf } from "../git/index/entry-bytes.ts";
import {
  FIELD,
  GitIndex,
  MODE_DIRECTORY,
  MODE_FILE,
  MODE_GITLINK,
  MODE_LINK,
  OID_OFFSET,
} from "../git/index/git-index.ts";
import { parseIndex } from "../git/index/index-parser.ts";
import { readableCacheTree } from "../git/index/new-trees.ts";
import { specialEntriesOf } from "../git/index/special-entries.ts";
import type { ObjectReader } from "../git/objects/object-reader.ts";
import { HandOff } from "../hand-off.ts";
import { childOf } from "../repo-path.ts";
import { viewOf } from "./comparison.ts";

/** Reading more takes the daemon as long as Git takes over a large tree. */
const MAX_DIRECTORIES = 1000;
const MODES = [MODE_FILE | 0o644, MODE_FILE | 0o755, MODE_LINK, MODE_GITLINK, MODE_DIRECTORY];
/** Git may refuse these names, and those of the second kind for a link. */
const [UNUSUAL_NAME, UNUSUAL_LINK] = [
  /^\.{0,2}$|[/\\]|^(\.git|git~1)([ .:]|$)|\xe2[\x80\x81]|\xef\xbb\xbf/i,
  /^\.gitm|~/i,
];

interface Part {
  readonly pieces: Buffer[];
  readonly tree: CacheTree;
}

/**
 * The index that `read-tree` makes of one tree: its entries with no stat data, and a whole cache-tree. A directory for
 * which the real index records the same tree is copied from there, and only the others are read.
 */
export async function indexFromTree(
  root: string,
  real: GitIndex,
  objects: ObjectReader,
  version: number,
): Promise<{ index: GitIndex; tree: CacheTree }> {
  const { flagged } = specialEntriesOf(real);
  let directories = 0;
  const partOf = async (directory: RepoPath, oid: string, recorded: CacheTree | undefined): Promise<Part> => {
    const [start, end] = real.range(directory && `${directory}/`);
    const isRecorded = recorded?.known?.oid === oid && recorded.known.count === end - start;
    if (isRecorded && !flagged.some((at) => at >= start && at < end))
      return { pieces: entryPieces(real, start, end), tree: recorded };
    if (++directories > MAX_DIRECTORIES)
      throw new HandOff("git-is-faster", "so many directories differ that Git is quicker alone");

    const entries = [...(await objects.tree(oid))];
    checkEntries(entries);
    const parts = await Promise.all(
      entries.map(async ([name, entry]) =>
        entry.mode === MODE_DIRECTORY
          ? partOf(childOf(directory, name), entry.oid, recorded?.children.get(name))
          : undefined,
      ),
    );
    const children = new Map<Bytes, CacheTree>();
    let count = 0;
    const pieces = entries.flatMap(([name, entry], at) => {
      const part = parts[at];
      if (part) children.set(name, part.tree);
      count += part?.tree.known!.count ?? 1;
      return part?.pieces ?? newEntry(childOf(directory, name), entry.mode, entry.oid, false);
    });
    return { pieces, tree: new CacheTree({ oid, count }, children) };
  };
  const { pieces, tree } = await partOf("", root, readableCacheTree(real));

  const { hashLength } = real;
  const all = [indexHeader(2, tree.known!.count), ...pieces, Buffer.alloc(hashLength)];
  const file = bufferWithRoom(sizeOf(all));
  all.reduce((start, piece) => start + piece.copy(file, start), 0);
  const { data, offsets } = parseIndex(file, hashLength, Infinity);
  const index = new GitIndex({ data, offsets, hashLength }, { version, timestamp: 0, extensions: new Map() });
  const view = viewOf(index);
  for (const start of offsets)
    for (let at = 0; at < OID_OFFSET; at += 4) if (at !== FIELD.mode) view.setInt32(start + at, 0);
  return { index, tree };
}

function checkEntries(entries: readonly (readonly [name: Bytes, entry: { readonly mode: number }])[]): void {
  let last = "";
  const isUsual = entries.every(([name, { mode }]) => {
    const [before, key] = [last, mode === MODE_DIRECTORY ? `${name}/` : name];
    last = key;
    return (
      before < key &&
      MODES.includes(mode) &&
      !UNUSUAL_NAME.test(name) &&
      !(mode === MODE_LINK && UNUSUAL_LINK.test(name))
    );
  });
  if (!isUsual || entries.length === 0) throw new HandOff("revision", "a tree is empty, or has an unusual entry");
}
