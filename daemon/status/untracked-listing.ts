import type { RepoPath } from "../../protocol/bytes.ts";
import { repositoryAt } from "../../protocol/place/repository.ts";
import type { Pathspec } from "../git/rules/pathspec.ts";
import type { Branches } from "./path-tree.ts";
import { isFileOrLink, type UntrackedCache } from "./untracked-cache.ts";
import type { Worktree } from "./worktree.ts";
import { HandOff } from "../hand-off.ts";

/** Ignored trees are not cached. Past this many entries, Git lists them faster, and the daemon stays responsive. */
const MAX_UNCACHED_ENTRIES = 20_000;

export interface ListingOptions {
  /** Whether a directory with no tracked file is one entry (`-unormal`) or its files are listed (`-uall`). */
  readonly collapse: boolean;
  readonly ignored: "no" | "traditional" | "matching";
  readonly pathspec: Pathspec;
}

/** Sorted. Directories end in `/`. */
export interface Listing {
  readonly untracked: readonly RepoPath[];
  readonly ignored: readonly RepoPath[];
}

/** Git warns if the directory that it starts from is missing below one that is there, and follows links on the way. */
export function checkSearchStart({ commonDirectory }: Pathspec, worktree: Worktree): void {
  if (worktree.isDirectory(commonDirectory)) return;
  const top = worktree.lstat(commonDirectory.split("/", 1)[0]!);
  if (top && !top.isFile())
    throw new HandOff("pathspec", `the pathspecs lie in '${commonDirectory}', which is not a directory`);
}

/** For each cache, its plain listings of the current version, by `collapse`. */
const kept = new WeakMap<UntrackedCache, { readonly version: number; readonly listings: Map<boolean, Listing> }>();

/** Turns the untracked cache into the entries that a command shows. */
export function listUntracked(cache: UntrackedCache, worktree: Worktree, options: ListingOptions): Listing {
  const make = (): Listing => new UntrackedLister(cache, worktree, options).list();
  if (options.ignored !== "no" || !options.pathspec.isEmpty) return make();
  if (kept.get(cache)?.version !== cache.version) kept.set(cache, { version: cache.version, listings: new Map() });
  const { listings } = kept.get(cache)!;
  if (!listings.has(options.collapse)) listings.set(options.collapse, make());
  return listings.get(options.collapse)!;
}

class UntrackedLister {
  readonly #cache: UntrackedCache;
  readonly #options: ListingOptions;
  readonly #worktree: Worktree;
  readonly #untracked: RepoPath[] = [];
  readonly #ignored: RepoPath[] = [];
  /** Stands in for the call stack, which a deep tree would overflow. */
  readonly #steps: (() => void)[] = [];
  #uncachedEntries = 0;

  constructor(cache: UntrackedCache, worktree: Worktree, options: ListingOptions) {
    this.#cache = cache;
    this.#worktree = worktree;
    this.#options = options;
  }

  list(): Listing {
    checkSearchStart(this.#options.pathspec, this.#worktree);
    for (const { ignoresCase, anchor } of this.#options.pathspec.includes) {
      // Git's walk may stop short of such a directory.
      if (ignoresCase && anchor !== "" && !this.#cache.holdsTracked(anchor.slice(0, -1)))
        throw new HandOff("pathspec", "an icase pathspec starts in an untracked directory");
    }
    const ignored = this.#options.ignored === "no" ? undefined : this.#cache.ignored.root;
    this.#visit("", this.#cache.untracked.root, ignored);
    while (this.#steps.length > 0) this.#steps.pop()!();
    // A directory that has replaced a tracked file shows as that file's deletion alone.
    const isShown = (path: RepoPath): boolean => !path.endsWith("/") || !this.#cache.isInIndex(path.slice(0, -1));
    return { untracked: this.#untracked.filter(isShown).sort(), ignored: this.#ignored.filter(isShown).sort() };
  }

  /** `prefix` is `""` or ends in `/`. */
  #visit(prefix: RepoPath, untracked: Branches | undefined, ignored: Branches | undefined): void {
    const { pathspec } = this.#options;
    for (const [name, node] of untracked ?? []) {
      this.#worktree.turns.checkpoint();
      const path = prefix + name;
      if (node === "file") {
        if (pathspec.matches(path)) this.#untracked.push(path);
      } else if (typeof node === "object") {
        const twin = ignored?.get(name);
        this.#steps.push(() => this.#visitDirectory(path, node, typeof twin === "object" ? twin : undefined));
      } else if (pathspec.treatmentOf(`${path}/`) === "whole") this.#untracked.push(`${path}/`);
    }
    for (const [name, node] of ignored ?? []) {
      this.#worktree.turns.checkpoint();
      const path = prefix + name;
      if (node === "file") {
        if (pathspec.matches(path)) this.#ignored.push(path);
      } else if (typeof node !== "object") this.#visitIgnoredDirectory(path);
      else if (!untracked?.has(name)) this.#steps.push(() => this.#visitDirectory(path, undefined, node));
    }
  }

  #visitDirectory(path: RepoPath, untracked: Branches | undefined, ignored: Branches | undefined): void {
    const { pathspec, collapse } = this.#options;
    const prefix = `${path}/`;
    if (!pathspec.overlaps(path)) return;
    if (this.#cache.holdsTracked(path)) return this.#visit(prefix, untracked, ignored);
    const treatment = pathspec.treatmentOf(prefix);
    if (treatment === "none") return;
    if (treatment === "contents" || !collapse) return this.#visit(prefix, untracked, ignored);
    // Every node has a leaf below it, so with nothing to filter there is no need to look.
    if (untracked && !ignored && pathspec.isEmpty) return void this.#untracked.push(prefix);

    const [untrackedBefore, ignoredBefore] = [this.#untracked.length, this.#ignored.length];
    this.#steps.push(() => {
      if (this.#untracked.length > untrackedBefore) {
        this.#untracked.length = untrackedBefore;
        this.#untracked.push(prefix);
      } else if (this.#ignored.length > ignoredBefore && this.#options.ignored === "traditional") {
        this.#ignored.length = ignoredBefore;
        this.#ignored.push(prefix);
      }
    });
    this.#visit(prefix, untracked, ignored);
  }

  #visitIgnoredDirectory(path: RepoPath): void {
    const { pathspec, collapse, ignored } = this.#options;
    if (!pathspec.overlaps(path)) return;
    if (ignored === "matching") return void this.#ignored.push(`${path}/`);
    for (const inside of this.#walk(path)) {
      this.#ignored.push(collapse ? `${path}/` : inside);
      if (collapse) return;
    }
  }

  /** The files and repositories at or below an ignored directory, from disk. */
  *#walk(top: RepoPath): Generator<RepoPath> {
    const { pathspec } = this.#options;
    for (const queue = [top]; queue.length > 0;) {
      const directory = queue.pop()!;
      const entries = this.#worktree.list(directory);
      if ((this.#uncachedEntries += entries.length) > MAX_UNCACHED_ENTRIES)
        throw new HandOff("git-is-faster", "too many ignored files to list");
      if (entries.some(({ name }) => name === ".git") && repositoryAt(this.#worktree.absolute(directory))) {
        yield `${directory}/`;
        continue;
      }
      for (const entry of entries) {
        this.#worktree.turns.checkpoint();
        const path = `${directory}/${entry.name}`;
        if (this.#cache.isGitName(entry.name) || !pathspec.overlaps(path)) continue;
        if (entry.isDirectory()) queue.push(path);
        else if (isFileOrLink(entry) && pathspec.matches(path)) yield path;
      }
    }
  }
}
