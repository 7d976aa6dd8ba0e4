import type fs from "node:fs";
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { list, lstat } from "../system/disk.ts";
import { precompose } from "../system/precompose.ts";
import type { Turns } from "../system/turns.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";
import { parentOf } from "../repo-path.ts";
import { DiskSpellings } from "./disk-spellings.ts";
import { fullSpeed, type Pace } from "./work-queue.ts";

/** Looks at the work tree as Git does: what lies beyond a symbolic link is not there. Lives for one update. */
export class Worktree {
  readonly root: Bytes;
  readonly spellings: DiskSpellings;
  readonly turns: Turns;
  readonly fullSpeed: Pace;
  readonly #precomposes: boolean;
  readonly #directories = new Map<RepoPath, boolean>([["", true]]);
  /** Of the paths that are no directories, the links and what is below them. */
  readonly #links = new Set<RepoPath>();

  constructor(files: RepositoryFiles) {
    this.root = files.location.worktree;
    this.turns = files.turns;
    this.fullSpeed = fullSpeed(files.gitAtWork);
    this.#precomposes = files.current().settings.precomposeUnicode;
    this.spellings = new DiskSpellings((directory) => this.list(directory));
  }

  absolute(path: RepoPath): Bytes {
    return `${this.root}/${path}`;
  }

  /** The entries of a directory, by the names that Git gives them. */
  list(directory: RepoPath): fs.Dirent[] {
    const entries = list(this.absolute(directory));
    if (this.#precomposes) for (const entry of entries) entry.name = precompose(entry.name);
    return entries;
  }

  lstat(path: RepoPath): fs.Stats | undefined {
    const stats = this.isDirectory(parentOf(path)) ? lstat(this.absolute(path)) : undefined;
    if (process.platform === "win32" && stats?.isSymbolicLink()) throw linkOnWindows(path);
    return stats;
  }

  isDirectory(path: RepoPath): boolean {
    const known = this.#directories.get(path);
    if (known !== undefined) return known;
    const unknown: RepoPath[] = [];
    for (let above = path; !this.#directories.has(above); above = parentOf(above)) unknown.push(above);
    for (const next of unknown.reverse()) {
      const stats = this.lstat(next);
      this.#directories.set(next, stats?.isDirectory() ?? false);
      if (stats?.isSymbolicLink() || (!stats && this.#links.has(parentOf(next)))) this.#links.add(next);
    }
    return this.#directories.get(path)!;
  }

  isBeyondLink(path: RepoPath): boolean {
    const parent = parentOf(path);
    return !this.isDirectory(parent) && this.#links.has(parent);
  }
}

/** Node takes a junction for a link, where Git for Windows walks into it. */
export function linkOnWindows(path: RepoPath): HandOff {
  return new HandOff("symbolic-link", `'${path}' is a link or junction`);
}
