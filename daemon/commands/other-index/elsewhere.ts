import path from "node:path";
import { type Bytes, isUtf8 } from "../../../protocol/bytes.ts";
import { realPath, type RepositoryLocation, resolveFrom } from "../../../protocol/place/repository.ts";
import { HandOff } from "../../hand-off.ts";
import type { NamedPlaces } from "../../other-index/second-directory.ts";
import { isWithin, nameOf, parentOf } from "../../repo-path.ts";
import { lstat, unlessMissing } from "../../system/disk.ts";
import type { Environment } from "../environment.ts";

/** Where a command's index is, if it is not the real one. */
export interface Elsewhere {
  /** A real path, as Git follows links before it takes the lock. The file need not exist. */
  readonly index: Bytes;
  readonly second: NamedPlaces | undefined;
}

/** Undefined where the variables name the real index, or another work tree. */
export function findElsewhere(
  environment: Environment,
  cwd: Bytes,
  { gitDir, worktree }: RepositoryLocation,
): Elsewhere | undefined {
  const [directory, top, file] = ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"].map((name) => environment.get(name));
  if ((directory ?? file) === undefined || process.platform !== "linux" || [directory, top, file].includes(""))
    return undefined;
  const found = (given: Bytes): Bytes | undefined => unlessMissing(() => realPath(resolveFrom(cwd, given)));
  const named = directory === undefined ? gitDir : found(directory);
  if (named === undefined || (top !== undefined && found(top) !== worktree)) return undefined;
  const isSecond = named !== gitDir;
  if (isSecond ? !isUtf8(named + worktree) || !lstat(named)?.isDirectory() : file === undefined) return undefined;
  // From the top of the work tree, to which Git has moved. With a second git directory it may have stayed where it was.
  if (isSecond && file !== undefined && !path.isAbsolute(file)) return undefined;
  const index = realFile(resolveFrom(worktree, file ?? `${named}/index`));
  if (index === undefined || index === realFile(`${gitDir}/index`)) return undefined;
  // Git would come upon its lock while it looks for new files.
  if (isWithin(index, worktree) && !index.slice(worktree.length).includes("/.git/"))
    throw new HandOff("variable", "GIT_INDEX_FILE or the git directory lies among the files of the work tree");
  return { index, second: isSecond ? { gitDir: named, namesWorktree: top !== undefined, cwd } : undefined };
}

function realFile(file: Bytes): Bytes | undefined {
  if (lstat(file)) return unlessMissing(() => realPath(file));
  return file.endsWith("/") ? undefined : unlessMissing(() => `${realPath(parentOf(file) || "/")}/${nameOf(file)}`);
}
