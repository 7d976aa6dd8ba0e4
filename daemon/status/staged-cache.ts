import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { orElse } from "../diagnostics/faults.ts";
import { stampOf } from "../git/file-stamp.ts";
import type { Branch } from "../git/refs/branch.ts";
import { type GitIndex, MODE_GITLINK, MODE_TYPE } from "../git/index/git-index.ts";
import { indexChanges } from "../git/index/index-diff.ts";
import { recordedTree } from "../git/index/index-extensions.ts";
import { gitComplained, OWN_WORK, type RunOptions } from "../git/installed-git.ts";
import { EMPTY_TREES } from "../git/objects/empty-trees.ts";
import { compareTrees } from "../git/objects/tree-differences.ts";
import { checkComparesAsFull } from "../git/outside-cone.ts";
import type { Pathspec } from "../git/rules/pathspec.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";
import { isWithin } from "../repo-path.ts";
import {
  type Difference,
  mayHaveRenames,
  parseRawDiff,
  RAW_OPTIONS,
  renameArguments,
  type RenameOptions,
  type Version,
} from "./raw-diff.ts";
import { RenameSearches } from "./rename-searches.ts";

const MAX_ATTEMPTS = 3;

export interface StagedOptions {
  readonly pathspec: Pathspec;
  readonly renames: RenameOptions | undefined;
  readonly ignoreGitlinks: boolean;
}

/** The differences between HEAD and the index. Git compares them when HEAD moves; a new index costs no process. */
export class StagedCache {
  readonly #files: RepositoryFiles;
  readonly #differences = new Map<RepoPath, Difference>();
  readonly #searches: RenameSearches;
  #basis: { readonly tree: string; index: GitIndex } | undefined;

  constructor(files: RepositoryFiles) {
    this.#files = files;
    this.#searches = new RenameSearches(files.location.worktree, files.turns);
  }

  /** How many paths differ, as of the last update. */
  get count(): number {
    return this.#differences.size;
  }

  /** Starts from what `other` knows, which must be up to date. */
  takeOver(other: StagedCache): void {
    this.#basis = other.#basis && { ...other.#basis };
    for (const [path, difference] of other.#differences) this.#differences.set(path, difference);
  }

  /** Returns HEAD's tree, which before the first commit is the empty one. */
  async update(branch: Pick<Branch, "tree">, index: GitIndex): Promise<string> {
    const tree = branch.tree ?? EMPTY_TREES[index.hashLength]!;
    if (this.#basis && this.#basis.tree !== tree && this.#files.objects.isRunning && !index.isSparse)
      await this.#followHead(tree, index);
    if (this.#basis?.tree !== tree || !this.follow(index)) await this.#compare(tree, index);
    return tree;
  }

  /** With the unmerged ones. */
  get paths(): Iterable<RepoPath> {
    return this.#differences.keys();
  }

  /** Moves to another tree by what differs between the two, which spares Git reading the index. Failing leaves it as it is. */
  async #followHead(tree: string, index: GitIndex): Promise<void> {
    const basis = this.#basis!;
    this.#files.objects.renewIfStale();
    if (recordedTree(index) === tree || !this.follow(index)) return;
    const moved = await compareTrees(this.#files.objects, [basis.tree, tree], index.count).catch(orElse(undefined));
    // Whoever moved HEAD may have written the index too, and the old one would seem to undo that commit.
    if (!moved || this.#basis !== basis || this.#files.latestIndex(index) !== index) return;
    for (const [path, [, before]] of moved.files) this.#record(path, before, index);
    this.forgetRenames();
    this.#basis = { tree, index };
  }

  /** `before` is what HEAD has at `path`. */
  #record(path: RepoPath, before: Version | undefined, index: GitIndex): void {
    const [after, at] = [versionIn(index, path), index.find(path)];
    const status = at >= 0 && index.stage(at) > 0 ? "U" : statusOf(before, after);
    if (status) this.#differences.set(path, { status, path, before, after });
    else this.#differences.delete(path);
  }

  async #compare(tree: string, index: GitIndex): Promise<void> {
    this.#basis = undefined;
    const args = ["diff-index", "--cached", "--ignore-submodules=none", ...RAW_OPTIONS, tree, "--"];
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const stamp = stampOf([`${this.#files.location.gitDir}/index`]);
      const compared = this.#files.latestIndex(index);
      // After a commit or checkout the index itself says that it holds HEAD's tree.
      const isHeads = recordedTree(compared) === tree;
      const differences = isHeads ? [] : await this.#diff(args);
      if (!isHeads && stamp !== stampOf([`${this.#files.location.gitDir}/index`])) continue;
      this.#differences.clear();
      for (const difference of differences) this.#differences.set(difference.path, difference);
      this.forgetRenames();
      this.#basis = { tree, index: compared };
      // Whoever moved HEAD has written the index too, and the old one would seem to undo that commit.
      if (compared !== index && changedPaths(index, compared).size > 0) break;
      if (this.follow(index)) return;
    }
    throw new HandOff("keeps-changing", "the index keeps changing");
  }

  /** Moves to another version of the index without Git, if that is possible. */
  follow(index: GitIndex): boolean {
    const basis = this.#basis;
    if (!basis || basis.index === index) return basis !== undefined;
    const paths = basis.index.hashLength === index.hashLength ? [...changedPaths(basis.index, index)] : undefined;
    // A sparse directory hides which files it stands for.
    if (!paths || paths.some((path) => path.endsWith("/"))) {
      this.#basis = undefined;
      return false;
    }
    for (const path of paths) {
      // Where nothing was staged, HEAD has what the old index had.
      const known = this.#differences.get(path);
      this.#record(path, known ? known.before : versionIn(basis.index, path), index);
    }
    if (paths.length > 0) this.forgetRenames();
    for (const path of indexChanges(basis.index, index).paths) this.noteFile(path);
    basis.index = index;
    return true;
  }

  /** How alike two files are depends on whether attributes and config make them binary. */
  forgetRenames(below: RepoPath = ""): void {
    if (this.#searches.isEmpty) return;
    if (below === "" || [...this.#differences.keys()].some((path) => isWithin(path, below))) this.#searches.clear();
  }

  noteFile(path: RepoPath): void {
    if (!this.#searches.isEmpty) this.#searches.notePath(path);
  }

  isStaged(path: RepoPath): boolean {
    return this.#differences.has(path);
  }

  /** Unmerged paths are left out. */
  async list({ pathspec, renames, ignoreGitlinks }: StagedOptions): Promise<Difference[]> {
    checkComparesAsFull(this.#files, { paths: this.paths, pathspec });
    const isGitlink = (side: Version | undefined): boolean => side?.mode === MODE_GITLINK;
    const plain = [...this.#differences.values()].filter(({ status, path, before, after }) => {
      if (status === "U" || (ignoreGitlinks && isGitlink(before ?? after) && isGitlink(after ?? before))) return false;
      return pathspec.matches(path, isGitlink(before) || isGitlink(after));
    });
    if (
      !renames ||
      !mayHaveRenames(
        plain.map(({ status }) => status),
        renames,
      )
    )
      return plain;

    const { tree, index } = this.#basis!;
    const command = ["diff-index", "--cached", `--ignore-submodules=${ignoreGitlinks ? "all" : "none"}`, tree];
    const args = renameArguments(command, renames, pathspec);
    return this.#searches.get([this.#files.git.identity, ...args].join("\0"), plain, index, async () => {
      const found = await this.#files.steadily({ ...this.#files.current(), index }, () => this.#diff(args, OWN_WORK));
      return found.filter(({ status }) => status !== "U");
    });
  }

  /** Git's advice on the rename limit goes to stderr here, but status does not give it. */
  async #diff(args: readonly Bytes[], options?: RunOptions): Promise<Difference[]> {
    const { status, stdout, stderr } = await this.#files.git.run(this.#files.location, args, options);
    const complaints = stderr.replace(/^warning: .*(rename detection|too many files|renameLimit).*\n/gm, "");
    if (status !== 0 || complaints !== "") throw gitComplained(stderr);
    return parseRawDiff(stdout);
  }
}

/** The paths for which a commit would record something else. Refreshed times do not count. */
function changedPaths(old: GitIndex, next: GitIndex): Set<RepoPath> {
  const paths = new Set<RepoPath>();
  for (const [i, j] of indexChanges(old, next).pairs) {
    const same = i >= 0 && j >= 0 && old.oid(i) === next.oid(j) && old.mode(i) === next.mode(j);
    if (!same || old.isIntentToAdd(i) !== next.isIntentToAdd(j)) paths.add(j >= 0 ? next.path(j) : old.path(i));
  }
  return paths;
}

function versionIn(index: GitIndex, path: RepoPath): Version | undefined {
  const at = index.find(path);
  return at < 0 || index.stage(at) > 0 || index.isIntentToAdd(at)
    ? undefined
    : { mode: index.mode(at), oid: index.oid(at) };
}

/** The letter for a change from one version to another. Undefined if they are the same. */
export function statusOf(before: Version | undefined, after: Version | undefined): string | undefined {
  if (!before || !after) return before ? "D" : after && "A";
  if ((before.mode ^ after.mode) & MODE_TYPE) return "T";
  return before.mode !== after.mode || before.oid !== after.oid ? "M" : undefined;
}
