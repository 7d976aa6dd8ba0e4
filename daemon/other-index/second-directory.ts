// A second git directory over this work tree. It has its own config, rule files and objects.
import { isDeepStrictEqual } from "node:util";
import { type Bytes, splitRecords, toText } from "../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { Config, parseEntry } from "../git/config/config.ts";
import { settingsOf } from "../git/config/settings.ts";
import type { RepositoryFiles, Snapshot } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";
import { lstat, readBytes } from "../system/disk.ts";

/** What Git goes by in place of the real repository. */
export interface SecondDirectory {
  readonly location: RepositoryLocation;
  readonly snapshot: Omit<Snapshot, "index">;
}

export interface NamedPlaces {
  /** A real path. */
  readonly gitDir: Bytes;
  /** False if Git has to find the work tree by the config, or takes `cwd` for it. */
  readonly namesWorktree: boolean;
  readonly cwd: Bytes;
}

/**
 * Reads it anew for each question, so that nothing has to be watched. Hands off unless it takes the same files for
 * changed, and the same for ignored, as the real repository does. Its attributes may differ.
 */
export async function readSecondDirectory(
  real: RepositoryFiles,
  { gitDir, namesWorktree, cwd }: NamedPlaces,
  needsWorktree: boolean,
): Promise<SecondDirectory> {
  const { worktree } = real.location;
  if (lstat(`${gitDir}/commondir`)) throw new HandOff("other-place", "the git directory is a linked worktree's");
  const location = { worktree, gitDir, commonDir: gitDir };
  const env = { GIT_DIR: toText(gitDir), GIT_WORK_TREE: namesWorktree ? toText(worktree) : undefined };
  const ask = (...args: Bytes[]): Promise<Bytes> => real.git.output({ ...location, worktree: cwd }, args, { env });
  const [listed, top] = await Promise.all([
    ask("config", "--list", "-z"),
    // It also fails where that is no repository, in which `config` goes on without one.
    ask("rev-parse", needsWorktree ? "--show-toplevel" : "--absolute-git-dir"),
  ]);
  if (top !== `${needsWorktree ? worktree : gitDir}\n`)
    throw new HandOff("other-place", "the git directory has another work tree");

  const config = new Config(
    splitRecords(listed)
      .map(parseEntry)
      .filter(([key]) => key !== "core.bare" && key !== "core.worktree"),
  );
  const settings = settingsOf(config, real.ownGit, location);
  const read = (file: Bytes): Bytes => (file && readBytes(file)) ?? "";
  const [system, global, info] = settings.attributeFiles;
  const attributes = { ...settings.dialect, defaults: [read(system), read(global)], overrides: read(info) };
  const ignore = { ...settings.dialect, excludes: settings.excludeFiles.map(read) };
  const own = real.current();
  if (settings.hashLength !== own.settings.hashLength || !isDeepStrictEqual(settings.compare, own.settings.compare))
    throw new HandOff("config", "the second git directory compares files in another way");
  if (needsWorktree && patternsIn(ignore.excludes) !== patternsIn(own.ignore.excludes))
    throw new HandOff("rule-file", "the second git directory ignores other files");
  return { location, snapshot: { config, settings, ignore, attributes } };
}

function patternsIn(files: readonly Bytes[]): string {
  const isPattern = (line: Bytes): boolean => line !== "" && !line.startsWith("#");
  return JSON.stringify(files.map((text) => text.split("\n").filter(isPattern)));
}
