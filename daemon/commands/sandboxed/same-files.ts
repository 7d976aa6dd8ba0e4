// Whether a process in other namespaces finds, at every path that an answer rests on, the very file that the daemon finds.
// No reason names a path, since the client may not be meant to know of it.
import fs from "node:fs";
import path from "node:path";
import { type Bytes, fsPath } from "../../../protocol/bytes.ts";
import { codeOf } from "../../../protocol/errors.ts";
import { isUsersOwn } from "../../../protocol/place/repository.ts";
import type { RepositoryFiles } from "../../git/repository-files.ts";
import { HandOff } from "../../hand-off.ts";
import { isWithin } from "../../repo-path.ts";
import { lstat, unlessMissing } from "../../system/disk.ts";
import { OtherRoot } from "../../system/other-root.ts";

/** In the git directory. Each may be a link that leads out of it. */
const GIT_FILES = ["HEAD", "index", "objects", "packed-refs", "refs", "reftable", "shallow", "info"];
/** `CAP_DAC_OVERRIDE` and `CAP_DAC_READ_SEARCH`. */
const READS_ANYTHING = 0b110;

export interface Guest {
  readonly pid: number;
  readonly cwd: Bytes;
  readonly searchPath: Bytes;
}

export interface SameView {
  /** False where the git directory is mounted read-only, so that Git would not refresh the index. */
  readonly canWrite: boolean;
  /** Files may seem to have other owners, and so other stat data than their entries. */
  readonly mapsOwners: boolean;
}

export function unproven(why: string): HandOff {
  return new HandOff("other-view", `the client is in a sandbox, and ${why}`);
}

/** Hands off unless that is shown. `files` must be up to date. */
export function proveSameFiles({ pid, cwd, searchPath }: Guest, files: RepositoryFiles): SameView {
  const { location, ownGit } = files;
  const { worktree, gitDir, commonDir } = location;
  const mapsOwners = checkSameRights(pid);
  const root = new OtherRoot(pid);
  try {
    const isAlike = (isReal: boolean) => (file: Bytes) => isSame(root.stat(file, isReal), ownStats(file));
    const tops = [worktree, gitDir, commonDir];
    if (!tops.every(isAlike(true))) throw unproven("the repository is not at its own path there");
    if (!mountsIn(tops, [pid, process.pid]).every(isAlike(true)) || !isWithin(cwd, worktree) || !root.stat(cwd, true))
      throw unproven("a part of the repository is hidden or replaced there");
    const gitFiles = [...new Set([gitDir, commonDir])].flatMap((top) => GIT_FILES.map((name) => `${top}/${name}`));
    if (![...files.settingFiles, ...gitFiles].every(isAlike(false)))
      throw unproven("a config, ignore or attributes file, or a file of Git's, is hidden or replaced there");
    if (!isSame(gitOn(searchPath, root, pid), ownStats(ownGit.path))) throw unproven("has another Git");
  } finally {
    root.close();
  }
  if (!isUsersOwn(location) || lstat(`${commonDir}/objects/info/alternates`))
    throw unproven("the repository is another user's, or borrows objects");
  return { canWrite: !isReadOnly(`/proc/${pid}/root${gitDir}`), mapsOwners };
}

function ownStats(file: Bytes): fs.BigIntStats | undefined {
  return unlessMissing(() => fs.statSync(fsPath(file), { bigint: true }));
}

/** Each sandbox has a `/dev/null` of its own. */
function isSame(theirs: fs.BigIntStats | undefined | null, ours: fs.BigIntStats | undefined): boolean {
  if (theirs === null) return false;
  if (theirs?.isCharacterDevice() && ours?.isCharacterDevice()) return theirs.rdev === ours.rdev;
  return theirs?.dev === ours?.dev && theirs?.ino === ours?.ino;
}

function procFile(pid: number, name: string): string {
  return fs.readFileSync(`/proc/${pid}/${name}`, "latin1");
}

/** The mount points of these processes in `tops`. Where each leads both to one file, so does every other path there. */
function mountsIn(tops: readonly Bytes[], pids: readonly number[]): Bytes[] {
  return pids
    .flatMap((pid) => procFile(pid, "mountinfo").split("\n"))
    .flatMap((line) => {
      const [, , , , escaped, options = ""] = line.split(" ", 6);
      const point = escaped?.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
      if (point === undefined) return [];
      const isInside = tops.some((top) => isWithin(point, top));
      if (options.includes("idmapped") && (isInside || point === "/" || tops.some((top) => isWithin(top, point))))
        throw unproven("a mount changes the owners of files");
      return isInside ? [point] : [];
    });
}

/** Permissions must hide nothing from the client that the daemon can read. Returns whether ids are mapped. */
function checkSameRights(pid: number): boolean {
  const [theirs, ours] = [procFile(pid, "status"), procFile(process.pid, "status")];
  const field = (status: string, name: string): string => new RegExp(`^${name}:(.*)$`, "m").exec(status)?.[1] ?? "";
  const rightsIn = (status: string): number => parseInt(field(status, "CapEff").slice(-2), 16) & READS_ANYTHING;
  const isMapped = fs.readlinkSync(`/proc/${pid}/ns/user`) !== fs.readlinkSync("/proc/self/ns/user");
  const keeps = (name: string, id: number): boolean =>
    procFile(pid, name)
      .split("\n")
      .map((line) => line.trim().split(/ +/).map(Number))
      .some(([inner = -1, outer, count = 0]) => inner === outer && id >= inner && id < inner + count);
  if (isMapped && !(keeps("uid_map", process.geteuid!()) && keeps("gid_map", process.getegid!())))
    throw unproven("the user has another id there");
  // In a user namespace, a capability holds only for the files whose owners are mapped.
  const lacksRights = (rightsIn(ours) & ~(isMapped ? 0 : rightsIn(theirs))) !== 0;
  if (lacksRights || ["Uid", "Gid", "Groups"].some((name) => field(theirs, name) !== field(ours, name)))
    throw unproven("may not read all that the daemon may");
  return isMapped;
}

/** The first `git` on the client's PATH that is not the client itself. */
function gitOn(searchPath: Bytes, root: OtherRoot, pid: number): fs.BigIntStats | null {
  const client = ownStats(`/proc/${pid}/exe`);
  for (const directory of searchPath.split(path.delimiter)) {
    const found = path.isAbsolute(directory) ? root.stat(`${directory}/git`) : null;
    if (found !== undefined && !isSame(found, client)) return found;
  }
  return null;
}

function isReadOnly(directory: Bytes): boolean {
  try {
    fs.accessSync(fsPath(directory), fs.constants.W_OK);
    return false;
  } catch (error) {
    return codeOf(error) === "EROFS";
  }
}
