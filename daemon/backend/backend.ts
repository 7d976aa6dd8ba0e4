import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import type { RescanReason } from "../../protocol/wire/calls.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";

/** Where a backend reports to. */
export interface BackendSink {
  /**
   * Something happened at `path`, never the root or the work tree's own `.git`. A final `/` means that anything at
   * or below it may have changed. A path without one may still be, or have been, a directory where the platform
   * does not tell; a backend that cannot tell reports both forms.
   */
  changed(path: RepoPath): void;
  /** A file of this name appeared in the cookie directory. Every earlier change has been reported. */
  cookie(name: Bytes): void;
  /** Events were lost. The backend repairs its own watches, and has done so by the time a later cookie is reported. */
  lost(reason: RescanReason): void;
  /** Something happened directly in the git directory. Only a hint to refresh early. */
  gitDirChanged(): void;
  /** The work tree, the git directory or a directory above them may have been moved or deleted. */
  rootChanged(): void;
}

export interface BackendOptions {
  readonly location: RepositoryLocation;
  /** Exists when the backend starts. It may be deleted and made again later; `rewatchCookies` follows. */
  readonly cookieDirectory: Bytes;
  readonly sink: BackendSink;
  /** False for a directory that need not be watched. A backend whose watches cost nothing may ignore it. */
  readonly wants: (directory: RepoPath) => boolean;
}

/** What a backend does not see. Directories here have no final `/`. */
export interface Coverage {
  readonly watches: number;
  /** The tops of the trees that `wants` turned down. */
  readonly skipped: ReadonlySet<RepoPath>;
  /** The tops of the trees that are wanted but cannot be watched. Each question treats them as changed. */
  readonly blind: ReadonlySet<RepoPath>;
  /** Files that were to be followed, but cannot be watched. Each question treats them as changed. */
  readonly blindFiles?: ReadonlySet<RepoPath>;
  /** Why there are blind trees, with the cure. */
  readonly problems: readonly string[];
}

/** One platform's source of events. */
export interface Backend {
  readonly name: string;
  /** Whether a reported cookie proves that every earlier change was reported. If not, Git answers all questions. */
  readonly provesFreshness: boolean;
  /** Resolves once every later change will be reported. */
  start(): Promise<void>;
  /** Reports what is already queued, without waiting for the event loop, where the platform allows. */
  drain(): void;
  /** How long a cookie written now would be held back, where a library batches events. Infinite if none would come. */
  cookieDelayMs?(): number;
  /** Asks `wants` again about every directory at and below `below`, or if none is given, about the skipped trees. */
  rescope(below?: RepoPath): void;
  /** Hears writes to this file through its other names too, where the platform can. Returns whether that is new. */
  follow?(path: RepoPath): boolean;
  /** `path` has changed with no event, so a watch on the way to it may be missing. The next `drain` sets them anew. */
  doubt?(path: RepoPath): void;
  /** The cookie directory was made again. */
  rewatchCookies(): Promise<void>;
  coverage(): Coverage;
  close(): Promise<void>;
  /** Stops what would crash the process if it still ran at its exit. */
  prepareExit?(): Promise<void>;
}
