import { toText } from "../../protocol/bytes.ts";
import { wrapperMark } from "../../protocol/git/run-git.ts";
import { MIN_ENTRIES_FOR_WRITES, parseWritesSetting } from "../../protocol/git/writes-setting.ts";
import { launcherKind } from "../../protocol/installation.ts";
import type { Config } from "../git/config/config.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";
import { lstat } from "../system/disk.ts";

/** The others would be lost, or change what the entries mean. The tables of offsets are only a convenience. */
const KNOWN_EXTENSIONS = ["TREE", "REUC", "UNTR", "FSMN", "EOIE", "IEOT", "sdir"];

let hasLauncher: boolean | undefined;

/** Hands off unless commands may be written on a private index here. It costs no more than a look at the config. */
export function checkWritesAreOn(files: RepositoryFiles, config: Config): void {
  const { git } = files;
  const { index, settings } = files.current();
  const setting = parseWritesSetting(config.raw("tgit.writes"));
  if (setting === undefined) throw new HandOff("config", "tgit.writes must be auto, always, never, true or false");
  if (setting === "never") throw new HandOff("writes-off", "tgit.writes is never");
  if (process.platform !== "linux") throw new HandOff("writes-unsupported", "tgit writes the index on Linux only");
  if (!git.has("writesOnPrivateIndex"))
    throw new HandOff("writes-unsupported", `tgit's writes have not been tested with Git ${git.version}`);
  if (index.count < (setting === "auto" ? MIN_ENTRIES_FOR_WRITES : 1))
    throw new HandOff("git-is-faster", "the index is so small that Git writes it as quickly");
  checkSparseCheckout(files);
  if (settings.compare.ignoreCase) throw new HandOff("ignore-case", "core.ignoreCase is set");
  const key = ["core.splitindex", "core.ignorestat"].find((each) => config.boolean(each, false));
  if (key !== undefined) throw new HandOff("config", `${key} is set`);
  const extension = [...index.extensions.keys()].find((name) => !KNOWN_EXTENSIONS.includes(name));
  if (extension !== undefined) throw new HandOff("index-format", `the index has the extension '${extension}'`);
  // A wrapper might start tgit again, which would take that for a child of Git's.
  if (Object.keys(wrapperMark(toText(git.path), {})).length > 0)
    throw new HandOff("other-git", `'${git.path}' is a wrapper around Git`);
  hasLauncher ||= launcherKind() === "native";
  if (!hasLauncher) throw new HandOff("writes-unsupported", "the native launcher is not installed");
}

/** Only the commands that need no more than a partial index run in one; see private-index/users-cone.ts. */
function checkSparseCheckout(files: RepositoryFiles): void {
  const { index, settings } = files.current();
  if (settings.sparseCheckout && !(settings.coneFile && settings.compare.findsSkippedFiles && lstat(settings.coneFile)))
    throw new HandOff("sparse-checkout", "this sparse checkout is not an ordinary one in cone mode");
  if (index.isSparse !== settings.sparseIndex)
    throw new HandOff("sparse-index", "the index is not as sparse as index.sparse says");
  if (index.isSparse && files.git.has("crashesOnSparseIndex"))
    throw new HandOff("sparse-index", `Git ${files.git.version} can damage a sparse index`);
}
