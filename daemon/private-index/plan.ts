import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import type { Config } from "../git/config/config.ts";
import type { Caches, StatusCache } from "../status/status-cache.ts";

/** What a plan is made from. */
export interface PlanSources {
  readonly cache: StatusCache;
  /** With the command line's overrides. */
  readonly config: Config;
}

/** How a writing command is to be run. */
export interface WritePlan {
  readonly caches: Caches;
  /** The private index file. */
  readonly content: Buffer;
  /** For a folded index, the open directories. */
  readonly cone?: ReadonlySet<RepoPath>;
  /** The command's arguments, where they are not those that were typed. */
  readonly args?: readonly Bytes[];
  /** The global ignore file, which keeps Git's search for untracked files out of the directories that it cannot judge. */
  readonly hidden?: Bytes | undefined;
  /** The files that Git may read or write, and so run a filter or merge driver for. */
  readonly files: readonly RepoPath[];
  /** The files that Git may create, remove or rewrite. */
  readonly rewrites: readonly RepoPath[];
  readonly merges?: boolean | undefined;
  /** Git writes the index once, and has work left after that; see `HeadStart`. */
  readonly endsSlowly?: boolean | undefined;
  /** It touches neither the work tree nor a ref. */
  readonly changesOnlyIndex?: boolean;
}
