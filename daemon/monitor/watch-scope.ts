import type { RepoPath } from "../../protocol/bytes.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import type { RepositoryFiles, Snapshot } from "../git/repository-files.ts";
import { IGNORE_RULES, RulesInForce } from "../git/rules-in-force.ts";
import type { IgnoreRules } from "../git/rules/ignore-rules.ts";
import { childOf, parentOf, topmostIn, withoutSlash } from "../repo-path.ts";

/** How much of the watch set must be looked at again: all at and below a directory, or else the skipped trees. */
export type Rescope = (below?: RepoPath) => void;

/** What the index has in one directory. */
interface Place {
  readonly directory: RepoPath;
  readonly prefix: RepoPath;
  readonly entries: readonly [start: number, end: number];
  readonly gitlink: RepoPath | undefined;
}

/** Decides which paths can matter to Git: all but the ignored ones that are not tracked and hold nothing tracked. */
export class WatchScope {
  readonly #files: RepositoryFiles;
  readonly #submodules = new Map<RepoPath, WatchScope>();
  /** Directories below which the rules have changed since the watches were set. */
  readonly #doubtful = new Set<RepoPath>();
  #snapshot: Snapshot | undefined;
  #ignore: RulesInForce<IgnoreRules> | undefined;
  /** A build writes its files in runs of one directory. */
  #lastPlace: Place | undefined;

  constructor(files: RepositoryFiles) {
    this.#files = files;
  }

  noteChange(path: RepoPath): void {
    const name = withoutSlash(path);
    const submodule = this.#submodules.size > 0 ? topmostIn(this.#submodules, parentOf(name)) : undefined;
    if (submodule !== undefined) return this.#submodules.get(submodule)!.noteChange(path.slice(submodule.length + 1));
    if (name === path) return this.#ignore?.notePath(name);
    this.#ignore?.noteTree(name);
    for (const [at, scope] of this.#submodules) if (`${at}/`.startsWith(path)) scope.forgetRules();
  }

  /** After lost events. */
  forgetRules(): void {
    this.#ignore?.noteTree("");
    for (const scope of this.#submodules.values()) scope.forgetRules();
  }

  /** Takes up the last refresh and the noted changes. */
  apply(rescope: Rescope): void {
    const [last, next] = [this.#snapshot, this.#files.snapshot];
    this.#snapshot = next;
    if (next?.index !== last?.index) this.#lastPlace = undefined;
    if (next && !this.#ignore) {
      this.#ignore = new RulesInForce(IGNORE_RULES, this.#files, next, (directory) => this.#doubtful.add(directory));
      this.#doubtful.add("");
    } else if (next) this.#ignore?.adopt(next);
    if (next?.index !== last?.index) rescope();
    // A tree that comes into scope is reported, and so is marked again. That needs no second look.
    const doubtful = new Set(this.#doubtful);
    for (const directory of doubtful) {
      const isCovered = directory !== "" && (doubtful.has("") || topmostIn(doubtful, directory) !== directory);
      if (!isCovered) rescope(directory);
    }
    for (const directory of doubtful) this.#doubtful.delete(directory);

    for (const [path, scope] of this.#submodules) {
      if (this.#files.submodules.get(path) === scope.#files) continue;
      this.#submodules.delete(path);
      rescope();
    }
    for (const [path, files] of this.#files.submodules) {
      if (!this.#submodules.has(path)) this.#submodules.set(path, new WatchScope(files));
      this.#submodules
        .get(path)!
        .apply((below) => rescope(below === undefined ? below : withoutSlash(childOf(path, below))));
    }
  }

  /** In any doubt, true. */
  wants(path: RepoPath, isDirectory: boolean): boolean {
    if (!this.#snapshot || !this.#ignore) return true;
    const { index, settings } = this.#snapshot;
    if (isDirectory && index.hasEntriesBelow(path)) return true;
    const { directory, prefix, entries, gitlink } = this.#placeOf(path, index);
    if (gitlink !== undefined)
      return this.#submodules.get(gitlink)?.wants(path.slice(gitlink.length + 1), isDirectory) ?? true;
    const name = path.slice(prefix.length);
    const at = index.lowerBound(name, entries[0], entries[1], prefix.length);
    // A file or link in the place of a tracked directory matters to the entries below it.
    const isNear = at < entries[1] && index.pathGoesOnAs(at, prefix.length, name);
    if (isNear && (index.pathEndsAs(at, prefix.length, name) || index.hasEntriesBelow(path))) return true;
    if (settings.compare.ignoreCase && index.spellingsOf(isDirectory ? `${path}/` : path).length > 0) return true;
    try {
      const { rules } = this.#ignore;
      return !(isDirectory ? rules.ignores(path, true) : rules.ignoresFile(path, directory, name));
    } catch (error) {
      noteIfFault(error);
      return true;
    }
  }

  #placeOf(path: RepoPath, index: GitIndex): Place {
    const last = this.#lastPlace;
    if (last && path.startsWith(last.prefix) && !path.includes("/", last.prefix.length)) return last;
    const prefix = path.slice(0, path.lastIndexOf("/") + 1);
    const directory = withoutSlash(prefix);
    return (this.#lastPlace = {
      directory,
      prefix,
      entries: index.range(prefix),
      gitlink: index.gitlinkAround(directory),
    });
  }
}
