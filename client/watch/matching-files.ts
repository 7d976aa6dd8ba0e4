import { type Bytes, type RepoPath, splitRecords } from "../../protocol/bytes.ts";
import { gitOutput } from "../../protocol/git/run-git.ts";
import { fromLosslessText } from "../../protocol/lossless-text.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { askDaemon } from "../connection/ask-daemon.ts";
import type { FollowedEvent } from "../library/follow.ts";
import { gitIn } from "../process/git-environment.ts";

const GITLINK = /(?:^|\0)160000 [^\t]*\t([^\0]*)/g;

/** Every path here ends in `/`. */
interface Listing {
  /** The directories with a matching file somewhere below. */
  readonly holders: Set<RepoPath>;
  /** Submodules and nested repositories, whose files Git does not list. */
  readonly repositories: readonly RepoPath[];
}

/**
 * The daemon reports a directory that comes or goes if a wildcard might match something in it, as it cannot know what a
 * vanished one held. This remembers which directories do hold a match, and leaves the others out.
 */
export class MatchingFiles {
  readonly #location: RepositoryLocation;
  readonly #cwd: Bytes;
  readonly #pathspecs: readonly Bytes[];
  /** Undefined where nothing is known, so that any directory counts. */
  #listing: Listing | undefined;

  constructor(location: RepositoryLocation, cwd: Bytes, pathspecs: readonly Bytes[]) {
    this.#location = location;
    this.#cwd = cwd;
    this.#pathspecs = pathspecs;
  }

  async *sift(events: AsyncIterable<FollowedEvent>): AsyncGenerator<FollowedEvent, void> {
    const hasWildcards = this.#pathspecs.some((pathspec) => /[*?[]/.test(pathspec));
    for await (const event of events) {
      if (event.type !== "changes" || !hasWildcards) {
        yield event;
        continue;
      }
      const { rescan, paths: reported } = event.data;
      if (rescan) this.#listing = await this.#list();
      const paths = await this.#sift(reported);
      if (paths.length > 0 || reported.length === 0) yield { ...event, data: { ...event.data, paths } };
    }
  }

  async #sift(paths: readonly string[]): Promise<readonly string[]> {
    const before = this.#listing;
    if (!before) return paths;
    for (const path of paths) if (!path.endsWith("/")) addHolders(before.holders, fromLosslessText(path));
    const directories = new Set(paths.filter((path) => path.endsWith("/")).map(fromLosslessText));
    if (directories.size === 0) return paths;
    const now = await this.#list();
    if (!now) return paths;
    const repositories = [...new Set([...before.repositories, ...now.repositories])];
    const matters = (directory: RepoPath): boolean =>
      before.holders.has(directory) ||
      now.holders.has(directory) ||
      repositories.some((top) => top.startsWith(directory) || directory.startsWith(top));
    const kept = paths.filter((path) => !path.endsWith("/") || matters(fromLosslessText(path)));
    // The listing may be ahead of the events, so a directory is forgotten only once its own event has come.
    for (const holder of before.holders) {
      if (!directoriesAbove(holder).some((above) => directories.has(above))) now.holders.add(holder);
    }
    this.#listing = { holders: now.holders, repositories };
    return kept;
  }

  async #list(): Promise<Listing | undefined> {
    try {
      const [matches, untracked, tracked] = await Promise.all([
        this.#lsFiles(["--cached", "--others", "--exclude-standard", "--", ...this.#pathspecs], this.#cwd),
        this.#lsFiles(["--others", "--exclude-standard"]),
        this.#lsFiles(["--stage"]),
      ]);
      const holders = new Set<RepoPath>();
      for (const path of splitRecords(matches)) addHolders(holders, path);
      const submodules = Array.from(tracked.matchAll(GITLINK), ([, path]) => `${path}/`);
      return {
        holders,
        repositories: [...submodules, ...splitRecords(untracked).filter((path) => path.endsWith("/"))],
      };
    } catch {
      return undefined;
    }
  }

  async #lsFiles(options: readonly Bytes[], cwd = this.#location.worktree): Promise<Bytes> {
    const args = ["ls-files", "-z", "--full-name", ...options];
    const { action, body } = await askDaemon(this.#location, { cwd, args, stdoutIsTerminal: false });
    if (action === "print") return body.toString("latin1");
    return gitOutput(["-c", "core.fsmonitor=", ...args], gitIn({ worktree: cwd }));
  }
}

function directoriesAbove(path: RepoPath): RepoPath[] {
  return Array.from(path.matchAll(/\//g), (slash) => path.slice(0, slash.index + 1));
}

function addHolders(holders: Set<RepoPath>, file: RepoPath): void {
  if (holders.has(file.slice(0, file.lastIndexOf("/") + 1))) return;
  for (const directory of directoriesAbove(file)) holders.add(directory);
}
