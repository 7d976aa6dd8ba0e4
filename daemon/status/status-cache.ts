import type fs from "node:fs";
import type { RepoPath } from "../../protocol/bytes.ts";
import type { Config } from "../git/config/config.ts";
import type { Derived } from "../git/derived.ts";
import type { InstalledGit } from "../git/installed-git.ts";
import type { Branch } from "../git/refs/branch.ts";
import { followBranch } from "../git/refs/follow-branch.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { isWithin, parentOf, topmostIn } from "../repo-path.ts";
import { StagedCache } from "./staged-cache.ts";
import { type DeclaredSubmodules, followDeclaredSubmodules } from "./submodule-settings.ts";
import type { TrackedListener } from "./tracked-cache.ts";
import { type Caches, WorktreeCaches } from "./worktree-caches.ts";
import { sameFile } from "../git/file-stamp.ts";
import { stat } from "../system/disk.ts";

export type { Caches };

const FEW_REFS_BYTES = 1024 * 1024;
/** Git reads this much of the packed refs in the time that its scan spends on one entry. */
const REF_BYTES_PER_ENTRY = 200;

type LinkListener = Omit<TrackedListener, "attributesChanged">;

/** One repository's status, kept up to date from changed paths. Its user runs one method at a time. */
export class StatusCache {
  readonly files: RepositoryFiles;
  readonly staged: StagedCache;
  readonly declaredSubmodules: Derived<DeclaredSubmodules>;
  /** The caches that answers come from. The audit compares new ones with them. */
  readonly live: WorktreeCaches;
  /** In an update, each is told of the directories below which a verdict on attributes may no longer hold. */
  readonly attributeListeners: ((directory: RepoPath) => void)[];
  /** The submodules that a question has looked into. */
  readonly submodules = new Map<RepoPath, StatusCache>();
  /** The daemon is reading more submodules than one turn has time for. */
  hasColdSubmodules = false;
  readonly #links: LinkListener;
  /** Each hears of every change. */
  readonly #followers: Set<WorktreeCaches>;
  /** Each Git has its own wording. */
  readonly #branches = new WeakMap<InstalledGit, { readonly config: Config; readonly derived: Derived<Branch> }>();
  #packedRefs: fs.Stats | undefined;

  constructor(files: RepositoryFiles, links: LinkListener) {
    this.files = files;
    this.#links = links;
    this.staged = new StagedCache(files);
    this.declaredSubmodules = followDeclaredSubmodules(files);
    this.attributeListeners = [(top) => this.staged.forgetRenames(top)];
    const attributesChanged = (top: RepoPath): void => this.attributeListeners.forEach((listener) => listener(top));
    this.live = new WorktreeCaches(files, { ...links, attributesChanged });
    this.#followers = new Set([this.live]);
  }

  /** `path` is as in the journal. `isIgnored` if it is known to be an ignored file that is not tracked. */
  noteChange(path: RepoPath, isIgnored = false): void {
    const isTree = path.endsWith("/");
    const submodule =
      this.submodules.size > 0 ? topmostIn(this.submodules, parentOf(isTree ? path.slice(0, -1) : path)) : undefined;
    if (submodule !== undefined) this.submodules.get(submodule)!.noteChange(path.slice(submodule.length + 1));
    else if (isTree)
      for (const [at, cache] of this.submodules) if (isWithin(at, path.slice(0, -1))) cache.noteEverything();
    if (!isIgnored) this.staged.noteFile(path);
    for (const follower of this.#followers) {
      // A second opinion is not asked about ignored files.
      if (!isIgnored || submodule !== undefined) follower.noteChange(path);
      else if (follower === this.live) follower.noteIgnored(path);
    }
  }

  noteEverything(): void {
    for (const cache of [...this.#followers, ...this.submodules.values()]) cache.noteEverything();
  }

  /**
   * Brings the tracked and untracked caches up to the last refresh and the noted changes. Unless `decided` is asked
   * for, entries may be left in `tracked.undecided`.
   */
  async update(decided: boolean): Promise<Caches> {
    const caches = await this.live.update();
    this.staged.follow(caches.snapshot.index);
    for (const path of this.submodules.keys()) if (!caches.tracked.gitlinks.has(path)) this.#close(path);
    if (decided) await caches.tracked.decide();
    return caches;
  }

  /** Gives `use` caches that start from nothing, and hear of the same changes as the live ones. */
  async withSecondOpinion<T>(use: (fresh: WorktreeCaches) => Promise<T>): Promise<T> {
    const fresh = new WorktreeCaches(this.files, { ...this.#links, attributesChanged: () => {} });
    this.#followers.add(fresh);
    return use(fresh).finally(() => this.#followers.delete(fresh));
  }

  branch(): Promise<Branch> {
    const { git } = this.files;
    const { config } = this.files.current();
    if (this.#branches.get(git)?.config !== config)
      this.#branches.set(git, { config, derived: followBranch(this.files, config, () => this.#checkPackedRefs()) });
    return this.#branches.get(git)!.derived.get();
  }

  /** Each Git that the daemon starts for the branch may read all of a new list of refs, which Git's status reads once. */
  #checkPackedRefs(): void {
    const stats = stat(`${this.files.location.commonDir}/packed-refs`);
    const isLarge = stats && stats.size > FEW_REFS_BYTES + this.files.current().index.count * REF_BYTES_PER_ENTRY;
    if (isLarge && !(this.#packedRefs && sameFile(this.#packedRefs, stats)))
      this.files.turns.leaveToBackground("many packed refs");
    this.#packedRefs = stats;
  }

  /** Forgets the submodules that were postponed and that a plain status does not look into. */
  closePostponed(): void {
    for (const path of this.files.postponed) this.#close(path);
    for (const submodule of this.submodules.values()) submodule.closePostponed();
  }

  #close(path: RepoPath): void {
    for (const known of [this.submodules, this.files.submodules, this.files.postponed]) known.delete(path);
  }

  /** The cache of the repository that is checked out at a gitlink, if there is one. */
  async submodule(path: RepoPath): Promise<StatusCache | undefined> {
    const files = await this.files.openSubmodule(path);
    if (!files) this.submodules.delete(path);
    else if (this.submodules.get(path)?.files !== files) {
      const links: LinkListener = {
        replaced: (inner, inode) => this.#links.replaced(`${path}/${inner}`, inode),
        linked: (inner) => this.#links.linked(`${path}/${inner}`),
      };
      this.submodules.set(path, new StatusCache(files, links));
    }
    return this.submodules.get(path);
  }
}
