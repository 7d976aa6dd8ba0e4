import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import type { ConfigEntry } from "../git/config/config.ts";
import { MODE_GITLINK } from "../git/index/git-index.ts";
import { Pathspec, type PathspecItem } from "../git/rules/pathspec.ts";
import { withBlobs } from "../git/blob-needed.ts";
import { readSparseCone } from "../git/rules/sparse-cone.ts";
import { HandOff } from "../hand-off.ts";
import { changedSubmodules } from "../private-index/selection.ts";
import { parentOf, topmostIn, withoutSlash } from "../repo-path.ts";
import { unstagedEntries } from "../status/report-builder.ts";
import type { Caches, StatusCache } from "../status/status-cache.ts";
import { checkSearchStart, listUntracked } from "../status/untracked-listing.ts";

/** Git tries every pathspec on every index entry. Past this many pairs, naming directories is quicker. */
const MAX_PAIRS = 4_000_000;
/** Windows allows a command line 32,767 characters. */
const MAX_ARGUMENT_BYTES = process.platform === "win32" ? 24_000 : 100_000;
const BYTES_PER_ARGUMENT = 24;

export interface AddRequest {
  readonly pathspec: Pathspec;
  readonly trackedOnly: boolean;
  readonly overrides: readonly ConfigEntry[];
}

export interface AddPlan {
  readonly paths: readonly RepoPath[];
  /** The user's pathspecs that Git may have something to say about, such as unmatched or ignored ones. */
  readonly keptItems: readonly Bytes[];
  readonly mode: readonly string[];
}

/** Works out a `git add` of few paths that does all that the user's would. */
export class AddPlanner {
  readonly #cache: StatusCache;
  readonly #caches: Caches;
  readonly #request: AddRequest;
  readonly #inCone: (path: RepoPath) => boolean;

  constructor(cache: StatusCache, caches: Caches, request: AddRequest) {
    this.#cache = cache;
    this.#caches = caches;
    this.#request = request;
    this.#inCone = readSparseCone(cache.files.location, caches.snapshot);
  }

  plan(): Promise<AddPlan> {
    return withBlobs(() => this.#plan());
  }

  async #plan(): Promise<AddPlan> {
    const { untracked: untrackedCache, worktree, snapshot } = this.#caches;
    const { pathspec, trackedOnly } = this.#request;
    await this.#checkNoSubmodule();
    for (const item of [...pathspec.includes, ...pathspec.excludes]) checkNamesNoFile(item, this.#caches);
    const listing = { collapse: false, ignored: "no", pathspec } as const;
    const untracked = trackedOnly ? [] : listUntracked(untrackedCache, worktree, listing).untracked;
    const kept = pathspec.includes.filter(
      (item) => this.#mayBeRefused(item) || !this.#matchesSomething(item, untracked),
    );
    if (
      pathspec.excludes.length > 0 &&
      (kept.length > 0 || pathspec.excludes.some((item) => this.#mayBeRefused(item)))
    ) {
      throw new HandOff("pathspec", "a pathspec with exclusions names something ignored or missing");
    }
    const keptItems = kept.map(({ source }) => source);
    for (const item of trackedOnly ? [] : keptItems) checkSearchStart(new Pathspec([item], pathspec.context), worktree);
    if (!trackedOnly) this.#checkFindsNoMore(keptItems, untracked);
    const tracked = (await this.#trackedPaths()).map((path) => this.#nameable(path));
    // A file that stands where a tracked directory was also names all that the directory held.
    for (const path of untracked) if (snapshot.index.hasEntriesBelow(path)) this.#checkSelectsAllOf(path);
    const paths = this.#fewEnough([...new Set([...tracked, ...untracked.map(withoutSlash)])]);
    // Without new files Git need not walk the work tree at all.
    if (trackedOnly || untracked.length + kept.length === 0) return { paths, keptItems, mode: ["--update"] };

    // Git refuses a named path in an ignored directory, even a tracked one. Force is safe if it can reach nothing else.
    if (!paths.some((path) => this.#namesIgnored(path))) return { paths, keptItems, mode: ["--all"] };
    const reachesMore = (path: RepoPath): boolean =>
      worktree.isDirectory(path) || (!untrackedCache.isInIndex(path) && this.#namesIgnored(path));
    if (kept.length > 0 || paths.some(reachesMore)) {
      throw new HandOff("ignored-files", "a changed file is tracked in an ignored directory");
    }
    return { paths, keptItems, mode: ["--all", "--force"] };
  }

  /** Git passes over a nested repository that any item may lead into, so fewer items can take in more. */
  #checkFindsNoMore(items: readonly Bytes[], untracked: readonly RepoPath[]): void {
    if (items.length === 0) return;
    const pathspec = new Pathspec(items, this.#request.pathspec.context);
    const listing = { collapse: false, ignored: "no", pathspec } as const;
    const found = listUntracked(this.#caches.untracked, this.#caches.worktree, listing).untracked;
    if (found.some((path) => path.endsWith("/") && !untracked.includes(path)))
      throw new HandOff("pathspec", "a pathspec may lead into a nested repository");
  }

  /** What Git says and does about a submodule depends on its version, and on whether a pathspec names it. */
  async #checkNoSubmodule(): Promise<void> {
    const { pathspec, overrides } = this.#request;
    const { index } = this.#caches.snapshot;
    if (!index.hasGitlinks) return;
    const named = [
      pathspec.context.prefix,
      ...[...pathspec.includes, ...pathspec.excludes].map((item) => item.pattern),
    ];
    if (named.some((path) => index.gitlinkAround(withoutSlash(path))))
      throw new HandOff("submodule", "a pathspec or the directory is in a submodule");
    if ((await changedSubmodules(this.#cache, this.#caches, { pathspec, overrides })).length > 0)
      throw new HandOff("submodule", "a submodule has changed");
  }

  async #trackedPaths(): Promise<RepoPath[]> {
    const { pathspec, overrides } = this.#request;
    const { tracked } = this.#caches;
    const query = {
      pathspec,
      overrides,
      untracked: "no",
      ignored: "no",
      renames: undefined,
      ignoreSubmodules: "dirty",
    } as const;
    const paths = (await unstagedEntries(this.#cache, this.#caches, query)).map(({ path }) => path);
    // Git also hashes the unchanged files that it has doubts about, records their times, and may warn of line ends.
    for (const [path, verdict] of tracked.compared) {
      const isInert =
        verdict === "racy" && !tracked.undecided.has(path) && tracked.conversionOf(path).lineEnds === "keep";
      if (!isInert && pathspec.matches(path)) paths.push(path);
    }
    return paths.filter(this.#inCone);
  }

  /** A pathspec for a tracked path that selects nothing that the user's does not. */
  #nameable(path: RepoPath): RepoPath {
    const { worktree, snapshot } = this.#caches;
    const link = this.#linkAbove(path);
    const widens = link !== undefined || (worktree.isDirectory(path) && !snapshot.index.isGitlink(path));
    if (widens) this.#checkSelectsAllOf(link ?? path);
    return link ?? path;
  }

  #checkSelectsAllOf(path: RepoPath): void {
    if (!this.#selectsAllOf(path)) throw new HandOff("changed-kind", `'${path}' has changed its kind`);
  }

  #linkAbove(path: RepoPath): RepoPath | undefined {
    const { worktree } = this.#caches;
    if (worktree.isDirectory(parentOf(path))) return undefined;
    return topmostIn({ has: (above) => worktree.lstat(above)?.isSymbolicLink() ?? false }, parentOf(path));
  }

  #selectsAllOf(path: RepoPath): boolean {
    const { isEmpty, includes, excludes } = this.#request.pathspec;
    return isEmpty || (excludes.length === 0 && includes.some((item) => !item.hasWildcards && item.match(path)));
  }

  /** Replaces paths by their directories, a level at a time, until Git can take them quickly. */
  #fewEnough(paths: readonly RepoPath[]): readonly RepoPath[] {
    const bytes = paths.reduce((sum, path) => sum + path.length + BYTES_PER_ARGUMENT, 0);
    if (bytes <= MAX_ARGUMENT_BYTES && paths.length * this.#caches.snapshot.index.count <= MAX_PAIRS) return paths;
    const depthOf = (path: RepoPath): number => path.split("/").length;
    const deepest = paths.reduce((most, path) => Math.max(most, depthOf(path)), 0);
    const wider = new Set(paths.map((path) => (depthOf(path) === deepest ? parentOf(path) : path)));
    if (
      deepest === 1 ||
      this.#caches.snapshot.settings.sparseCheckout ||
      ![...wider].every((path) => this.#selectsAllOf(path))
    ) {
      throw new HandOff("git-is-faster", "so many paths changed that Git is quicker alone");
    }
    return this.#fewEnough([...wider]);
  }

  #namesIgnored(path: RepoPath): boolean {
    const { untracked, worktree } = this.#caches;
    if (path === "") return false;
    if (path.includes("/") && untracked.rules.ignores(parentOf(path), true)) return true;
    // A file may have taken the place of a directory above.
    const named = topmostIn({ has: (above) => !worktree.isDirectory(above) }, path) ?? path;
    if (named !== path && worktree.lstat(named) && this.#namesIgnored(named)) return true;
    const isDirectory = worktree.isDirectory(path);
    return (isDirectory || !untracked.isTracked(path)) && untracked.rules.ignores(path, isDirectory);
  }

  /** Whether Git may complain about the item itself. */
  #mayBeRefused({ literal, pattern }: PathspecItem): boolean {
    if (this.#linkAbove(pattern) !== undefined) return true;
    return !this.#request.trackedOnly && this.#namesIgnored(withoutSlash(literal));
  }

  #matchesSomething(item: PathspecItem, untracked: readonly RepoPath[]): boolean {
    const { index } = this.#caches.snapshot;
    const [start, end] = index.range(withoutSlash(item.literal));
    for (let at = start; at < end; at++) {
      const path = index.path(at);
      const matches = item.match(path) || (index.mode(at) === MODE_GITLINK && item.pattern === `${path}/`);
      if (matches && !index.isSkipWorktree(at) && this.#inCone(path)) return true;
    }
    return untracked.some((path) => item.match(path));
  }
}

/** Where a command counts its matches, some versions of Git stop expanding a wildcard once it has matched to the letter. */
export function checkNamesNoFile(item: PathspecItem, { snapshot, worktree }: Caches): void {
  if (!item.hasWildcards) return;
  const path = withoutSlash(item.pattern);
  const isNameable = path.split("/").every((name) => name.length <= 255);
  if (snapshot.index.find(path) >= 0 || (isNameable && worktree.lstat(path)))
    throw new HandOff("pathspec", `the pattern '${item.source.slice(0, 80)}' is also a file's name`);
}
