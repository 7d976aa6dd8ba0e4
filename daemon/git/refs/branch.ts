import type { Bytes } from "../../../protocol/bytes.ts";

/** What status says about HEAD. */
export interface Branch {
  /** Null before the first commit. */
  readonly oid: string | null;
  readonly tree: string | null;
  /** Null when HEAD is detached. */
  readonly name: Bytes | null;
  readonly upstream: Bytes | null;
  /** Null with no upstream, one that is gone, or no commit yet. */
  readonly divergence: { readonly ahead: number; readonly behind: number } | null;
  readonly stashes: number;
  /** Git's own lines on the upstream or a detached HEAD. Their wording differs between versions. A HEAD that a rebase or a bisection has detached may have none. */
  readonly description: readonly Bytes[];
  /** The same, for `--no-ahead-behind`. */
  readonly uncountedDescription: readonly Bytes[];
  /** A cherry-pick or revert is in progress. Only told for a reftable, where no file shows it. */
  readonly isPicking: boolean;
}
