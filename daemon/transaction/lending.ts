// The hooks of `commit -a` get `index.lock` as their index, and those of `commit <path>` a second temporary index beside
// it. Git has written both folded. Each is lent whole for the length of a hook, and folded again if the hook changes it.
import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { refoldedIndex, writePrivateIndex } from "../private-index/private-entries.ts";
import { nameOf } from "../repo-path.ts";
import { lstat } from "../system/disk.ts";
import { relink } from "./folder.ts";
import { FILES, type Progress, stampOfIndex, type Unfolding } from "./record.ts";
import { Result, type Scene } from "./store.ts";
import { readPrivateFile } from "./whole-index.ts";

const SECOND_INDEX = /\/next-index-\d+\.lock$/;

/** A transaction that can note its progress. */
export interface Lender extends Scene {
  note(change: Partial<Progress>): void;
}

/** One temporary index: the name by which Git knows it, and where its whole form is kept from hook to hook. */
interface Loan {
  readonly key: "lock" | "next";
  readonly gits: Bytes;
  readonly whole: Bytes;
}

function loansOf({ directory, record: { terms, progress } }: Scene): Loan[] {
  const lock: Loan = { key: "lock", gits: `${directory}/${FILES.index}.lock`, whole: `${directory}/${FILES.lock}` };
  const gits = `${terms.location.gitDir}/${progress.nextName}`;
  return progress.nextName ? [lock, { key: "next", gits, whole: `${directory}/${FILES.whole}` }] : [lock];
}

export function isTemporaryIndex({ directory }: Scene, file: Bytes): boolean {
  return file === `${directory}/${FILES.index}.lock` || SECOND_INDEX.test(file);
}

/** `indexFile` is the temporary index that Git has named to the hook. Returns the name to give the hook. */
export async function lend(lender: Lender, indexFile: Bytes): Promise<Bytes> {
  const isSecond = SECOND_INDEX.test(indexFile);
  lender.note({ phase: "lent", ...(isSecond && { nextName: nameOf(indexFile) }) });
  for (const { key, gits, whole } of loansOf(lender)) {
    const [known, now] = [lender.record.progress[key], stampOfIndex(gits)];
    if (now === known?.[1]) continue;
    if (now !== known?.[0] || stampOfIndex(whole) !== known[1]) {
      const result = await Result.read(lender, gits);
      if (now !== known?.[0]) await result.checkExplained();
      await result.writeAs(whole);
      lender.note({ [key]: [now, stampOfIndex(whole)] });
    }
    // `index.lock` leads to the whole index as it is. The other has to take the place of Git's file.
    if (key === "lock") continue;
    relink(gits, `${lender.directory}/${FILES.folded}`);
    relink(whole, gits);
  }
  return isSecond ? indexFile : `${lender.record.terms.location.gitDir}/index.lock`;
}

export function takeBack(lender: Lender): void {
  const { directory, record } = lender;
  const { cone, hashLength, location } = record.terms;
  const lock = lstat(`${location.gitDir}/index.lock`);
  // Git writes through a link, and `mv` replaces it.
  if (lock?.isFile() && lock.size > 0)
    fs.renameSync(fsPath(`${location.gitDir}/index.lock`), fsPath(`${directory}/${FILES.lock}`));
  for (const { key, gits, whole } of loansOf(lender)) {
    const known = record.progress[key];
    // Git has ended and removed its file, or this has been done.
    if (!known || !lstat(gits) || (key === "next" && stampOfIndex(gits) === known[0])) continue;
    if (key === "next") relink(gits, whole);
    const [now, next] = [stampOfIndex(whole), `${directory}/${FILES.next}`];
    if (now === known[1]) {
      if (key === "next") relink(`${directory}/${FILES.folded}`, gits);
      if (stampOfIndex(gits) === known[0]) continue;
    }
    const { index, stats, hasChecksum } = readPrivateFile(whole, hashLength);
    const content = refoldedIndex(index, cone!);
    // Git makes this file the index as it is, so it has to tell of `index.skipHash`.
    if (!hasChecksum) content.fill(0, content.length - hashLength);
    writePrivateIndex(next, content, stats);
    const unfolding: Unfolding = [stampOfIndex(next), now];
    lender.note({ [key]: unfolding, hookChangedEntries: true });
    fs.renameSync(fsPath(next), fsPath(gits));
  }
}
