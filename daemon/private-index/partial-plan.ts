import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { withBlobs } from "../git/blob-needed.ts";
import type { Config } from "../git/config/config.ts";
import { FIELD, type GitIndex, MODE_GITLINK } from "../git/index/git-index.ts";
import { specialEntriesOf } from "../git/index/special-entries.ts";
import { ignoreFilesAbove } from "../git/rules/ignore-rules.ts";
import type { Pathspec, PathspecItem } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import { Budget } from "./budget.ts";
import { checkWorthwhile, rangesOf, rangesOfItem } from "./entry-ranges.ts";
import type { OpenDirectories } from "./open-directories.ts";
import { parentOf, withoutSlash } from "../repo-path.ts";
import type { Caches } from "../status/status-cache.ts";
import { MODULES_FILE } from "../status/submodule-settings.ts";
import type { PlanSources, WritePlan } from "./plan.ts";
import { partialIndex } from "./private-entries.ts";
import { checkNoneSkippedFor, checkPathspecInCone, withoutFolded } from "./users-cone.ts";

/**
 * The tracked paths that Git has to judge for itself: those that are not as their entries say, submodules, and those
 * that the user has told Git not to look at, of which the daemon knows nothing.
 */
export function doubtfulPaths(caches: Caches): Promise<RepoPath[]> {
  const { index } = caches.snapshot;
  const flagged = specialEntriesOf(index).notable.filter((at) => !index.isPlain(at) && !index.isSkipWorktree(at));
  return withBlobs(() => [
    ...[...caches.tracked.outcomes.keys()].filter((path) => !isSurelyClean(path, caches)),
    ...flagged.map((at) => index.path(at)),
  ]);
}

/**
 * Whether an entry that is as new as the index is known to match its file, and too old for a later edit to have the same
 * time. The new index may then end its raciness without Git having seen it.
 */
function isSurelyClean(path: RepoPath, { tracked, snapshot: { index } }: Caches): boolean {
  const { compared, change, undecided, stamp } = tracked.outcomes.get(path)!;
  if (compared !== "racy" || change || undecided || stamp !== undefined) return false;
  const isOld = index.field(tracked.positionOf(path), FIELD.mtime) + 2 < Date.now() / 1000;
  return isOld && tracked.conversionOf(path).lineEnds === "keep";
}

/** Chooses the entries of a partial index. */
export class PartialPlan {
  readonly caches: Caches;
  readonly #index: GitIndex;
  readonly #budget: Budget;
  readonly #doubtful: readonly RepoPath[];
  readonly #positions = new Set<number>();
  readonly #files = new Set<RepoPath>();
  readonly #ways = new Set([""]);

  private constructor(caches: Caches, doubtful: readonly RepoPath[], config: Config) {
    this.#budget = new Budget(caches.snapshot.index, config);
    this.caches = caches;
    this.#doubtful = doubtful;
    const index = (this.#index = caches.snapshot.index);
    // Git may read these from the index.
    for (const at of specialEntriesOf(index).attributeFiles) this.#positions.add(at);
    for (const path of [MODULES_FILE, ...ignoreFilesAbove("")]) this.#keepStages(path);
    // Git takes a short cut for a new entry that sorts last. In some versions before 2.45.1, that overlooks a file in its way.
    if (index.count > 0) this.#keepStages(index.path(index.count - 1));
    // Before it writes an index, Git looks at every entry that is as new as the old one.
    for (const path of doubtful) if (index.field(index.find(path), FIELD.mtime) >= index.timestamp) this.keep(path);
  }

  static async begin({ cache, config }: PlanSources): Promise<PartialPlan> {
    const caches = await cache.update(false);
    return new PartialPlan(caches, await doubtfulPaths(caches), config);
  }

  /** The entries at `path`, and those on the way to it. */
  keep(path: RepoPath): void {
    this.#files.add(path);
    this.#keepStages(path);
    this.#keepWayTo(parentOf(path));
  }

  /** The entries at `path` and below it. */
  keepTree(path: RepoPath): void {
    this.keep(path);
    this.#keepRange(this.#index.range(`${path}/`));
  }

  /** For a command that acts on entries whether or not their files have changed. */
  keepAll(pathspec: Pathspec): void {
    for (const range of rangesOf(this.#index, pathspec)) this.#keepRange(range);
    this.#keepWaysOf(pathspec);
  }

  /** As `keepAll`, for a command that adds no entry, and so has no use for those that a wildcard does not match. */
  keepMatching(pathspec: Pathspec): void {
    const index = this.#index;
    for (const [start, end] of rangesOf(index, pathspec)) {
      for (let at = start; at < end; at++) {
        const path = index.path(at);
        if (pathspec.matches(path, index.mode(at) === MODE_GITLINK)) this.keep(path);
        this.#budget.checkRoomFor(this.#positions.size);
      }
    }
    this.#keepWaysOf(pathspec);
    // Git counts an excluded entry as a match too.
    for (const item of pathspec.excludes.length > 0 ? [...pathspec.includes, ...pathspec.excludes] : [])
      this.keepMatchOf(item, pathspec);
  }

  mayActOn(pathspec: Pathspec): boolean {
    return this.#doubtful.some((path) => pathspec.overlaps(path));
  }

  /** For a command that passes over unchanged files. Returns the paths that it may act on. */
  keepDoubtful(pathspec: Pathspec): RepoPath[] {
    const index = this.#index;
    // In a sparse checkout, none of these is on disk.
    const flagged = this.caches.snapshot.settings.sparseCheckout ? [] : specialEntriesOf(index).flagged;
    const skipped = flagged.filter((at) => index.isSkipWorktree(at));
    const paths = [...this.#doubtful, ...skipped.map((at) => index.path(at))].filter((path) => pathspec.overlaps(path));
    this.#budget.checkRoomFor(paths.length);
    for (const path of paths) this.keep(path);
    this.#keepWaysOf(pathspec);
    // Git complains of a pathspec that matches nothing.
    for (const item of [...pathspec.includes, ...pathspec.excludes]) this.keepMatchOf(item, pathspec);
    return paths;
  }

  /** The first plain entry that `item` matches, and the first that is not excluded. Returns the path of the latter. */
  keepMatchOf(item: PathspecItem, pathspec: Pathspec): RepoPath | undefined {
    const index = this.#index;
    let [tried, isMatched] = [0, false];
    for (const [start, end] of rangesOfItem(index, item)) {
      for (let at = start; at < end; at++) {
        checkWorthwhile(++tried, index);
        const path = index.path(at);
        if (!item.match(path) || !index.isPlain(at)) continue;
        const counts = item.excludes || pathspec.matches(path);
        if (!isMatched || counts) this.keep(path);
        if (counts) return path;
        isMatched = true;
      }
    }
    checkNoneSkippedFor(item, this.caches);
    return undefined;
  }

  /** For a command that searches these directories for untracked files. */
  keepOpen(opened: OpenDirectories): void {
    for (const at of opened.positions()) this.#positions.add(at);
  }

  /** `untracked` are further files that Git may read. */
  finish(
    extras: { args?: Bytes[]; hidden?: Bytes; untracked?: readonly RepoPath[]; writesFiles?: boolean } = {},
  ): WritePlan {
    const { caches } = this;
    this.#budget.checkRoomFor(this.#positions.size);
    const files = [...this.#files, ...(extras.untracked ?? [])];
    const content = partialIndex(this.#index, withoutFolded(this.#index, this.#positions));
    return {
      caches,
      content,
      args: extras.args,
      hidden: extras.hidden,
      files,
      rewrites: extras.writesFiles ? files : [],
      lastWrite: "any",
      changesOnlyIndex: !extras.writesFiles,
    };
  }

  /** Git moves or absorbs a submodule's repository, and runs commands in it. */
  refuseSubmodulesIn(pathspec: Pathspec): void {
    const index = this.#index;
    if (!index.hasGitlinks) return;
    const found = [...this.#files].find((path) => index.isGitlink(path) && pathspec.matches(path, true));
    if (found !== undefined) throw new HandOff("submodule", `'${found}' is a submodule`);
  }

  #keepStages(path: RepoPath): void {
    const [start, end] = this.#index.stagesOf(path);
    for (let at = start; at < end; at++) this.#positions.add(at);
  }

  #keepRange([start, end]: readonly [number, number]): void {
    this.#budget.checkRoomFor(this.#positions.size + end - start);
    for (let at = start; at < end; at++) {
      this.#positions.add(at);
      this.#files.add(this.#index.path(at));
    }
  }

  #keepWaysOf(pathspec: Pathspec): void {
    checkPathspecInCone(pathspec, this.caches);
    for (const { literal } of [...pathspec.includes, ...pathspec.excludes]) {
      this.#keepStages(withoutSlash(literal));
      this.#keepWayTo(parentOf(literal));
    }
  }

  /** For each directory: a file that it has replaced, an entry that shows it to be tracked, and its ignore file. */
  #keepWayTo(directory: RepoPath): void {
    for (let above = directory; !this.#ways.has(above); above = parentOf(above)) {
      this.#ways.add(above);
      const [first, end] = this.#index.range(`${above}/`);
      for (const path of [above, ...ignoreFilesAbove(`${above}/`), ...(first < end ? [this.#index.path(first)] : [])])
        this.#keepStages(path);
    }
  }
}
