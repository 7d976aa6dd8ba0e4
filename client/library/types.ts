// The library's public shapes. They name no type of Node's, so a program needs no other package to check against them.

/**
 * A path from the top of the work tree, with `/` between names. A byte that is not UTF-8 appears as a lone surrogate;
 * `pathToBytes` gives the exact name.
 */
export type Path = string;

/**
 * Why the changed paths are not known. For display: later versions may add reasons.
 * The most common are `no-token`, `foreign-token` (the daemon restarted), `overflow` and `slow-subscriber`.
 */
export type RescanReason = string;

export interface Changes {
  /** Pass it as `since` to learn what changed after these. */
  readonly token: string;
  /** Each may have been made, changed or removed. One that ends in `/` stands for everything at and below it. */
  readonly paths: readonly Path[];
  /** Anything may have changed, and `paths` is empty. */
  readonly rescan: boolean;
  /** Present with `rescan`. */
  readonly reason?: RescanReason;
}

export interface PathspecOptions {
  /** Git pathspecs, relative to the top of the work tree. */
  readonly pathspecs?: readonly string[] | undefined;
}

export interface SubscribeOptions extends PathspecOptions {
  /** Resume from this token. Without it the first item is a rescan. */
  readonly since?: string | undefined;
  /** Ends the iteration, without an error. */
  readonly signal?: AbortSignal | undefined;
}

export interface StatusOptions extends PathspecOptions {
  /** As `--untracked-files`. The default is the repository's `status.showUntrackedFiles`. */
  readonly untracked?: "no" | "normal" | "all" | undefined;
  /** Also list ignored files. */
  readonly ignored?: boolean | undefined;
}

export interface ChangedFilesOptions extends PathspecOptions {
  /** What the work tree is compared with: `"index"`, or a commit in any of Git's spellings. The default is `HEAD`. */
  readonly against?: string | undefined;
  /** Compare with the commit at which `HEAD` forked from `against`, as `git diff --merge-base` does. */
  readonly mergeBase?: boolean | undefined;
  /** Compare the index with the commit, and leave the work tree out. */
  readonly staged?: boolean | undefined;
}

export interface SnapshotOptions extends PathspecOptions {
  /** False leaves the untracked files out, as `git add -u` does. */
  readonly includeUntracked?: boolean | undefined;
}

export interface ChangedFile {
  readonly path: Path;
  /** Added, modified, deleted, of another type, or unmerged. A rename is a deletion and an addition. */
  readonly status: "A" | "M" | "D" | "T" | "U";
}

/** The letters of `git status --short`, with `.` for unchanged. */
export type StatusLetter = "." | "M" | "T" | "A" | "D" | "R" | "C" | "U";

export interface SubmoduleState {
  readonly commitChanged: boolean;
  readonly modified: boolean;
  readonly untracked: boolean;
}

/** A side that lacks the file has the mode `000000` and an `oid` of zeros. */
export interface FileVersion {
  readonly mode: string;
  readonly oid: string;
}

export interface TrackedEntry {
  readonly path: Path;
  /** HEAD against the index; in a conflict, our side. */
  readonly staged: StatusLetter;
  /** The index against the work tree; in a conflict, their side. */
  readonly unstaged: StatusLetter;
  readonly worktreeMode: string;
  /** Null unless the path is a submodule. */
  readonly submodule: SubmoduleState | null;
}

export interface ChangedEntry extends TrackedEntry {
  readonly kind: "changed";
  readonly head: FileVersion;
  readonly index: FileVersion;
}

/** Renamed, or copied where a letter is `C`. */
export interface RenamedEntry extends Omit<ChangedEntry, "kind"> {
  readonly kind: "renamed";
  readonly from: Path;
  /** In percent. */
  readonly similarity: number;
}

export interface ConflictedEntry extends TrackedEntry {
  readonly kind: "conflicted";
  readonly base: FileVersion;
  readonly ours: FileVersion;
  readonly theirs: FileVersion;
}

/** A whole directory ends in `/`. */
export interface UntrackedEntry {
  readonly kind: "untracked" | "ignored";
  readonly path: Path;
}

export type StatusEntry = ChangedEntry | RenamedEntry | ConflictedEntry | UntrackedEntry;

export interface Status {
  /** Null while HEAD is detached. */
  readonly branch: string | null;
  /** Null before the first commit. */
  readonly oid: string | null;
  readonly upstream: string | null;
  /** Both are 0 if there is no upstream, or it is gone. */
  readonly ahead: number;
  readonly behind: number;
  readonly stashed: number;
  /** In Git's order. */
  readonly entries: readonly StatusEntry[];
}

/** A work tree. It holds nothing open between calls, so there is nothing to close. */
export interface Repository {
  /** Real, absolute paths. */
  readonly worktree: string;
  readonly gitDir: string;
  /** Every change that Git does not ignore, from the token `since` up to this call. Without a token, a rescan. */
  changes(since?: string, options?: PathspecOptions): Promise<Changes>;
  status(options?: StatusOptions): Promise<Status>;
  /** Each file that is neither tracked nor ignored. A nested repository is one path that ends in `/`. */
  untracked(options?: PathspecOptions): Promise<Path[]>;
  /** The tracked files that differ, as `git diff --name-status` has them, each once and sorted by path. */
  changedFiles(options?: ChangedFilesOptions): Promise<ChangedFile[]>;
  /** The id of a tree with the work tree as `git add -A` would stage it. It changes no index and no ref. */
  snapshot(options?: SnapshotOptions): Promise<string>;
  /** Changes as they happen. The first item comes once the daemon is listening, even if nothing has changed. */
  subscribe(options?: SubscribeOptions): AsyncGenerator<Changes, void, undefined>;
}
