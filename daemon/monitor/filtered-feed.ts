import { type RepoPath } from "../../protocol/bytes.ts";
import type { ChangeFilter, Changes } from "../../protocol/wire/calls.ts";
import { messageOf, TgitError } from "../../protocol/errors.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import type { ChangeFeed } from "./change-feed.ts";
import { lstat } from "../system/disk.ts";
import { Pathspec } from "../git/rules/pathspec.ts";
import { withoutSlash } from "../repo-path.ts";
import type { ActivitySource, Monitor } from "./monitor.ts";

/** The journal as tools want it: without what Git ignores, and also where nothing proves it complete. */
export class FilteredFeed implements ChangeFeed {
  readonly #monitor: Monitor;
  readonly #onListener: () => void;

  constructor(monitor: Monitor, onListener: () => void) {
    this.#monitor = monitor;
    this.#onListener = onListener;
  }

  async changesSince(token: string | undefined, filter: ChangeFilter): Promise<Changes> {
    const monitor = this.#monitor;
    const pathspec = this.#parse(filter);
    let changes: Changes;
    if (monitor.backend.provesFreshness) changes = await monitor.changesSince(token);
    else {
      await monitor.start();
      await monitor.files.refresh();
      monitor.digest();
      changes = monitor.changesRecorded(token);
    }
    if (changes.kind === "everything") return changes;
    const all = new Set(changes.paths);
    return {
      ...changes,
      paths: changes.paths.filter((path) => this.#matters(path, pathspec) && !this.#isEcho(path, all)),
    };
  }

  onActivity(listener: (source: ActivitySource) => void): () => void {
    this.#onListener();
    return this.#monitor.onActivity(listener);
  }

  #parse({ prefix, pathspecs }: ChangeFilter): Pathspec {
    try {
      return new Pathspec(pathspecs, { worktree: this.#monitor.files.location.worktree, prefix });
    } catch (error) {
      noteIfFault(error);
      throw new TgitError("USAGE", messageOf(error));
    }
  }

  #matters(path: RepoPath, pathspec: Pathspec): boolean {
    const isDirectory = path.endsWith("/");
    const selected = isDirectory ? pathspec.treatmentOf(path) !== "none" : pathspec.matches(path);
    return selected && this.#monitor.scope.wants(withoutSlash(path), isDirectory);
  }

  /** A backend that cannot tell a file from a directory reports both forms. */
  #isEcho(path: RepoPath, all: ReadonlySet<RepoPath>): boolean {
    if (!path.endsWith("/") || !all.has(withoutSlash(path))) return false;
    const { location, snapshot } = this.#monitor.files;
    return (
      !snapshot?.index.hasEntriesBelow(withoutSlash(path)) &&
      !!lstat(`${location.worktree}/${withoutSlash(path)}`)?.isFile()
    );
  }
}
