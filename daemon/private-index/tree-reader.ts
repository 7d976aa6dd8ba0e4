import { type Bytes, type RepoPath, splitRecords, toBuffer } from "../../protocol/bytes.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";
import { nameOf, parentOf } from "../repo-path.ts";
import type { Subtrees } from "./open-directories.ts";
import { Recent } from "../system/recent.ts";

/** HEAD's, and a few that it is compared with. */
const MAX_KEPT_TREES = 4;

/** What a narrowed index needs to know of trees. Git reads them, once for each. */
export class TreeReader {
  readonly #files: RepositoryFiles;
  readonly #directories = new Recent<Map<RepoPath, Subtrees>>(MAX_KEPT_TREES);
  readonly #differences = new Recent<readonly RepoPath[]>(MAX_KEPT_TREES);

  constructor(files: RepositoryFiles) {
    this.#files = files;
  }

  /** The subtrees in each of `directories`, which must hold the parent of each. One that `tree` lacks has none. */
  async subtrees(tree: string, directories: readonly RepoPath[]): Promise<ReadonlyMap<RepoPath, Subtrees>> {
    const known = this.#directories.get(tree) ?? this.#directories.set(tree, new Map());
    const wanted = directories.filter((directory) => !known.has(directory)).sort();
    if (wanted.length === 0) return known;
    if (wanted.some((directory) => /\n|\r$/.test(directory)))
      throw new HandOff("output-form", "a directory's name has a line end");
    const { git, location } = this.#files;
    const input = wanted.map((directory) => `${tree}:${directory}\n`).join("");
    const output = await git.output(location, ["cat-file", "--batch"], { input, isOwnWork: true });
    let at = 0;
    for (const directory of wanted) {
      const start = output.indexOf("\n", at) + 1;
      const [, type, size] = /^[\da-f]+ (\w+) (\d+)\n$/.exec(output.slice(at, start)) ?? [];
      at = size === undefined ? start : start + Number(size) + 1;
      const exists = directory === "" || known.get(parentOf(directory))!.has(nameOf(directory));
      if (exists && type !== "tree") throw new HandOff("missing-object", `the tree of '${directory}' is missing`);
      known.set(directory, exists ? parseSubtrees(output.slice(start, at - 1), tree.length / 2) : new Map());
    }
    return known;
  }

  /** The paths at which two trees differ. */
  async differences(first: string, second: string): Promise<readonly RepoPath[]> {
    if (first === second) return [];
    const key = first + second;
    return this.#differences.get(key) ?? this.#differences.set(key, await this.changedBy([first, second]));
  }

  /** The paths at which two revisions differ, or one commit from any of its parents. */
  async changedBy(revisions: readonly Bytes[]): Promise<RepoPath[]> {
    const { git, location } = this.#files;
    const args = "diff-tree -r -z -m --root --name-only --no-commit-id --ignore-submodules=none".split(" ");
    // Git takes an index that does not exist for an empty one, and is spared reading the real one.
    const env = { GIT_INDEX_FILE: "/nonexistent/index" };
    return splitRecords(await git.output(location, [...args, ...revisions, "--"], { env, isOwnWork: true }));
  }
}

/** A tree is a run of `<octal mode> <name>\0<binary id>`. */
function parseSubtrees(content: Bytes, hashLength: number): Subtrees {
  const subtrees = new Map<Bytes, string>();
  for (let at = 0; at < content.length;) {
    const [space, nul] = [content.indexOf(" ", at), content.indexOf("\0", at)];
    if (space < 0 || nul < space) throw new HandOff("missing-object", "a tree is corrupt");
    const end = nul + 1 + hashLength;
    if (/^0*40\d{3}$/.test(content.slice(at, space)))
      subtrees.set(content.slice(space + 1, nul), toBuffer(content.slice(nul + 1, end)).toString("hex"));
    at = end;
  }
  return subtrees;
}
