import type { RepoPath } from "../../protocol/bytes.ts";

/** The entries by which Git tells a nested repository from a plain directory. */
const DEFINING_ENTRY = /^(HEAD|objects|refs)?$/;

/** A path at or below some `.git` in the work tree. */
export interface GitEntry {
  /** The directory that holds the `.git`: `""` for the work tree's own, else a path that ends in `/`. */
  readonly owner: RepoPath;
  /** The rest of the path, `""` for `.git` itself. */
  readonly entry: RepoPath;
  /** Whether a change to it can make or unmake a repository. */
  readonly defining: boolean;
}

export function parseGitEntry(path: RepoPath): GitEntry | undefined {
  const at = `/${path}/`.indexOf("/.git/");
  if (at < 0) return undefined;
  const entry = path.slice(at + ".git/".length);
  return { owner: path.slice(0, at), entry, defining: DEFINING_ENTRY.test(entry) };
}
