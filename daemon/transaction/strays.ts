// What is to be done when Git has changed a folded directory after all, as it does if a ref moves after the plan is made.
import fs from "node:fs";
import { type Bytes, fsPath, type RepoPath, toText } from "../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { entryBytes, smallIndexFile } from "../git/index/entry-bytes.ts";
import { readIndexFile } from "../git/index/index-reader.ts";
import type { ReadBack } from "../git/index/read-back.ts";
import type { InstalledGit } from "../git/installed-git.ts";
import { topmostIn } from "../repo-path.ts";
import { lstat } from "../system/disk.ts";

export interface Workplace {
  readonly git: InstalledGit;
  readonly location: RepositoryLocation;
  /** The transaction's folder. */
  readonly directory: Bytes;
}

/**
 * Has Git bring the files of stray entries in line, as far as that loses nothing: each must be as its old entry says, or
 * be missing. Returns the paths whose files stay as they are.
 */
export async function updateStrayFiles(
  { git, location, directory }: Workplace,
  readBack: ReadBack,
  strays: readonly RepoPath[],
): Promise<RepoPath[]> {
  const { real } = readBack;
  const file = `${directory}/strays`;
  const run = (...args: Bytes[]): ReturnType<InstalledGit["run"]> =>
    git.run(location, ["-c", "core.hooksPath=/dev/null", "-c", "core.splitIndex=false", ...args], {
      env: { GIT_INDEX_FILE: toText(file) },
    });
  const write = (entries: Buffer[]): void => fs.writeFileSync(fsPath(file), smallIndexFile(entries, real.hashLength));
  const writeOld = (paths: readonly RepoPath[]): void => {
    const positions = paths.map((path) => real.find(path)).filter((at) => at >= 0 && real.stage(at) === 0);
    write(positions.map((at) => entryBytes(real, at)));
    fs.utimesSync(fsPath(file), real.timestamp, real.timestamp);
  };
  // Git would overwrite an ignored file.
  const isObstructed = (path: RepoPath): boolean => {
    const isNoDirectory = (above: RepoPath): boolean => !lstat(`${location.worktree}/${above}`)?.isDirectory();
    const found = topmostIn({ has: isNoDirectory }, path) ?? path;
    return real.find(found) < 0 && lstat(`${location.worktree}/${found}`) !== undefined;
  };

  const sorted = strays.toSorted();
  writeOld(sorted);
  const changed = await run("diff-files", "--name-only", "-z", "--diff-filter=d");
  const edited = new Set(changed.stdout.split("\0"));
  const paths = sorted.filter((path) => !edited.has(path) && !isObstructed(path));
  write(paths.flatMap((path) => readBack.entriesFor(path) ?? []));
  const tree = await run("write-tree", "--missing-ok");
  if (changed.status !== 0 || tree.status !== 0) return sorted;
  writeOld(paths);
  if ((await run("read-tree", "-m", "-u", tree.stdout.trimEnd())).status !== 0) return sorted;
  readBack.takeEntries(readIndexFile(file, real.hashLength)!.index);
  const updated = new Set(paths);
  return sorted.filter((path) => !updated.has(path));
}
