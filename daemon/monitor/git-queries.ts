import { type Bytes, joinRecords, type RepoPath } from "../../protocol/bytes.ts";
import { takesPaths } from "../../protocol/git/flaws.ts";
import { gitHas } from "../../protocol/git/versions.ts";
import { encodeToken } from "../../protocol/wire/token.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { trace } from "../diagnostics/trace.ts";
import type { CallingGit } from "../git/calling-git.ts";
import type { ConfigEntry } from "../git/config/config.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { cachedDirectories, monitorMarks } from "../git/index/index-extensions.ts";
import { IGNORE_FILE } from "../git/rules/ignore-rules.ts";
import { childOf, isNamed, parentOf, topmostIn } from "../repo-path.ts";
import { lstat } from "../system/disk.ts";
import { encodeGitToken, type GitToken, isUnique, digestCompareSettings, parseGitToken } from "./git-token.ts";
import { CommitQueries, outlivesReply, pathsWrittenBy } from "./late-writes.ts";
import type { Monitor } from "./monitor.ts";

/** Each costs a look at the disk while Git waits. More come from a checkout, which has dropped those listings anyway. */
const MAX_SIFTED_PATHS = 100;

/** A Git that asks. `overrides` are its `-c` settings, or undefined if it may read other config files. */
export interface Asker extends CallingGit {
  readonly overrides: readonly ConfigEntry[] | undefined;
}

/** What Git must check again in whole, besides the paths that changed: its index entries, or its untracked cache. */
interface Stale {
  readonly entries: boolean;
  readonly listings: boolean;
}

/** What is known of the tracked files. */
export interface TrackedFiles {
  /** Those that were last seen not to be as their entries record them. */
  differing(): Iterable<RepoPath>;
  /** Those of `paths` in which a Git with no monitor may find something new. */
  doubted(paths: readonly RepoPath[]): readonly RepoPath[];
}

/** Change queries from Git, by its hook or its socket. Git trusts the reply blindly, so it gets more than events. */
export class GitQueries {
  readonly #monitor: Monitor;
  readonly #tracked: TrackedFiles;
  readonly #commits = new CommitQueries();
  #replies = 0;

  constructor(monitor: Monitor, tracked: TrackedFiles) {
    this.#monitor = monitor;
    this.#tracked = tracked;
  }

  /** The new token, then the changed paths or `/`, each ended by a NUL. With no `asker`, the client is not Git. */
  async reply(text: string, asker: Asker | undefined): Promise<Bytes> {
    trace(`requested token: ${text}`);
    const monitor = this.#monitor;
    const skipsCookie = asker !== undefined && monitor.isSlowerThanGit();
    const doubt = skipsCookie ? "no-events" : await monitor.catchUp();
    const asked = parseGitToken(text);
    const changes = monitor.changesRecorded(asked && encodeToken(asked.position), doubt);
    const settingsDigest = this.#settingsDigestFor(asker);
    const position = monitor.journal.token;
    const isLost = changes.kind === "everything";
    const readsFilesLater =
      asker !== undefined && this.#commits.outlivesHook(asker, asker.overrides ?? [], monitor.files);
    const isTrusted =
      !isLost &&
      (!asker ||
        (takesPaths(asker) &&
          !this.#outlivesReply(asker) &&
          !readsFilesLater &&
          settingsDigest !== undefined &&
          settingsDigest === asked?.settingsDigest));
    // "Everything" also has Git check its cached listings by itself, and it then overlooks a directory that was emptied.
    const canNameEveryTree =
      !doubt && asker !== undefined && gitHas(asker.version, "checksFilesBelowReportedDirectory");
    const stale = { entries: !isTrusted, listings: isLost || (asked?.untrackedCacheIsStale ?? true) };
    const paths =
      isTrusted || canNameEveryTree ? this.#complete(text, isLost ? [] : changes.paths, stale, asker) : undefined;
    // A Git that has lost its token on the way may hold listings that the real index lacks.
    const untrackedCacheIsStale = asker !== undefined && !isUnique(text);
    if (paths) return this.#encode({ position, settingsDigest, untrackedCacheIsStale }, paths);
    // Git may save this token without having checked its listings. No path was delivered, so it keeps the old position.
    return this.#encode(
      asked && !isLost ? { ...asked, settingsDigest } : { position, settingsDigest, untrackedCacheIsStale: true },
      ["/"],
    );
  }

  /** Forgets all history. */
  flush(): Bytes {
    this.#monitor.rescan("flush");
    return this.#encode(
      { position: this.#monitor.journal.token, settingsDigest: undefined, untrackedCacheIsStale: true },
      ["/"],
    );
  }

  #encode(token: GitToken, paths: readonly RepoPath[]): Bytes {
    const text = encodeGitToken(token, this.#replies++);
    trace(`response token: ${text}`);
    return `${text}\0${joinRecords(paths)}`;
  }

  #outlivesReply({ command, overrides, env }: Asker): boolean {
    const { snapshot, location } = this.#monitor.files;
    const config = overrides && snapshot?.config.with(overrides);
    const directory = env?.find((entry) => entry.startsWith("PWD="))?.slice("PWD=".length);
    return outlivesReply(command, config && directory ? { location, config, directory } : undefined);
  }

  #settingsDigestFor(asker: Asker | undefined): string | undefined {
    const { snapshot, failure } = this.#monitor.files;
    if (!snapshot || failure !== undefined || (asker && !asker.overrides)) return undefined;
    return digestCompareSettings(snapshot.config, asker?.overrides ?? []);
  }

  /** What Git must be told besides the events. Undefined if that cannot be put as paths. */
  #complete(
    text: string,
    changed: readonly RepoPath[],
    stale: Stale,
    asker: Asker | undefined,
  ): RepoPath[] | undefined {
    const isGit = asker !== undefined;
    try {
      const { index, settings } = this.#monitor.files.current();
      const marks = monitorMarks(index);
      const trees = new Set(changed.filter((path) => path.endsWith("/")).map((path) => path.slice(0, -1)));
      // Git knows an ignore file by its id, and for one that is assumed unchanged or skipped, that is the entry's.
      for (const path of isGit ? changed : []) if (isNamed(path, IGNORE_FILE)) trees.add(parentOf(path));
      const hasRealIndex =
        this.#monitor.files.gitAtWork.hasSeenOnly(asker?.pid, index) &&
        asker?.env?.every((entry) => !entry.startsWith("GIT_INDEX_FILE=")) === true;
      // No two replies share a token, so a token tells whether the cached listings that are in sight are the asker's.
      // Git keeps those and drops the token when it expands a sparse index.
      const fromThisIndex = isUnique(text)
        ? marks.token === text
        : marks.token === undefined && hasRealIndex && cachedDirectories(index).size > 0;
      if (isGit && !fromThisIndex && (stale.entries || stale.listings || trees.size > 0)) return undefined;

      const hasTheseMarks = fromThisIndex && hasRealIndex;
      const isFew = changed.length <= MAX_SIFTED_PATHS && trees.size === 0 && !settings.compare.ignoreCase;
      const paths = new Set(hasTheseMarks && isFew ? changed.filter((path) => !this.#isChecked(path, index)) : changed);
      const listed = (): ReadonlySet<RepoPath> => cachedDirectories(index);
      // A skipped tree is irrelevant only to the index that it was judged by, and only if Git has not looked in it.
      for (const directory of this.#monitor.backend.coverage().skipped) {
        if (fromThisIndex && !listed().has(directory)) continue;
        trees.add(directory);
        paths.add(`${directory}/`);
      }
      // Before 2.45, Git matches a path to its entries by exact case.
      if (settings.compare.ignoreCase)
        for (const path of changed) for (const twin of index.spellingsOf(path)) paths.add(twin);
      // For a directory, Git drops its parent's cached listing alone. Only a name inside drops the directory's own.
      const dropsAllListings = (stale.listings || trees.has("")) && fromThisIndex;
      for (const directory of dropsAllListings || trees.size > 0 ? listed() : []) {
        if (dropsAllListings || topmostIn(trees, directory) !== undefined) paths.add(childOf(directory, IGNORE_FILE));
      }
      if (asker)
        for (const path of stale.entries ? topNames(index) : this.#toCheckAgain(index, asker, fromThisIndex))
          paths.add(path);
      if (asker) for (const path of pathsWrittenBy(asker, index) ?? topNames(index)) paths.add(path);
      return isGit && index.isSparse ? this.#keptSparse(paths, index) : [...paths];
    } catch (error) {
      noteIfFault(error);
      return undefined;
    }
  }

  /**
   * Whether Git looks at this file anyway, and no listing of untracked files can hang on it. For any path that it is told of,
   * Git lists the directories above again, and to do so hashes every name in the index.
   */
  #isChecked(path: RepoPath, index: GitIndex): boolean {
    const at = index.find(path);
    if (at < 0 || !index.isPlain(at) || index.isGitlink(path) || monitorMarks(index).isMarkedValid(at)) return false;
    return lstat(`${this.#monitor.files.location.worktree}/${path}`)?.isFile() === true;
  }

  /**
   * To look up a path inside a sparse directory, Git expands the whole index, which is slow, and says so. While such a
   * directory is missing, its own entry tells all. Once it exists, Git expands the index anyway.
   */
  #keptSparse(paths: Iterable<RepoPath>, index: GitIndex): RepoPath[] {
    const worktree = this.#monitor.files.location.worktree;
    const exists = new Map<RepoPath, boolean>();
    const named = Array.from(paths, (path) => {
      const entry = index.sparseEntryAbove(path);
      if (entry && !exists.has(entry)) exists.set(entry, lstat(`${worktree}/${entry}`) !== undefined);
      return entry && !exists.get(entry) ? entry : path;
    });
    return [...new Set(named)];
  }

  /** Git writes its index anew for each entry that it is told of, so those that are fine after all are left out. */
  #toCheckAgain(index: GitIndex, { overrides, env }: Asker, fromThisIndex: boolean): readonly RepoPath[] {
    const paths = [...new Set(this.#wronglyMarkedValid(index))];
    const hasSameRules = overrides?.length === 0 && env?.every((entry) => !entry.startsWith("GIT_ATTR_"));
    return paths.length > 0 && fromThisIndex && hasSameRules ? this.#tracked.doubted(paths) : paths;
  }

  /**
   * Entries that Git takes on trust, although with no monitor it would read their files. What it would find depends on
   * attributes and filters, which change with no event for the file.
   */
  *#wronglyMarkedValid(index: GitIndex): Generator<RepoPath> {
    const { isMarkedValid, racy } = monitorMarks(index);
    for (const at of racy) yield index.path(at);
    for (const path of this.#tracked.differing()) if (isMarkedValid(index.find(path))) yield path;
  }
}

/** The files and directories at the top of the index, which between them cover every entry. */
function* topNames(index: GitIndex): Generator<RepoPath> {
  for (let at = 0; at < index.count;) {
    const [name] = /^[^/]*\/?/.exec(index.path(at))!;
    yield name;
    at = name.endsWith("/") ? index.range(name)[1] : at + 1;
  }
}
