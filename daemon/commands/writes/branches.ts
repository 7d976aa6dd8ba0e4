// How `checkout`, `switch`, `restore` and `rebase` read a word that may be a branch's name.
import type { Bytes } from "../../../protocol/bytes.ts";
import type { Config } from "../../git/config/config.ts";
import { OWN_WORK } from "../../git/installed-git.ts";
import type { Commit } from "../../git/objects/object-reader.ts";
import { fetchRefspecs, throughRefspec } from "../../git/refs/refspecs.ts";
import type { RepositoryFiles } from "../../git/repository-files.ts";
import { HandOff } from "../../hand-off.ts";

const NO_BRANCH_NAME = /[\0- ~^:?*[\\]|@\{|\.\./;

/** The commits that `word` may stand for: as any revision does, and as a local branch, which outranks a tag here. */
export async function commitsNamed(files: RepositoryFiles, word: Bytes): Promise<Commit[]> {
  const found = await Promise.all([files.revisions.findCommit(word), localBranch(files, word)]);
  return found.filter((commit) => commit !== undefined);
}

/** The remotes' branches of this name, from one of which Git may make a local one. */
export async function guessedBranches({ revisions }: RepositoryFiles, config: Config, word: Bytes): Promise<Commit[]> {
  if (NO_BRANCH_NAME.test(word)) return [];
  const name = `refs/heads/${word}`;
  const refs = fetchRefspecs(config).flatMap(({ source, target }) => throughRefspec(name, source, target) ?? []);
  const found = await Promise.all(refs.map((ref) => revisions.findCommit(ref)));
  return found.filter((commit) => commit !== undefined);
}

/** The tree that `checkout` or `restore` takes files from. */
export async function sourceNamed(files: RepositoryFiles, word: Bytes): Promise<{ readonly tree: string }> {
  const [tree, branch] = await Promise.all([files.revisions.keptTreeOf(word), localBranch(files, word)]);
  if (branch && branch.tree !== tree) throw new HandOff("revision", `'${word.slice(0, 80)}' is ambiguous`);
  return { tree };
}

async function localBranch({ git, location, revisions }: RepositoryFiles, word: Bytes): Promise<Commit | undefined> {
  let name = word === "-" ? "@{-1}" : word;
  if (/^@\{-\d+\}$/.test(name))
    name = (await git.output(location, ["check-ref-format", "--branch", name], OWN_WORK)).slice(0, -1);
  return NO_BRANCH_NAME.test(name) ? undefined : revisions.findCommit(`refs/heads/${name}`);
}
