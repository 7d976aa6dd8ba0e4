import type { RepoPath } from "../../protocol/bytes.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { lstat } from "../system/disk.ts";
import { FIELD, type GitIndex, MODE_DIRECTORY, MODE_TYPE } from "../git/index/git-index.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { topmostIn } from "../repo-path.ts";
import { STATX, Statx } from "../system/statx.ts";

const MAX_SHARED_NAMES = 10_000;

/** A write raises an event only for the name that it went through. This finds the file's other tracked names. */
export class HardLinks {
  readonly #files: RepositoryFiles;
  /** The inodes of tracked files that no longer have the one in the index. Like Git's, they are cut to 32 bits. */
  readonly #replaced = new Map<RepoPath, number>();
  /** Names that were seen to share a tracked file. Once one is gone, nothing else tells which file it was. */
  readonly #shared = new Map<RepoPath, number>();
  readonly #prunedFor = new WeakSet<GitIndex>();
  readonly #statx: Statx;

  readonly #follow: (path: RepoPath) => void;

  constructor(files: RepositoryFiles, follow: (path: RepoPath) => void) {
    this.#follow = follow;
    this.#files = files;
    this.#statx = new Statx(files.location.worktree);
  }

  noteReplaced(path: RepoPath, inode: number): void {
    this.#replaced.set(path, inode >>> 0);
  }

  /** The rule files that were found to have other names since the last call. */
  takeLinkedRuleFiles(files = this.#files): RepoPath[] {
    const paths = [...files.linkedRuleFiles];
    files.linkedRuleFiles.clear();
    for (const [at, inner] of files.submodules)
      for (const path of this.takeLinkedRuleFiles(inner)) paths.push(`${at}/${path}`);
    return paths;
  }

  /** The tracked paths and rule files that may have changed along with `changed`. */
  aliasesOf(changed: readonly RepoPath[]): RepoPath[] {
    this.#prune();
    const suspects = new Set<number>();
    const linked = new Map<RepoPath, number>();
    for (const path of changed) {
      if (path.endsWith("/")) continue;
      const file = this.#fileAt(path);
      const now = file?.inode;
      if (file && file.links > 1) linked.set(path, file.inode);
      const shared = this.#shared.get(path);
      if (shared !== undefined && this.#shared.delete(path)) suspects.add(shared);
      const indexed = this.#indexedInode(path);
      if (indexed === undefined) continue;
      // A name that is gone or replaced may have been written through just before.
      const before = this.#replaced.get(path) ?? indexed;
      if (before !== now) suspects.add(before);
      if (now !== indexed) this.#replaced.set(path, now ?? 0);
      else this.#replaced.delete(path);
    }
    for (const inode of linked.values()) suspects.add(inode);
    // An index entry that was never compared with a file has inode 0.
    suspects.delete(0);
    if (suspects.size === 0) return [];
    const aliases: RepoPath[] = [];
    for (const [path, inode] of this.#replaced) if (suspects.has(inode)) aliases.push(path);
    collectIndexed(this.#files, "", suspects, aliases);
    const inodes = new Map(aliases.map((path) => [path, this.#fileAt(path)?.inode ?? 0]));
    const tracked = new Set(inodes.values());
    if (this.#shared.size > MAX_SHARED_NAMES) this.#shared.clear();
    for (const [path, inode] of linked) if (tracked.has(inode)) this.#shared.set(path, inode);
    const known = new Set(changed);
    const inodesWithLinks = new Set(linked.values());
    for (const [path, inode] of inodes) if (inodesWithLinks.has(inode)) this.#follow(path);
    return aliases.filter((path) => !known.has(path) && suspects.has(inodes.get(path)!));
  }

  /** A symbolic link can have several names too. */
  #fileAt(path: RepoPath): { inode: number; links: number } | undefined {
    if (this.#statx.read(path)) {
      const { fields } = this.#statx;
      const isFile = (fields[STATX.mode]! & MODE_TYPE) !== MODE_DIRECTORY;
      return isFile ? { inode: fields[STATX.ino]!, links: fields[STATX.links]! } : undefined;
    }
    try {
      const stats = lstat(`${this.#files.location.worktree}/${path}`);
      return stats && !stats.isDirectory() ? { inode: stats.ino >>> 0, links: stats.nlink } : undefined;
    } catch (error) {
      noteIfFault(error);
      return undefined;
    }
  }

  #indexedInode(path: RepoPath, files = this.#files): number | undefined {
    const submodule = files.submodules.size > 0 ? topmostIn(files.submodules, path) : undefined;
    if (submodule !== undefined)
      return this.#indexedInode(path.slice(submodule.length + 1), files.submodules.get(submodule));
    const index = files.snapshot?.index;
    const at = index?.find(path) ?? -1;
    return at < 0 ? undefined : index!.field(at, FIELD.ino);
  }

  #prune(): void {
    const index = this.#files.snapshot?.index;
    if (!index || this.#prunedFor.has(index)) return;
    this.#prunedFor.add(index);
    for (const [path, inode] of this.#replaced)
      if ((this.#indexedInode(path) ?? inode) === inode) this.#replaced.delete(path);
  }
}

const inodeColumns = new WeakMap<GitIndex, Uint32Array>();

/** Up to this many inodes, searching for each natively beats one pass in script. */
const MAX_SEARCHES = 32;

function collectIndexed(files: RepositoryFiles, prefix: RepoPath, inodes: Set<number>, found: RepoPath[]): void {
  for (const [path, submodule] of files.submodules) collectIndexed(submodule, `${prefix}${path}/`, inodes, found);
  for (const [path, inode] of files.ruleFileInodes) if (inodes.has(inode)) found.push(prefix + path);
  const index = files.snapshot?.index;
  if (!index) return;
  let column = inodeColumns.get(index);
  if (!column) {
    inodeColumns.set(index, (column = new Uint32Array(index.count)));
    for (let at = 0; at < index.count; at++) column[at] = index.field(at, FIELD.ino);
  }
  if (inodes.size > MAX_SEARCHES) {
    for (let at = 0; at < column.length; at++) if (inodes.has(column[at]!)) found.push(prefix + index.path(at));
    return;
  }
  for (const inode of inodes) {
    for (let at = column.indexOf(inode); at >= 0; at = column.indexOf(inode, at + 1))
      found.push(prefix + index.path(at));
  }
}
