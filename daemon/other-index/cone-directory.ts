// Git keeps an index folded only while `info/sparse-checkout` exists, and a command on another index may not claim that
// file. But each linked worktree has its own. So Git is given a git directory that has a cone, and shares all else.
import fs from "node:fs";
import { type Bytes, fsPath, type RepoPath } from "../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";
import { conePatterns } from "../private-index/private-entries.ts";
import { lstat, readBytes } from "../system/disk.ts";

/** With these, Git would find other settings or no HEAD there. */
const TIED_TO_GIT_DIRECTORY = /^(includeif\.gitdir|extensions\.(worktreeconfig|refstorage)$)/;

export function checkMayLeaveGitDirectory(files: RepositoryFiles): void {
  const [{ gitDir, commonDir }, { config, index }] = [files.location, files.current()];
  if (index.hasGitlinks) throw new HandOff("submodule", "on another index, submodules are left to Git");
  const key = config.keys().find((each) => TIED_TO_GIT_DIRECTORY.test(each));
  if (key !== undefined) throw new HandOff("config", `${key} ties Git to its own git directory`);
  if (!lstat(`${gitDir}/HEAD`)?.isFile() || /[\r\n]/.test(commonDir))
    throw new HandOff("other-place", "no other git directory can stand for this one");
}

/** Returns the global options that lead Git there. */
export function makeConeDirectory(directory: Bytes, real: RepositoryLocation, cone: Iterable<RepoPath>): Bytes[] {
  const files = {
    HEAD: readBytes(`${real.gitDir}/HEAD`) ?? "",
    commondir: `${real.commonDir}\n`,
    "info/sparse-checkout": conePatterns(cone),
  };
  fs.mkdirSync(fsPath(`${directory}/info`), { recursive: true });
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(fsPath(`${directory}/${name}`), text, "latin1");
  return [`--git-dir=${directory}`, `--work-tree=${real.worktree}`];
}
