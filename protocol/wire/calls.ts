import type { Bytes, RepoPath } from "../bytes.ts";
import type { ErrorCode } from "../errors.ts";
import type { HandOffCode } from "./hand-off-codes.ts";

/** Why a change query was answered with "everything". */
export type RescanReason =
  | "foreign-token"
  | "journal-full"
  | "overflow"
  | "backend-error"
  | "cookie-timeout"
  | "cookie-unwritable"
  | "mount-changed"
  | "root-replaced"
  | "no-events"
  | "flush";

/** What changed since a token. `everything` is always a safe answer. A directory ends in `/`. */
export type Changes =
  | { readonly kind: "paths"; readonly token: string; readonly paths: readonly RepoPath[] }
  | { readonly kind: "everything"; readonly token: string; readonly reason: RescanReason };

/** Narrows changes to the paths that Git does not ignore and that match `pathspecs`, if there are any. */
export interface ChangeFilter {
  /** The directory that the pathspecs are relative to: `""`, or a path that ends in `/`. */
  readonly prefix: RepoPath;
  readonly pathspecs: readonly Bytes[];
}

/** A rescan or hand-off that the daemon remembers, for `tgit doctor`. */
export interface Incident {
  /** For hand-offs, which are counted by command and code: the latest one's message. */
  readonly reason: string;
  /** For a hand-off: the command, such as `diff`. */
  readonly command?: string;
  /** For a hand-off: the stable code of the reason. A daemon of an earlier release gives none. */
  readonly code?: HandOffCode;
  readonly count: number;
  /** For hand-offs: the least that they took in all. */
  readonly ms?: number;
  /** ISO 8601. */
  readonly lastAt: string;
}

/** A mistake in tgit's own code that the daemon has met, and has left to Git. */
export interface Fault extends Incident {
  readonly stack: string;
}

/** Running totals, by which tests count work instead of timing it. */
export interface WorkCounts {
  answers: number;
  /** The answers that were a run of Git on a narrowed index, and those that were a planned `add`. */
  narrowed: number;
  planned: number;
  /** The commands that were written on a private index, and the index files that tgit wrote for them. */
  written: number;
  indexWrites: number;
  /** Always 0. It is kept for the programs that read it. */
  indexPatches: number;
  /** How often Git changed a directory that was folded. */
  foldIncidents: number;
  handOffs: number;
  /** Mistakes in tgit's own code. */
  faults: number;
  lstats: number;
  listings: number;
  hashes: number;
  indexReads: number;
  processes: number;
}

/** The least that clients have waited in all, for the commands that use the index. */
export interface WaitRecord {
  readonly answeredMs: number;
  readonly handedOffMs: number;
}

/** What the daemon's comparison of the disk with its caches has done so far. */
export interface AuditRecord {
  readonly passes: number;
  /** Each `reason` is a path that had changed with no event. */
  readonly unheard: readonly Incident[];
}

/** Whether commands are written on a private index. */
export interface WritesRecord {
  readonly isOn: boolean;
  /** Why not. */
  readonly reason?: string;
  /** Each `reason` is a path in a folded directory that Git changed. */
  readonly incidents: readonly Incident[];
}

/** For display: its paths are text, not bytes. */
export interface DaemonInfo {
  readonly pid: number;
  readonly version: string;
  readonly worktree: string;
  readonly gitDir: string;
  readonly backend: string;
  readonly socket: string;
  /** Null while Git's socket is not bound. */
  readonly gitSocket: string | null;
  readonly watches: number;
  /** Trees that are scanned on each question because they cannot be watched. */
  readonly blindDirectories: number;
  readonly rssBytes: number;
  readonly uptimeSeconds: number;
  /** Since the last client. Asking for this information does not count. */
  readonly idleSeconds: number;
  readonly subscribers: number;
  /** Whether the first scan is over. */
  readonly warm: boolean;
  /** Lasting conditions that make the daemon slow, each with its cure. */
  readonly problems: readonly string[];
  readonly rescans: readonly Incident[];
  readonly handOffs: readonly Incident[];
  /** A daemon of an earlier release has none. */
  readonly audit?: AuditRecord;
  readonly writes?: WritesRecord;
  readonly waits?: WaitRecord;
  readonly faults?: readonly Fault[];
  readonly work: Readonly<WorkCounts>;
}

/** The JSON calls on tgit's socket. A request is `{ method, params }`. */
export interface Calls {
  /** With `warm`, the reply waits for the first scan. */
  /** `warm` waits for the first scan, and `caughtUp` until no work is left on any earlier change. */
  info: { params: { warm?: boolean; caughtUp?: boolean }; result: DaemonInfo };
  /** The daemon releases its endpoints, replies, and exits. */
  stop: { params: Record<string, never>; result: { pid: number } };
  /** Binds Git's socket in a daemon that was started without it. */
  serveGit: { params: Record<string, never>; result: DaemonInfo };
  changes: { params: { token?: string; filter?: ChangeFilter }; result: Changes };
  /** Opens the subscription channel, if it is not open yet. */
  subscribe: { params: Record<string, never>; result: { address: string } };
  /** Compares the whole disk with the caches now, and returns the paths that had changed with no event. */
  audit: { params: Record<string, never>; result: { paths: readonly RepoPath[] } };
  /** Drops the daemon's caches, and makes every token mean a rescan. Replies once it is warm again. */
  forget: { params: Record<string, never>; result: Record<string, never> };
}

export type CallOutcome<Result> = { result: Result } | { error: { code: ErrorCode; message: string } };
