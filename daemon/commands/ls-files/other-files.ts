import type { RepoPath } from "../../../protocol/bytes.ts";
import { Pathspec } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { childOf, parentOf } from "../../repo-path.ts";
import type { Branches, Leaf } from "../../status/path-tree.ts";
import type { Caches } from "../../status/status-cache.ts";
import { checkSearchStart, listUntracked } from "../../status/untracked-listing.ts";
import type { ListingRequest } from "./listing-options.ts";

type Node = Leaf | Branches | undefined;

/** What `--others` lists, sorted. A directory ends in `/`. */
export async function listOthers(request: ListingRequest, caches: Caches): Promise<readonly RepoPath[]> {
  const { pathspec, has, hidesEmptyDirectories } = request;
  const { untracked, worktree, snapshot } = caches;
  const start = `${pathspec.commonDirectory}/`;
  // Git drops the entries outside this directory, by exact case, before it looks for untracked files.
  if (snapshot.settings.compare.ignoreCase && snapshot.index.spellingsOf(start).some((spelling) => spelling !== start))
    throw new HandOff("ignore-case", "the index spells the directory in another case");
  // Without those entries, it also takes a submodule on the way for a plain directory, and a tracked one for a repository.
  for (let above = pathspec.commonDirectory; above !== ""; above = parentOf(above)) {
    if (snapshot.index.isGitlink(above) || worktree.lstat(`${above}/.git`))
      throw new HandOff("nested-repository", `the pathspecs lie in the repository '${above}'`);
  }
  const collapse = has("directory");
  if (has("exclude-standard") && !has("ignored") && (!collapse || hidesEmptyDirectories))
    return listUntracked(untracked, worktree, { collapse, ignored: "no", pathspec }).untracked;

  if (has("ignored") || !has("exclude-standard")) await untracked.updateIgnored(worktree);
  if (collapse) return new DirectoryLister(request, caches).list();
  const listing = listUntracked(untracked, worktree, { collapse, ignored: "traditional", pathspec });
  // Git passes over a repository that a pathspec only leads into.
  if (listing.ignored.some((path) => path.endsWith("/") && pathspec.treatmentOf(path) !== "whole"))
    throw new HandOff("nested-repository", "a pathspec leads into an ignored repository");
  return has("ignored") ? listing.ignored : [...listing.untracked, ...listing.ignored].sort();
}

/** The forms of `--directory` that status has no equal of, as they show ignored or empty directories. */
class DirectoryLister {
  readonly #request: ListingRequest;
  readonly #caches: Caches;
  readonly #found: RepoPath[] = [];

  constructor(request: ListingRequest, caches: Caches) {
    this.#request = request;
    this.#caches = caches;
  }

  list(): RepoPath[] {
    const { untracked, worktree } = this.#caches;
    const { pathspec, has, hidesEmptyDirectories } = this.#request;
    if (!has("exclude-standard") && hidesEmptyDirectories)
      throw new HandOff("ignored-files", "Git looks into ignored directories");
    checkSearchStart(pathspec, worktree);
    // Git has dropped the entries outside its start by then, takes such a directory for untracked, and fails.
    const above = parentOf(pathspec.commonDirectory);
    if (has("ignored") && above !== "" && untracked.rules.ignores(above, true))
      throw new HandOff("ignored-files", "the pathspecs lie below an ignored directory");
    this.#visitTracked("", [untracked.untracked.root, untracked.ignored.root, untracked.directories.root]);
    // A directory that has replaced a tracked file is not listed.
    return this.#found.filter((path) => !path.endsWith("/") || !untracked.isInIndex(path.slice(0, -1))).sort();
  }

  /** `nodes` are the directory's in the trees of untracked files, ignored paths and untracked directories. */
  #visitTracked(directory: RepoPath, nodes: readonly Node[]): void {
    const { pathspec, has } = this.#request;
    const [wantsPlain, wantsIgnored] = [!has("ignored"), has("ignored") || !has("exclude-standard")];
    for (const [name, children] of childrenOf(nodes)) {
      const path = childOf(directory, name);
      const [plain, ignored] = children;
      if (plain === "file" || ignored === "file") {
        if ((plain ? wantsPlain : wantsIgnored) && pathspec.matches(path)) this.#found.push(path);
      } else if (!pathspec.overlaps(path) || (ignored === "directory" && !wantsIgnored)) continue;
      else if (this.#caches.untracked.holdsTracked(path)) this.#visitTracked(path, children);
      else if (!this.#takesIn(path)) continue;
      else if (wantsPlain || this.#isAllIgnored(path, children)) this.#found.push(`${path}/`);
    }
  }

  /** Whether the pathspec takes in all of a directory. Hands off if it may take in a part. */
  #takesIn(directory: RepoPath): boolean {
    const { isEmpty, includes, excludes } = this.#request.pathspec;
    const path = `${directory}/`;
    const leading = includes.filter((item) => item.mayMatchBelow(path) && !item.match(path));
    if (excludes.length > 0 || leading.length > 0 || includes.some((item) => item.hasWildcards && item.overlaps(path)))
      throw new HandOff("pathspec", `a pathspec may select a part of '${path}'`);
    if (isEmpty || includes.some((item) => item.match(path))) return true;
    // Git lists an ignored directory whose name merely starts as a pathspec does.
    if (this.#request.has("ignored")) throw new HandOff("pathspec", `a pathspec starts like '${path}'`);
    return false;
  }

  /** For `--ignored`. Unless empty directories are hidden, Git also lists what is ignored inside an untracked one. */
  #isAllIgnored(directory: RepoPath, nodes: readonly Node[]): boolean {
    const [plain, ignored] = nodes;
    if (this.#request.hidesEmptyDirectories) return !plain && ignored !== undefined && this.#holdsFile(directory);
    if (typeof ignored !== "object") return ignored !== undefined;
    let isAll = true;
    for (const [name, children] of childrenOf(nodes)) {
      const path = `${directory}/${name}`;
      if (children[1] === "file") this.#found.push(path);
      else if (this.#isAllIgnored(path, children)) this.#found.push(`${path}/`);
      else isAll = false;
    }
    return isAll;
  }

  #holdsFile(directory: RepoPath): boolean {
    const { untracked, worktree } = this.#caches;
    const pathspec = new Pathspec([directory], { worktree: worktree.root, prefix: "", mode: "literal" });
    return listUntracked(untracked, worktree, { collapse: true, ignored: "traditional", pathspec }).ignored.length > 0;
  }
}

function childrenOf(nodes: readonly Node[]): Map<string, Node[]> {
  const branches = nodes.map((node) => (typeof node === "object" ? node : undefined));
  const names = new Set(branches.flatMap((node) => [...(node?.keys() ?? [])]));
  names.delete(".");
  return new Map([...names].map((name) => [name, branches.map((node) => node?.get(name))]));
}
