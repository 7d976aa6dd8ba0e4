// What is to be done when Git has changed a folded directory after all, as it does if a ref moves after the plan is made.
import fs from "node:fs";
import { type Bytes, fsPath, type RepoPath, splitRecords, toText } from "../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { entryBytes, newEntry, smallIndex, smallIndexFile } from "../git/index/entry-bytes.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { readIndexFile } from "../git/index/index-reader.ts";
import type { InstalledGit } from "../git/installed-git.ts";
import type { ReadBack } from "../git/index/read-back.ts";

export interface Workplace {
  readonly git: InstalledGit;
  readonly location: RepositoryLocation;
  /** The transaction's folder. */
  readonly directory: Bytes;
}

/** The files of a tree, as entries below `prefix`. */
export async function listTree({ git, location }: Workplace, oid: string, prefix: RepoPath): Promise<GitIndex> {
  const lines = splitRecords(await git.output(location, ["ls-tree", "-r", "-z", oid]));
  const entries = lines.map((line) => {
    const [, mode, id, path] = /^(\d+) \w+ (\w+)\t(.*)$/s.exec(line)!;
    return newEntry(prefix + path!, parseInt(mode!, 8), id!, false);
  });
  return smallIndex(entries, oid.length / 2);
}

/**
 * Has Git bring the files of the stray entries in line. It refuses if that would lose an edit or an untracked file; the
 * files then stay, and show as changed.
 */
export async function updateStrayFiles(place: Workplace, real: GitIndex, readBack: ReadBack): Promise<void> {
  const { git, location, directory } = place;
  const file = `${directory}/strays`;
  const env = { GIT_INDEX_FILE: toText(file) };
  const alone = ["core.hooksPath=/dev/null", "core.splitIndex=false"].flatMap((setting) => ["-c", setting]);
  const paths = [...readBack.strays].sort();
  const write = (entries: Buffer[]): void => fs.writeFileSync(fsPath(file), smallIndexFile(entries, real.hashLength));
  write(readBack.entriesAt(paths));
  const tree = await git.run(location, [...alone, "write-tree", "--missing-ok"], { env });
  if (tree.status !== 0) return;
  const before = paths.map((path) => real.find(path)).filter((at) => at >= 0 && real.stage(at) === 0);
  write(before.map((at) => entryBytes(real, at)));
  fs.utimesSync(fsPath(file), real.timestamp, real.timestamp);
  const { status } = await git.run(location, [...alone, "read-tree", "-m", "-u", tree.stdout.trimEnd()], { env });
  if (status === 0) readBack.take(readIndexFile(file, real.hashLength)!.index);
}
