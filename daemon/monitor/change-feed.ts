import type { ChangeFilter, Changes } from "../../protocol/wire/calls.ts";

/** What subscribers need of the daemon. */
export interface ChangeFeed {
  /** Changes that Git does not ignore, synchronised by a cookie. Rejects with `USAGE` for a bad pathspec. */
  changesSince(token: string | undefined, filter: ChangeFilter): Promise<Changes>;
  /** Calls `listener` once a round of the event loop while events arrive. Returns what ends that. */
  onActivity(listener: (source: "worktree" | "git") => void): () => void;
}
