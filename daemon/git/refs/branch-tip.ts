import { type Bytes, isUtf8 } from "../../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../../protocol/place/repository.ts";
import { orElse } from "../../diagnostics/faults.ts";
import { lstat, readBytes } from "../../system/disk.ts";
import type { Branch } from "./branch.ts";
import type { Config } from "../config/config.ts";
import type { InstalledGit } from "../installed-git.ts";
import type { Commit, ObjectReader } from "../objects/object-reader.ts";

const FIELDS = ["HEAD", "objectname", "tree", "upstream:short", "upstream:track"].map((atom) => `%(${atom})`);

export interface RefSources {
  readonly git: InstalledGit;
  readonly location: RepositoryLocation;
  readonly objects: ObjectReader;
}

export type BranchTip = Omit<Branch, "stashes" | "description" | "uncountedDescription">;

/**
 * The usual states of HEAD, at a cost that does not grow with the index: on a branch that has a commit, and is even
 * with its upstream, ahead, behind or both. Undefined in any other, where only `git status` knows its own wording.
 */
export async function readBranchTip(
  { git, location, objects }: RefSources,
  config: Config,
): Promise<BranchTip | undefined> {
  const name = /^ref: refs\/heads\/(.+)\n$/.exec(readBytes(`${location.gitDir}/HEAD`) ?? "")?.[1];
  if (name === undefined || name === "(detached)" || !isUtf8(name)) return undefined;
  const mayTrack = config.keys().some((key) => key.startsWith(`branch.${name}.`));
  const commit = !mayTrack && objects.isRunning && (await commitOfLooseRef(location, objects, `refs/heads/${name}`));
  if (commit) return { oid: commit.oid, tree: commit.tree, name, isPicking: false, upstream: null, divergence: null };
  // Without the warning, Git shortens the upstream's name as status does.
  const args = ["-c", "core.warnAmbiguousRefs=false", "for-each-ref", `--format=${FIELDS.join("%00")}%00`];
  const { status, stdout, stderr } = await git.run(location, [...args, `refs/heads/${name}`]);
  const [mark, oid, tree, upstream, track = "", rest] = stdout.split("\0");
  const counts = /^(?:\[(?:ahead (\d+))?(?:, )?(?:behind (\d+))?\])?$/.exec(track);
  if (status !== 0 || stderr !== "" || mark !== "*" || rest !== "\n" || !oid || !tree || !counts) return undefined;
  const tip = { oid, tree, name, isPicking: false };
  if (!upstream) return { ...tip, upstream: null, divergence: null };
  const [ahead, behind] = [Number(counts[1] ?? 0), Number(counts[2] ?? 0)];
  return { ...tip, upstream, divergence: { ahead, behind } };
}

/**
 * A detached HEAD, unless status may give it an upstream: it takes what it calls that HEAD for the name of a branch. The
 * caller knows that to be a commit's id.
 */
export async function readDetachedTip(
  { location, objects }: RefSources,
  config: Config,
): Promise<BranchTip | undefined> {
  const oid = /^([\da-f]{40,})\n$/.exec(readBytes(`${location.gitDir}/HEAD`) ?? "")?.[1];
  if (oid === undefined || config.keys().some((key) => /^branch\.[\da-f]{4,}\./.test(key))) return undefined;
  objects.renewIfStale();
  const [commit, named] = await Promise.all([objects.commit(oid), objects.read("HEAD")]).catch(orElse([]));
  if (!commit || named?.oid !== oid || named.type !== "commit") return undefined;
  return { oid, tree: commit.tree, name: null, isPicking: false, upstream: null, divergence: null };
}

/** Starts no process. Undefined unless the ref is a plain file with a commit's id. */
async function commitOfLooseRef(
  { commonDir }: RepositoryLocation,
  objects: ObjectReader,
  ref: Bytes,
): Promise<Commit | undefined> {
  const file = `${commonDir}/${ref}`;
  const oid = lstat(file)?.isFile() ? /^([\da-f]{40,})\n$/.exec(readBytes(file) ?? "")?.[1] : undefined;
  if (oid === undefined) return undefined;
  objects.renewIfStale();
  const [commit, named] = await Promise.all([objects.commit(oid), objects.read(ref)]).catch(orElse([]));
  // Git must accept the name, and still find the object.
  return named?.oid === oid && named.type === "commit" ? commit : undefined;
}
