// What the revisions of a writing command mean. A wrong guess would leave out a tree, so any doubt is a hand-off.
import type { Bytes } from "../../../protocol/bytes.ts";
import type { Config } from "../../git/config/config.ts";
import { OWN_WORK } from "../../git/installed-git.ts";
import type { Commit } from "../../git/objects/object-reader.ts";
import type { RepositoryFiles } from "../../git/repository-files.ts";
import { HandOff } from "../../hand-off.ts";
import { readBytes } from "../../system/disk.ts";

/** Beyond this, finding out what the commits touch takes too much of what Git would need for them. */
const MAX_COMMITS = 500;

/** These name an entry of the index, search the commits, make a range, or depend on the time zone. */
const UNUSUAL = /:|\.\.|^[-^]|\^[!@-]|\^\{\/|@\{(?!(u|upstream|push|-?\d{1,4})\})/i;

/** Undefined if `word` names no commit. A lone `-` stands for the last branch. */
export async function findCommit(files: RepositoryFiles, word: Bytes): Promise<Commit | undefined> {
  const name = word === "-" ? "@{-1}" : word;
  if (UNUSUAL.test(name)) throw new HandOff("revision", `the revision '${word.slice(0, 80)}' is left to Git`);
  if (!/@\{[up]/i.test(name)) return files.objects.commit(name);
  // A Git that lives on does not notice that another branch has been checked out.
  const oid = await files.git.output(files.location, ["rev-parse", "--verify", name], OWN_WORK);
  return files.objects.commit(oid.trimEnd());
}

export async function commitOf(files: RepositoryFiles, word: Bytes): Promise<Commit> {
  const commit = await findCommit(files, word);
  if (!commit) throw new HandOff("revision", `'${word.slice(0, 80)}' names no commit`);
  return commit;
}

/** The commits that `word` may stand for as a branch to switch to: as it is, as a local branch, or as a remote's. */
export async function branchesNamed(files: RepositoryFiles, config: Config, word: Bytes): Promise<Commit[]> {
  const name = `refs/heads/${word}`;
  const [plain, local] = await Promise.all([findCommit(files, word), files.objects.commit(name)]);
  const tracking = config.all().flatMap(([key, refspec]) => {
    const [, source, target] = (/^remote\..+\.fetch$/s.test(key) && /^\+?([^:]+):(.+)$/s.exec(refspec ?? "")) || [];
    const [start = "", end] = source?.split("*") ?? [];
    if (end === undefined) return source === name ? [target!] : [];
    const middle = name.slice(start.length, name.length - end.length);
    return name === start + middle + end ? [target!.replace("*", () => middle)] : [];
  });
  const remote = plain ? [] : await Promise.all(tracking.map((ref) => files.objects.commit(ref)));
  return [plain, local, ...remote].filter((commit) => commit !== undefined);
}

/** The trees of some commits and of their parents. */
export async function treesAround(files: RepositoryFiles, commits: readonly Commit[]): Promise<string[]> {
  if (commits.length > MAX_COMMITS) throw tooMany();
  if (commits.some(({ parents }) => parents.length === 0)) throw new HandOff("revision", "a commit has no parent");
  const parents = await Promise.all(commits.flatMap((commit) => commit.parents).map((oid) => commitOf(files, oid)));
  return [...commits, ...parents].map(({ tree }) => tree);
}

/** The commits that `git rev-list` selects. */
export async function commitsIn(files: RepositoryFiles, revisions: readonly Bytes[]): Promise<Commit[]> {
  const args = ["rev-list", `--max-count=${MAX_COMMITS + 1}`, "--end-of-options", ...revisions, "--"];
  const oids = (await files.git.output(files.location, args, OWN_WORK)).match(/\w+/g) ?? [];
  if (oids.length > MAX_COMMITS) throw tooMany();
  return Promise.all(oids.map((oid) => commitOf(files, oid)));
}

/** The commits of a list of things to do, as the sequencer keeps it. Hands off if anything but a plain pick is on it. */
export function commitsToDo(files: RepositoryFiles, file: Bytes): Promise<Commit[]> {
  const lines = (readBytes(`${files.location.gitDir}/${file}`) ?? "").split("\n");
  const oids = lines.flatMap((line) => {
    if (/^(#|noop$|$|d(rop)? |u(pdate-ref)? )/.test(line)) return [];
    const oid = /^(?:p|pick|revert|f|fixup) ([\da-f]{4,})(?: |$)/.exec(line)?.[1];
    if (oid === undefined) throw new HandOff("editor", "a step that is left may start an editor or a program");
    return [oid];
  });
  if (oids.length > MAX_COMMITS) throw tooMany();
  return Promise.all(oids.map((oid) => commitOf(files, oid)));
}

/** The commit whose id a file in the git directory holds, if there is that file. */
export async function commitInFile(files: RepositoryFiles, file: Bytes): Promise<Commit[]> {
  const oid = readBytes(`${files.location.gitDir}/${file}`)?.trimEnd();
  return oid === undefined ? [] : [await commitOf(files, oid)];
}

function tooMany(): HandOff {
  return new HandOff("git-is-faster", "there are so many commits that Git is quicker alone");
}

/** A commit, or a tree by itself. */
export async function treeishOf(files: RepositoryFiles, word: Bytes): Promise<{ readonly tree: string }> {
  const commit = await findCommit(files, word);
  const tree = commit?.tree ?? (await files.objects.read(`${word}^{tree}`))?.oid;
  if (tree === undefined) throw new HandOff("revision", `'${word.slice(0, 80)}' names no tree`);
  return { tree };
}

/** False for what can only be a pathspec: `.`, `../file`, `:/`, `:(magic)…`, or a pattern. */
export function mayBeRevision(word: Bytes): boolean {
  return !/^(\.\.?(\/|$)|\/|:\/?$|:[(!^])/.test(word) && !/^[^:{]*[*?[\\ ][^:{]*$/.test(word);
}
