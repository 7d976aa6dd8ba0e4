import type fs from "node:fs";
import { isAscii, type RepoPath } from "../../protocol/bytes.ts";
import { repositoryAt } from "../../protocol/place/repository.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { lstat } from "../system/disk.ts";
import { precompose } from "../system/precompose.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { indexChanges } from "../git/index/index-diff.ts";
import { IGNORE_RULES, RulesInForce } from "../git/rules-in-force.ts";
import { IGNORE_FILE, type IgnoreRules } from "../git/rules/ignore-rules.ts";
import type { RepositoryFiles, Snapshot } from "../git/repository-files.ts";
import { foldCase, isNamed, parentOf, topmostIn } from "../repo-path.ts";
import { type Leaf, PathTree } from "./path-tree.ts";
import { type Pace, WorkQueue } from "./work-queue.ts";
import { linkOnWindows, type Worktree } from "./worktree.ts";

/** Beyond this many, scanning everything again is no slower than looking at each. */
const MAX_PUT_OFF = 20_000;

/** The paths that are not in the index: each untracked file, and the top of everything ignored. */
export class UntrackedCache {
  readonly untracked = new PathTree();
  /** Its files are only right after `updateIgnored`. */
  readonly ignored = new PathTree();
  /** Each directory that is neither tracked nor ignored, even an empty one, as a leaf named `.` in it. */
  readonly directories = new PathTree();
  /** Counts the changes to the untracked tree, and to the index that its listings also depend on. */
  version = 0;
  readonly #ignore: RulesInForce<IgnoreRules>;
  /** A path with a final `/` is a tree to scan anew; `/` is the root. */
  readonly #queue = new WorkQueue<RepoPath>();
  /** Directories whose `.git` points elsewhere, outside the watch, and whether that was a repository. */
  readonly #pointers = new Map<RepoPath, boolean>();
  /** Ignored files that had events. A build writes many, and few questions are about them. */
  #putOff: Set<RepoPath> | "too many" = new Set();
  /** Directories whose ignore file was seen to be a link. Git warns of that as soon as it meets a directory there. */
  readonly #linkedRules = new Set<RepoPath>();
  #snapshot: Snapshot;

  constructor(files: RepositoryFiles, snapshot: Snapshot, scans = true) {
    this.#snapshot = snapshot;
    this.#ignore = new RulesInForce(IGNORE_RULES, files, snapshot, (top) => this.#queue.add(`${this.#composed(top)}/`));
    if (scans) this.noteTree("");
  }

  /**
   * A copy for another index, whose entries differ from this one's at `paths`. It hears of no event, and so serves one
   * question. This cache must be up to date.
   */
  copyFor(files: RepositoryFiles, snapshot: Snapshot, paths: Iterable<RepoPath>, worktree: Worktree): UntrackedCache {
    const copy = new UntrackedCache(files, snapshot, false);
    copy.untracked.fillFrom(this.untracked);
    copy.directories.fillFrom(this.directories);
    copy.ignored.fillFrom(this.ignored, "directory");
    copy.#putOff = "too many";
    for (const [directory, isRepository] of this.#pointers) copy.#pointers.set(directory, isRepository);
    for (const directory of this.#linkedRules) copy.#linkedRules.add(directory);
    copy.#noteEntries(this.#snapshot.index, paths, worktree);
    return copy;
  }

  get rules(): IgnoreRules {
    return this.#ignore.rules;
  }

  /** Whether some listing hangs on a place outside the work tree. */
  get hasPointers(): boolean {
    return this.#pointers.size > 0;
  }

  /** How many paths wait for a fault to pass. */
  get backlog(): number {
    return this.#queue.failed.size;
  }

  get queued(): number {
    return this.#queue.size;
  }

  get isDone(): boolean {
    return this.#queue.isDone;
  }

  adopt(snapshot: Snapshot, worktree: Worktree): void {
    const before = this.#snapshot.index;
    this.#snapshot = snapshot;
    this.#ignore.adopt(snapshot);
    this.#noteEntries(before, indexChanges(before, snapshot.index).paths, worktree);
  }

  #noteEntries(before: GitIndex, paths: Iterable<RepoPath>, worktree: Worktree): void {
    const after = this.#snapshot.index;
    const checked = new Set([""]);
    const { spellings } = worktree;
    for (const path of paths) {
      const [was, is] = [before.find(path) >= 0, after.find(path) >= 0];
      if (before.isGitlink(path) !== after.isGitlink(path) || path.endsWith("/"))
        this.noteTree(path.replace(/\/$/, ""));
      if (was === is) continue;
      this.version++;
      if (!this.#ignoresCase) this.#queue.add(path);
      else for (const twin of spellings.of(path)) this.#queue.add(twin);
      // A scan takes in all that is below, so only the topmost directory that gained or lost its entries needs one.
      let top: RepoPath | undefined;
      for (let above = parentOf(path); !checked.has(above); above = parentOf(above)) {
        checked.add(above);
        if (before.hasEntriesBelow(above) !== after.hasEntriesBelow(above)) top = above;
      }
      if (top !== undefined) for (const twin of this.#ignoresCase ? spellings.of(top) : [top]) this.noteTree(twin);
    }
  }

  notePath(path: RepoPath): void {
    this.#queue.add(this.#composed(path));
    this.#ignore.notePath(path);
    // Even if the file is as it was, the monitor may have judged by a text that it had in between.
    if (isNamed(path, IGNORE_FILE)) this.#takeUpPutOff();
  }

  noteTree(directory: RepoPath): void {
    this.#ignore.noteTree(directory);
  }

  async update(worktree: Worktree, pace: Pace = worktree.fullSpeed): Promise<void> {
    for (const [directory, was] of this.#pointers) {
      if (was !== (repositoryAt(worktree.absolute(directory)) !== undefined)) this.noteTree(directory);
    }
    await this.#run(worktree, true, pace);
  }

  /** An ignored file has changed. It is looked at only when someone asks for such files. */
  putOff(path: RepoPath): void {
    if (this.#putOff !== "too many" && this.#putOff.add(path).size > MAX_PUT_OFF) this.#putOff = "too many";
  }

  async updateIgnored(worktree: Worktree): Promise<void> {
    this.#takeUpPutOff();
    await this.#run(worktree, false);
  }

  #takeUpPutOff(): void {
    for (const task of this.#putOff === "too many" ? ["/"] : this.#putOff) this.#queue.add(task);
    this.#putOff = new Set();
  }

  /** Hands off if any ignore file that was seen is a link. */
  checkNoRulesAreLinked(): void {
    for (const directory of this.#linkedRules) this.rules.levelOf(directory);
  }

  isInIndex(path: RepoPath): boolean {
    return this.#snapshot.index.find(path) >= 0;
  }

  isTracked(path: RepoPath): boolean {
    return this.isInIndex(path) || (this.#ignoresCase && this.#snapshot.index.spellingsOf(path).length > 0);
  }

  holdsTracked(directory: RepoPath): boolean {
    const { index } = this.#snapshot;
    return index.hasEntriesBelow(directory) || (this.#ignoresCase && index.spellingsOf(`${directory}/`).length > 0);
  }

  isGitName(name: string): boolean {
    return name.length === 4 && (this.#ignoresCase ? foldCase(name) : name) === ".git";
  }

  get #ignoresCase(): boolean {
    return this.#snapshot.settings.compare.ignoreCase;
  }

  #composed(path: RepoPath): RepoPath {
    return this.#snapshot.settings.precomposeUnicode ? precompose(path) : path;
  }

  #run(worktree: Worktree, mayPutOff: boolean, pace: Pace = worktree.fullSpeed): Promise<void> {
    return this.#queue.run((task) => {
      if (task.endsWith("/")) this.#scan(task.slice(0, -1), worktree);
      else this.#checkFile(task, worktree, mayPutOff);
    }, pace);
  }

  #put(path: RepoPath, leaf: Leaf, isIgnored: boolean): void {
    if (isIgnored) this.ignored.set(path, leaf);
    else if (this.untracked.set(path, leaf)) this.version++;
  }

  #remove(path: RepoPath, only?: Leaf): void {
    if (this.untracked.delete(path, only)) this.version++;
    this.ignored.delete(path, only);
  }

  /** Whether Git's walk would come to `path`. If a leaf above is stale, a task for that one is on its way. */
  #isReachable(path: RepoPath): boolean {
    if (this.untracked.hasLeafAbove(path) || this.ignored.hasLeafAbove(path)) return false;
    if (/(^|\/)\.git(\/|$)/.test(this.#ignoresCase ? foldCase(path) : path)) return false;
    const gitlinks = { has: (above: RepoPath): boolean => this.#isGitlink(above) };
    return !this.#snapshot.index.hasGitlinks || topmostIn(gitlinks, parentOf(path)) === undefined;
  }

  #isGitlink(path: RepoPath): boolean {
    const { index } = this.#snapshot;
    const isLink = (spelling: RepoPath): boolean => index.isGitlink(spelling) && !index.hasEntriesBelow(spelling);
    return this.#ignoresCase ? index.spellingsOf(path).some(isLink) : isLink(path);
  }

  #checkFile(path: RepoPath, worktree: Worktree, mayPutOff = false): void {
    const isTracked = this.isTracked(path);
    if (isTracked && isNamed(path, IGNORE_FILE) && worktree.lstat(path)?.isSymbolicLink())
      this.#queue.add(`${parentOf(path)}/`);
    const counts = !isTracked && this.#isReachable(path);
    if (counts && mayPutOff && this.#isSurelyIgnored(path)) return this.putOff(path);
    const stats = counts ? worktree.lstat(path) : undefined;
    if (stats && isFileOrLink(stats) && this.#isSpelledSo(path, worktree)) this.#addFile(path, stats);
    else this.#remove(path, "file");
  }

  /** It does not look whether the path's directory exists, which would cost a `stat` for each file of a build. */
  #isSurelyIgnored(path: RepoPath): boolean {
    try {
      return !isNamed(path, IGNORE_FILE) && this.rules.ignores(path, false);
    } catch (error) {
      noteIfFault(error);
      return false;
    }
  }

  /** A disk that ignores case or composition still finds a file by a name that it no longer has, or never had. */
  #isSpelledSo(path: RepoPath, worktree: Worktree): boolean {
    const hasOtherNames = this.#ignoresCase || (process.platform === "darwin" && !isAscii(path));
    return !hasOtherNames || worktree.spellings.of(path).includes(path);
  }

  #addFile(path: RepoPath, kind: fs.Stats | fs.Dirent): void {
    // Git warns about an ignore file that is a link, and so reading it hands off.
    if (kind.isSymbolicLink() && isNamed(path, IGNORE_FILE)) this.rules.levelOf(parentOf(path));
    const isIgnored = this.rules.ignores(path, false);
    if (process.platform === "win32" && kind.isSymbolicLink() && !isIgnored) throw linkOnWindows(path);
    if (this[isIgnored ? "untracked" : "ignored"].delete(path)) this.version++;
    this.#put(path, "file", isIgnored);
  }

  /** Looks at one directory, and queues those in it. */
  #scan(directory: RepoPath, worktree: Worktree): void {
    if (directory === "") {
      for (const tree of [this.untracked, this.ignored, this.directories]) tree.root.clear();
      this.version++;
    } else if (!this.#enter(directory, worktree)) return;
    const { index } = this.#snapshot;
    const prefix = directory === "" ? "" : `${directory}/`;
    const [start, end] = index.range(prefix);
    // Listings are sorted, so most names are those of the next entry.
    let next = start;
    for (const entry of worktree.list(directory)) {
      if (entry.name === IGNORE_FILE && entry.isSymbolicLink()) this.#linkedRules.add(directory);
      if (next < end && index.pathEndsAs(next, prefix.length, entry.name) && !entry.isDirectory()) next++;
      else if (!this.isGitName(entry.name)) {
        const path = prefix + entry.name;
        const at = entry.isDirectory() ? -1 : index.find(path, start, end);
        if (at >= 0) next = at + 1;
        else if (entry.isDirectory()) this.#queue.add(`${path}/`);
        else if (isFileOrLink(entry) && !this.isTracked(path)) this.#addFile(path, entry);
      }
    }
  }

  /** Forgets what was known at and below `directory`, and says whether to list it. */
  #enter(directory: RepoPath, worktree: Worktree): boolean {
    this.#remove(directory);
    this.directories.delete(directory);
    this.#pointers.delete(directory);
    if (!this.#isReachable(directory)) return false;
    if (!worktree.isDirectory(directory) || !this.#isSpelledSo(directory, worktree)) {
      this.#checkFile(directory, worktree);
      return false;
    }
    if (this.#linkedRules.size > 0 && this.#linkedRules.has(parentOf(directory)))
      this.rules.levelOf(parentOf(directory));
    if (this.holdsTracked(directory)) return true;
    if (this.#isGitlink(directory)) return false;
    if (this.rules.ignores(directory, true)) {
      this.#put(directory, "directory", true);
      return false;
    }
    const dotGit = lstat(worktree.absolute(`${directory}/.git`));
    const isRepository = dotGit !== undefined && repositoryAt(worktree.absolute(directory)) !== undefined;
    if (dotGit && !dotGit.isDirectory()) this.#pointers.set(directory, isRepository);
    if (isRepository) this.#put(directory, "repository", false);
    else this.directories.set(`${directory}/.`, "directory");
    return !isRepository;
  }
}

export function isFileOrLink(kind: fs.Stats | fs.Dirent): boolean {
  return kind.isFile() || kind.isSymbolicLink();
}
