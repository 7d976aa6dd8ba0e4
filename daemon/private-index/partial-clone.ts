import { type RepoPath, splitRecords } from "../../protocol/bytes.ts";
import type { Config } from "../git/config/config.ts";
import { stampOf } from "../git/file-stamp.ts";
import { type GitIndex, MODE_DIRECTORY, MODE_GITLINK } from "../git/index/git-index.ts";
import type { TreeEntry } from "../git/objects/object-reader.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { ATTRIBUTES_FILE } from "../git/rules/attributes.ts";
import { HandOff } from "../hand-off.ts";
import { childOf, parentOf } from "../repo-path.ts";
import { MODULES_FILE } from "../status/submodule-settings.ts";

const MAX_KNOWN_OBJECTS = 50_000;

/** A narrowed Git that misses an object after all must fail, not fetch. Older Gits heed only the second variable. */
export const NO_FETCH = { GIT_NO_LAZY_FETCH: "1", GIT_ALLOW_PROTOCOL: "" } as const;

export function isPartialClone(config: Config): boolean {
  return config
    .keys()
    .some((key) => /^(extensions\.partialclone|remote\..*\.(promisor|partialclonefilter))$/s.test(key));
}

export function mayFetch(): HandOff {
  return new HandOff("missing-object", "Git may have to fetch an object for this partial clone");
}

/** A command that must wait for the network gains nothing from a private index. */
export async function checkBlobsAreHere(
  { git, location }: RepositoryFiles,
  versions: readonly (TreeEntry | undefined)[],
): Promise<void> {
  const ids = versions.flatMap((each) =>
    each && each.mode !== MODE_GITLINK && each.mode !== MODE_DIRECTORY ? [`${each.oid}\n`] : [],
  );
  if (ids.length === 0) return;
  // For a missing object, cat-file would go through every object that a remote has promised.
  const args = ["rev-list", "--objects", "--missing=print", "--stdin"];
  const { status, stdout } = await git.run(location, args, { input: ids.join("") });
  if (status !== 0 || stdout.includes("?")) throw mayFetch();
}

/**
 * Git fetches what a partial clone lacks. The fetch, its hooks and the `gc` that follows would all take the narrowed
 * index for the real one, and `gc` would prune what only the real one refers to.
 */
export class LocalObjects {
  readonly #files: RepositoryFiles;
  /** Ids, and names of the form `<tree>:<path>`, that need no fetch. */
  readonly #known = new Set<string>();
  #packs = "";

  constructor(files: RepositoryFiles) {
    this.#files = files;
  }

  /** Hands off unless every version of `paths` in the index, and of `against.paths` in the tree, is here. */
  async check(
    index: GitIndex,
    paths: readonly RepoPath[],
    against: { readonly tree: string; readonly paths: readonly RepoPath[] } | undefined,
  ): Promise<void> {
    // A repack with a filter takes objects away again.
    const packs = stampOf([`${this.#files.location.commonDir}/objects/pack`]);
    if (packs !== this.#packs || this.#known.size > MAX_KNOWN_OBJECTS) this.#known.clear();
    this.#packs = packs;
    await Promise.all([this.#checkEntries(index, paths), against && this.#checkTree(against.tree, against.paths)]);
  }

  async #checkEntries(index: GitIndex, paths: readonly RepoPath[]): Promise<void> {
    const ids = new Set<string>();
    for (const path of withRuleFiles(paths)) {
      for (let at = index.find(path); at >= 0 && at < index.count && index.path(at) === path; at++) {
        // The submodule's Git would inherit `NO_FETCH`.
        if (index.mode(at) === MODE_GITLINK) throw mayFetch();
        if (!index.isIntentToAdd(at) && !this.#known.has(index.oid(at))) ids.add(index.oid(at));
      }
    }
    if (ids.size === 0) return;
    const input = `${[...ids].join("\n")}\n`;
    const { status, stdout } = await this.#files.git.run(this.#files.location, ["cat-file", "--batch-check"], {
      input,
    });
    if (status !== 0 || !/^(\w+ blob \d+\n)+$/.test(stdout)) throw mayFetch();
    for (const id of ids) this.#known.add(id);
  }

  async #checkTree(tree: string, paths: readonly RepoPath[]): Promise<void> {
    const unknown = paths.filter((path) => !this.#known.has(`${tree}:${path}`));
    if (unknown.length === 0) return;
    // Only a blob that is here has a size.
    const args = ["--literal-pathspecs", "ls-tree", "-r", "-z", "--long", tree, "--", ...unknown];
    const { status, stdout } = await this.#files.git.run(this.#files.location, args);
    if (status !== 0 || !splitRecords(stdout).every((line) => /^\d+ blob \w+ +\d+\t/.test(line))) throw mayFetch();
    for (const path of unknown) this.#known.add(`${tree}:${path}`);
  }
}

/** Git reads these from the index where the work tree lacks them. */
function withRuleFiles(paths: readonly RepoPath[]): Set<RepoPath> {
  const all = new Set([...paths, MODULES_FILE]);
  for (const path of paths) {
    for (let below = path; below !== ""; below = parentOf(below)) all.add(childOf(parentOf(below), ATTRIBUTES_FILE));
  }
  return all;
}
