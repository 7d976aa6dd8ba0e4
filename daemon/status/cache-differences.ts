import type { RepoPath } from "../../protocol/bytes.ts";
import { type Outcome, UNCHANGED } from "./examine-entry.ts";
import type { Branches } from "./path-tree.ts";
import type { Caches } from "./worktree-caches.ts";

/** The paths on which the live caches and new ones of the same snapshot disagree, apart from those still to be looked at. */
export function differences(live: Caches, seen: Caches): RepoPath[] {
  const paths = new Set(seen.tracked.unknown);
  for (const path of [...live.tracked.outcomes.keys(), ...seen.tracked.outcomes.keys()]) {
    if (!agree(live.tracked.outcomes.get(path), seen.tracked.outcomes.get(path))) paths.add(path);
  }
  for (const path of live.tracked.unknown) paths.delete(path);
  if (live.untracked.backlog + seen.untracked.backlog > 0) return [...paths];
  const pairs: [RepoPath, Branches, Branches][] = [["", live.untracked.untracked.root, seen.untracked.untracked.root]];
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
