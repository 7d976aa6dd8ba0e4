// The commits that a series goes through.
import type { Bytes } from "../../../protocol/bytes.ts";
import { OWN_WORK } from "../../git/installed-git.ts";
import type { Commit } from "../../git/objects/object-reader.ts";
import type { RepositoryFiles } from "../../git/repository-files.ts";
import { picksOnList } from "../../git/todo-list.ts";
import { HandOff } from "../../hand-off.ts";
import { readBytes } from "../../system/disk.ts";

/** Beyond this, finding out what the commits touch takes too much of what Git would need for them. */
const MAX_COMMITS = 500;

/** The trees of some commits and of their parents. */
export async function treesAround(files: RepositoryFiles, commits: readonly Commit[]): Promise<string[]> {
  if (commits.length > MAX_COMMITS) throw tooMany();
  if (commits.some(({ parents }) => parents.length === 0)) throw new HandOff("revision", "a commit has no parent");
  const parents = await Promise.all(
    commits.flatMap((commit) => commit.parents).map((oid) => files.revisions.commitOf(oid)),
  );
  return [...commits, ...parents].map(({ tree }) => tree);
}

/** The commits that `git rev-list` selects. */
export async function commitsIn(files: RepositoryFiles, revisions: readonly Bytes[]): Promise<Commit[]> {
  const args = ["rev-list", `--max-count=${MAX_COMMITS + 1}`, "--end-of-options", ...revisions, "--"];
  const oids = (await files.git.output(files.location, args, OWN_WORK)).match(/\w+/g) ?? [];
  if (oids.length > MAX_COMMITS) throw tooMany();
  return Promise.all(oids.map((oid) => files.revisions.commitOf(oid)));
}

/** The commits of a list of things to do, as the sequencer keeps it. Hands off if it does more than apply them. */
export function commitsToDo(files: RepositoryFiles, file: Bytes): Promise<Commit[]> {
  const oids = picksOnList(readBytes(`${files.location.gitDir}/${file}`) ?? "");
  if (!oids) throw new HandOff("option", "a step that is left may merge, or start a program");
  if (oids.length > MAX_COMMITS) throw tooMany();
  return Promise.all(oids.map((oid) => files.revisions.commitOf(oid)));
}

/** The commit whose id a file in the git directory holds, if there is that file. */
export async function commitInFile(files: RepositoryFiles, file: Bytes): Promise<Commit[]> {
  const oid = readBytes(`${files.location.gitDir}/${file}`)?.trimEnd();
  return oid === undefined ? [] : [await files.revisions.commitOf(oid)];
}

function tooMany(): HandOff {
  return new HandOff("git-is-faster", "there are so many commits that Git is quicker alone");
}
