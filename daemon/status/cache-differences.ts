import type { RepoPath } from "../../protocol/bytes.ts";
import { type Outcome, UNCHANGED } from "./examine-entry.ts";
import type { Branches } from "./path-tree.ts";
import type { Caches } from "./worktree-caches.ts";

/** The paths on which two sets of caches of one snapshot disagree. */
export function differences(a: Caches, b: Caches): RepoPath[] {
  const paths = new Set<RepoPath>();
  for (const path of [...a.tracked.outcomes.keys(), ...b.tracked.outcomes.keys()]) {
    if (!agree(a.tracked.outcomes.get(path), b.tracked.outcomes.get(path))) paths.add(path);
  }
  const pairs: [RepoPath, Branches, Branches][] = [["", a.untracked.untracked.root, b.untracked.untracked.root]];
  for (const [prefix, these, those] of pairs) {
    for (const name of new Set([...these.keys(), ...those.keys()])) {
      const [one, other] = [these.get(name), those.get(name)];
      if (typeof one === "object" && typeof other === "object") pairs.push([`${prefix}${name}/`, one, other]);
      else if (one !== other) paths.add(prefix + name);
    }
  }
  return [...paths];
}

export function agree(a: Outcome = UNCHANGED, b: Outcome = UNCHANGED): boolean {
  const haveSameChange = a.change?.status === b.change?.status && a.change?.mode === b.change?.mode;
  return (
    (haveSameChange || a.undecided !== undefined || b.undecided !== undefined) &&
    a.stamp === b.stamp &&
    a.isGitlink === b.isGitlink &&
    a.isUnskipped === b.isUnskipped &&
    a.isAssumedButMissing === b.isAssumedButMissing
  );
}
