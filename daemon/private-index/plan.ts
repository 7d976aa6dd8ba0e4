import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import type { Config } from "../git/config/config.ts";
import type { Caches, StatusCache } from "../status/status-cache.ts";

/** What a plan is made from. */
export interface PlanSources {
  readonly cache: StatusCache;
  /** With the command line's overrides. */
  readonly config: Config;
}

/** After which write Git is done with the index: the first of any kind, or the first that changes more than stat data. */
export type LastWrite = "any" | "change";

/** What the user edits: the message of a commit or of a merge, a hunk, or the list of a rebase's steps. */
export type EditorUse = "commit" | "merge" | "hunk" | "list";

/** How a writing command is to be run. */
export interface WritePlan {
  readonly caches: Caches;
  /** The private index file. */
  readonly content: Buffer;
  /** For a folded index, the open directories. */
  readonly cone?: ReadonlySet<RepoPath>;
  /** The command's arguments, where they are not those that were typed. */
  readonly args?: readonly Bytes[];
  /** The content of a file in the transaction's folder, whose name is to follow the arguments. */
  readonly lastOperand?: Bytes;
  /** The global ignore file, which keeps Git's search for untracked files out of the directories that it cannot judge. */
  readonly hidden?: Bytes | undefined;
  /** The files that Git may read or write, and so run a filter or merge driver for. */
  readonly files: readonly RepoPath[];
  /** The files that Git may create, remove or rewrite. */
  readonly rewrites: readonly RepoPath[];
  readonly merges?: boolean | undefined;
  /** For an index that Git can make trees of, the commit that HEAD is at. */
  readonly head?: string;
  /** The files that Git may have to create on a folded index. It would overwrite one that is saved there meanwhile. */
  readonly makes?: readonly RepoPath[] | undefined;
  /** For a series, about how many commits it applies. */
  readonly steps?: number | undefined;
  /** Undefined for a command that may write the index at any time, and so holds the lock to its end. */
  readonly lastWrite?: LastWrite | undefined;
  /** The hooks at which Git is to stop, so that the real index can catch up, or the files of `makes` be looked for. */
  readonly checkpoints?: readonly Bytes[] | undefined;
  /** Git writes no index, or waits for a person. The lock is then held only for each splice. */
  readonly needsNoLock?: boolean | undefined;
  /** Each `apply` that Git starts leaves the transaction, and so acts on the real index as that is by then. */
  readonly appliesOnLeave?: boolean;
  /** Git reads the index at its start at most, so it needs no new one after a program has written the real one. */
  readonly readsOnce?: boolean | undefined;
  readonly opensEditor?: EditorUse | undefined;
  /** The template of the message has a status in it. */
  readonly showsStatus?: boolean | undefined;
  /** For a rebase: the commits that its list may name. */
  readonly picks?: readonly string[] | undefined;
  /** The command whose hooks it runs, if that is not the one that was typed. */
  readonly actsAs?: Bytes | undefined;
  /** It touches neither the work tree nor a ref. */
  readonly changesOnlyIndex?: boolean;
}
