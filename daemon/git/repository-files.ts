import type fs from "node:fs";
import { isDeepStrictEqual } from "node:util";
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { repositoryAt, type RepositoryLocation } from "../../protocol/place/repository.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { lstat, readBytes, stat } from "../system/disk.ts";
import type { Turns } from "../system/turns.ts";
import { HandOff } from "../hand-off.ts";
import { makeRoomForRules } from "./rules/shared-parses.ts";
import { ATTRIBUTES_FILE, type AttributeSettings } from "./rules/attributes.ts";
import { AskingGit } from "./asking-git.ts";
import { BlobNeeded } from "./blob-needed.ts";
import { checkConePatterns } from "./rules/cone-patterns.ts";
import { followConfig } from "./config/config-reader.ts";
import type { Config } from "./config/config.ts";
import type { Derived } from "./derived.ts";
import { FileStamp, stampOf } from "./file-stamp.ts";
import type { GitIndex } from "./index/git-index.ts";
import type { IgnoreSettings } from "./rules/ignore-rules.ts";
import { indexChanges } from "./index/index-diff.ts";
import { checkSparseness } from "./index/sparseness.ts";
import { IndexReader } from "./index/index-reader.ts";
import type { InstalledGit } from "./installed-git.ts";
import { ObjectReader } from "./objects/object-reader.ts";
import { Revisions } from "./refs/revisions.ts";
import { SparseExpansion } from "./sparse-expansion.ts";
import { type Settings, settingsOf } from "./config/settings.ts";
import { GitAtWork } from "./git-at-work.ts";

/** Git refuses a rule file of 100 MB; one of a tenth of that is no longer worth keeping in memory. */
const MAX_RULE_FILE_BYTES = 10 * 1024 * 1024;
const MAX_KEPT_BLOBS = 1000;
/** Up to this many submodules that need Git to be read are worth waiting for. */
export const MAX_COLD_SUBMODULES = 4;

/** Git's files at one moment. A part that did not change is the same object as in the snapshot before. */
export interface Snapshot {
  readonly config: Config;
  readonly settings: Settings;
  readonly ignore: IgnoreSettings;
  readonly attributes: AttributeSettings;
  readonly index: GitIndex;
}

/** What lies outside the watch for one repository: config, the index, and the global rule files. */
export class RepositoryFiles {
  /** The daemon's own, which the snapshot follows. */
  readonly ownGit: InstalledGit;
  readonly location: RepositoryLocation;
  /** A submodule shares these three with the work tree that it is in. */
  readonly turns: Turns;
  readonly asking: AskingGit;
  readonly gitAtWork: GitAtWork;
  /** The last snapshot that could be read. */
  snapshot: Snapshot | undefined;
  /** Why `snapshot` is not current, if it is not. */
  failure: unknown;
  /** The submodules that status has looked into. */
  readonly submodules = new Map<RepoPath, RepositoryFiles>();
  /** Those of them that are not refreshed until they are next opened. They keep their last snapshot till then. */
  readonly postponed = new Set<RepoPath>();
  /** The inode of each rule file in the work tree when it was last read, by which a new link to it is recognised. */
  readonly ruleFileInodes = new Map<RepoPath, number>();
  /** Rule files that were found to have other names. Whoever follows those empties it. */
  readonly linkedRuleFiles = new Set<RepoPath>();
  readonly indexReader: IndexReader;
  readonly objects: ObjectReader;
  readonly #expansion: SparseExpansion;
  readonly revisions: Revisions;
  readonly #config: Derived<Config>;
  /** As of the last refresh. */
  #configRuns = 0;
  #ruleFiles: FileStamp[] = [];
  readonly #blobs = new Map<string, Bytes>();
  readonly #placeStamps: FileStamp[];
  readonly #rootInode: number | undefined;
  /** Git refuses a repository by who owns its folders. */
  #owners: string;

  constructor(git: InstalledGit, location: RepositoryLocation, superproject?: RepositoryFiles) {
    this.ownGit = git;
    this.turns = git.turns;
    this.asking = superproject?.asking ?? new AskingGit();
    this.gitAtWork = superproject?.gitAtWork ?? new GitAtWork();
    this.location = location;
    this.#config = followConfig(git, location);
    this.indexReader = new IndexReader(location.gitDir);
    this.objects = new ObjectReader(git, location);
    this.revisions = new Revisions(this);
    this.#expansion = new SparseExpansion(this);
    const places = [...new Set([`${location.worktree}/.git`, location.gitDir])];
    const root = stat(location.worktree);
    this.#placeStamps = places.map((place) => new FileStamp(place));
    this.#rootInode = root?.ino;
    this.#owners = ownersOf([root, ...places.map(stat)]);
  }

  /** The Git of the client that is being answered. */
  get git(): InstalledGit {
    return this.asking.second ?? this.ownGit;
  }

  /** The config files and the global rule files that `snapshot` follows, whether or not they exist. */
  get settingFiles(): Bytes[] {
    return [...this.#config.sources, ...this.#ruleFiles.map(({ path }) => path)];
  }

  /** Brings `snapshot` up to date, or sets `failure`; here and in the open submodules. */
  async refresh(): Promise<void> {
    try {
      const config = await this.#config.get();
      const last = this.snapshot;
      if (config !== last?.config) this.objects.renew();
      const settings = config === last?.config ? last.settings : this.#settingsFor(config);
      const touched = this.#ruleFiles.filter((stamp) => stamp.mayHaveChanged());
      const stale = touched.length > 0 || settings !== last?.settings || this.failure !== undefined;
      const { ignore, attributes } = stale || !last ? this.#readRules(settings) : last;
      const index = this.indexReader.read(settings.hashLength);
      this.snapshot = { config, settings, ignore, attributes, index };
      checkSparseness(index, settings);
      this.failure = undefined;
    } catch (error) {
      noteIfFault(error);
      this.failure = error;
    }
    if (this.#configRuns !== this.#config.runs) this.#postponeSubmodules();
    this.#configRuns = this.#config.runs;
    for (const [path, submodule] of this.submodules) if (!this.postponed.has(path)) await submodule.refresh();
  }

  /** A write to the global config concerns every submodule, and Git's queries too would wait while each is read. */
  #postponeSubmodules(): void {
    const stale = [...this.submodules].filter(([, submodule]) => submodule.#config.isStale());
    if (stale.length > MAX_COLD_SUBMODULES) for (const [path] of stale) this.postponed.add(path);
  }

  /** Rejects where Git refuses the repository, as it does one that `safe.directory` does not cover. */
  readConfig(): Promise<Config> {
    return this.#config.get();
  }

  /** The snapshot of the last refresh. Throws if that failed. */
  current(): Snapshot {
    if (this.failure !== undefined || !this.snapshot) throw this.failure ?? new HandOff("warming", "warming");
    return this.snapshot;
  }

  /** Reads everything again at the next refresh. */
  forget(): void {
    this.#config.forget();
    this.indexReader.forget();
    this.#ruleFiles.forEach((stamp) => stamp.forget());
    this.submodules.clear();
    this.postponed.clear();
  }

  /** Runs a Git whose result is to be kept with `snapshot`. Hands off unless the files that it reads stood still. */
  async steadily<T>(snapshot: Snapshot, work: () => Promise<T>): Promise<T> {
    const { index, settings } = snapshot;
    const sources = [...this.#config.sources, ...settings.attributeFiles, `${this.location.gitDir}/index`];
    // A stamp of a missing file is its directory's, and the git directory is never still for long.
    const stampAll = (): string => stampOf(sources.filter((file) => file !== "" && stat(file)));
    const stamp = stampAll();
    const isCurrent =
      (await this.#config.get()) === snapshot.config &&
      this.#readRules(settings).attributes === snapshot.attributes &&
      indexChanges(index, this.latestIndex(index)).paths.size === 0;
    if (isCurrent) {
      const result = await work();
      if (stamp === stampAll()) return result;
    }
    throw new HandOff("keeps-changing", "Git's files keep changing");
  }

  /** Whether `core.ignoreCase` is set on a disk that tells cases apart. Git then takes one file for another. */
  isWrongAboutCase(): boolean {
    return this.current().settings.compare.ignoreCase && !lstat(`${this.location.gitDir}/Head`);
  }

  /** Outside a sparse index's cone, an older Git may name a directory for its files, pass over it, or crash. */
  checkReadsSparseIndex(): void {
    if (this.git.has("crashesOnSparseIndex") || this.ownGit.has("crashesOnSparseIndex"))
      throw new HandOff("sparse-index", "this Git has ways of its own outside a sparse index's cone");
  }

  /** `snapshot` with no sparse index; see `SparseExpansion`. Positions in the two differ. */
  async expanded(snapshot: Snapshot, isWanted: (directory: RepoPath) => boolean): Promise<Snapshot> {
    if (!snapshot.index.isSparse) return snapshot;
    this.checkReadsSparseIndex();
    return { ...snapshot, index: await this.#expansion.of(snapshot.index, isWanted) };
  }

  /** The index at this very moment, which may be newer than `index`. */
  latestIndex(index: GitIndex): GitIndex {
    return this.indexReader.read(index.hashLength);
  }

  /** Whether the work tree is still there, and its `.git` still leads to this repository. */
  isInPlace(): boolean {
    const root = stat(this.location.worktree);
    if (root?.ino !== this.#rootInode) return false;
    const changed = this.#placeStamps.filter((stamp) => stamp.mayHaveChanged());
    const owners = ownersOf([root, ...this.#placeStamps.map(({ stats }) => stats)]);
    if (owners !== this.#owners) this.#config.forget();
    this.#owners = owners;
    if (changed.length === 0) return true;
    if (isDeepStrictEqual(repositoryAt(this.location.worktree), this.location)) return true;
    for (const stamp of this.#placeStamps) stamp.forget();
    return false;
  }

  /** The repository checked out at a gitlink, if there is one. A new one has been refreshed. */
  async openSubmodule(path: RepoPath): Promise<RepositoryFiles | undefined> {
    const known = this.submodules.get(path);
    if (this.postponed.delete(path)) await known?.refresh();
    if (known?.isInPlace()) return known;
    this.submodules.delete(path);
    const worktree = `${this.location.worktree}/${path}`;
    const location = repositoryAt(worktree);
    if (!location && lstat(`${worktree}/.git`))
      throw new HandOff("nested-repository", `'${path}/.git' is not a repository`);
    if (!location) return undefined;
    const submodule = new RepositoryFiles(this.ownGit, location, this);
    await submodule.refresh();
    this.submodules.set(path, submodule);
    return submodule;
  }

  /** A `.gitignore` or `.gitattributes`. Where the file is missing Git may take the index's; see `BlobNeeded`. */
  readRuleFile(path: RepoPath, index: GitIndex): Bytes | undefined {
    const file = `${this.location.worktree}/${path}`;
    const stats = lstat(file);
    if (stats?.isDirectory()) return undefined;
    if (stats && (!stats.isFile() || stats.size > MAX_RULE_FILE_BYTES)) {
      throw new HandOff("rule-file", `'${path}' is not a plain file of a usual size`);
    }
    if (stats) {
      this.ruleFileInodes.set(path, stats.ino >>> 0);
      if (stats.nlink > 1) this.linkedRuleFiles.add(path);
      makeRoomForRules(stats.size);
      return readBytes(file);
    }
    this.ruleFileInodes.delete(path);

    const isAttributes = path.endsWith(ATTRIBUTES_FILE);
    const at = index.find(path);
    if (at < 0 || !(isAttributes || index.isSkipWorktree(at))) return undefined;
    if (index.stage(at) !== 0) throw new HandOff("conflicts", `'${path}' is unmerged and missing`);
    const text = this.blob(index.oid(at));
    // From a blob, Git reads attributes as one C string and keeps the byte-order mark.
    return isAttributes ? `\n${text.split("\0", 1)[0]!}` : text;
  }

  /** A small blob's content; see `BlobNeeded`. */
  blob(oid: string): Bytes {
    const known = this.#blobs.get(oid);
    if (known !== undefined) return known;
    throw new BlobNeeded(async () => {
      const text = await this.git.output(this.location, ["cat-file", "blob", oid]);
      if (this.#blobs.size >= MAX_KEPT_BLOBS) this.#blobs.clear();
      this.#blobs.set(oid, text);
    });
  }

  #settingsFor(config: Config): Settings {
    const settings = settingsOf(config, this.ownGit, this.location);
    const ruleFiles = [...settings.excludeFiles, ...settings.attributeFiles, settings.coneFile].filter(
      (file) => file !== "",
    );
    this.#ruleFiles = ruleFiles.map((file) => new FileStamp(file));
    return { ...settings, compare: keepIfEqual(this.snapshot?.settings.compare, settings.compare) };
  }

  #readRules({ dialect, excludeFiles, attributeFiles, coneFile }: Settings): Pick<Snapshot, "ignore" | "attributes"> {
    const read = (file: Bytes): Bytes => (file && readBytes(file)) ?? "";
    if (coneFile !== "" && stat(coneFile)) checkConePatterns(read(coneFile));
    const [system, global, info] = attributeFiles;
    const attributes = { ...dialect, defaults: [read(system), read(global)], overrides: read(info) };
    return {
      ignore: keepIfEqual(this.snapshot?.ignore, { ...dialect, excludes: excludeFiles.map(read) }),
      attributes: keepIfEqual(this.snapshot?.attributes, attributes),
    };
  }
}

function ownersOf(places: readonly (fs.Stats | undefined)[]): string {
  return places.map((stats) => stats?.uid).join();
}

function keepIfEqual<T>(old: T | undefined, next: T): T {
  return old !== undefined && isDeepStrictEqual(old, next) ? old : next;
}
