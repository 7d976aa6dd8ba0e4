import fs from "node:fs";
import { fsPath } from "../../protocol/bytes.ts";
import { refoldedIndex, writePrivateIndex } from "../private-index/private-entries.ts";
import { list, lstat } from "../system/disk.ts";
import { FILES } from "./record.ts";
import type { Scene } from "./store.ts";
import { readPrivateFile } from "./whole-index.ts";

const STASH_INDEX = new RegExp(`^${FILES.index}\\.stash\\.\\d+$`);

/**
 * `stash --patch` makes a second index from HEAD beside the first, with every entry, and would then read each file to
 * refresh it. So it is folded as soon as Git has written it. Git reads it anew before each use.
 */
export function foldStashIndex({ directory, record: { terms } }: Scene): void {
  if (terms.command !== "stash" || !terms.cone || !lstat(`${directory}/${FILES.cone}`)) return;
  for (const { name } of list(directory).filter((entry) => STASH_INDEX.test(entry.name))) {
    const [file, next] = [`${directory}/${name}`, `${directory}/${FILES.next}`];
    const { index, stats } = readPrivateFile(file, terms.hashLength);
    if (index.isSparse) continue;
    writePrivateIndex(next, refoldedIndex(index, terms.cone), stats);
    fs.renameSync(fsPath(next), fsPath(file));
  }
}
