import { withBlobs } from "../git/blob-needed.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { specialEntriesOf } from "../git/index/special-entries.ts";
import type { InstalledGit } from "../git/installed-git.ts";
import type { Branch } from "../git/refs/branch.ts";
import { RepositoryFiles } from "../git/repository-files.ts";
import { IGNORE_FILE } from "../git/rules/ignore-rules.ts";
import { HandOff } from "../hand-off.ts";
import { doubtfulPaths } from "../private-index/partial-plan.ts";
import { isNamed } from "../repo-path.ts";
import { type Caches, StatusCache } from "../status/status-cache.ts";
import { TrackedCache } from "../status/tracked-cache.ts";
import { Worktree } from "../status/worktree.ts";
import { WorktreeCaches } from "../status/worktree-caches.ts";
import { checkFew, compareWithReal } from "./comparison.ts";
import type { SecondDirectory } from "./second-directory.ts";
import { type Scope, takeStatData } from "./stat-data.ts";

/** Nothing here outlives a question, so no file need be followed. */
const DEAF = { replaced: (): void => {}, linked: (): boolean => false, attributesChanged: (): void => {} };

/** A repository's files with another index in place of the real one, and perhaps another git directory. */
export class OtherFiles extends RepositoryFiles {
  override readonly objects: RepositoryFiles["objects"];

  constructor(real: RepositoryFiles, index: GitIndex, second: SecondDirectory | undefined) {
    super(real.ownGit, second?.location ?? real.location, real);
    this.objects = real.objects;
    this.snapshot = { ...(second?.snapshot ?? real.current()), index };
  }

  /** It cannot be run, since it would read the real index. */
  override get git(): InstalledGit {
    return Object.assign(Object.create(super.git) as InstalledGit, { run: onlyGit, start: onlyGit });
  }

  override latestIndex(): GitIndex {
    return this.current().index;
  }

  override steadily(): never {
    onlyGit();
  }

  override openSubmodule(): never {
    throw new HandOff("submodule", "on another index, submodules are left to Git");
  }
}

/** Caches that are never behind. */
class SettledCaches extends WorktreeCaches {
  readonly #caches: Caches;

  constructor(files: RepositoryFiles, caches: Caches) {
    super(files, DEAF);
    this.#caches = caches;
  }

  override get tracked(): TrackedCache {
    return this.#caches.tracked;
  }

  override get index(): GitIndex {
    return this.#caches.snapshot.index;
  }

  override async update(): Promise<Caches> {
    return this.#caches;
  }
}

/**
 * What the caches would say if another index were the real one, for one question. They are the real ones, except where the
 * two indexes differ. Those paths are looked at on the disk, so it does not matter whether they are watched. It is only
 * right within its scope.
 */
export class OtherCache extends StatusCache {
  override readonly live: SettledCaches;
  readonly #real: StatusCache;

  private constructor(files: OtherFiles, real: StatusCache, caches: Caches) {
    super(files, DEAF);
    this.#real = real;
    this.live = new SettledCaches(files, caches);
  }

  static async of(cache: StatusCache, other: GitIndex, scope: Scope, second?: SecondDirectory): Promise<OtherCache> {
    const caches = await cache.update(false);
    const { index: realIndex } = caches.snapshot;
    for (const each of [realIndex, other]) checkReadsNoIgnoreFile(each);
    const { paths, stale } = compareWithReal(other, realIndex);
    const real = { cache, caches, doubtful: await doubtfulPaths(caches) };
    // A second git directory may lack the objects, which Git writes as it hashes.
    const rehashes = scope.rehashes && !second;
    const { index, left } = await withBlobs(() => takeStatData(other, stale, { ...scope, rehashes }, real));
    const special = [...specialEntriesOf(index).flagged, ...index.racyPositions].map((at) => index.path(at));
    const doubtful = new Set([...paths, ...left, ...real.doubtful, ...special]);
    checkFew(doubtful.size);

    const files = new OtherFiles(cache.files, index, second);
    const snapshot = files.current();
    const worktree = new Worktree(files);
    const tracked = new TrackedCache(files, snapshot, DEAF, doubtful);
    const untracked = caches.untracked.copyFor(files, snapshot, paths, worktree);
    await tracked.update(worktree);
    await untracked.update(worktree);
    return new OtherCache(files, cache, { snapshot, tracked, untracked, worktree });
  }

  /** With the stat data that it has taken from the real one. */
  get index(): GitIndex {
    return this.live.index;
  }

  /** For a command that compares the index with HEAD. */
  async followHead(): Promise<void> {
    const real = this.#real;
    await real.staged.update(await real.branch(), real.files.current().index);
    this.staged.takeOver(real.staged);
  }

  override branch(): Promise<Branch> {
    return this.#real.branch();
  }
}

/** Git takes the index's version of a skipped one that is missing. */
function checkReadsNoIgnoreFile(index: GitIndex): void {
  if (specialEntriesOf(index).flagged.some((at) => index.isSkipWorktree(at) && isNamed(index.path(at), IGNORE_FILE)))
    throw new HandOff("skip-worktree", "an ignore file is marked as skipped");
}

function onlyGit(): never {
  throw new HandOff("content", "only Git can compare these files with another index");
}
