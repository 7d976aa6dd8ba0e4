import type { RepoPath } from "../../protocol/bytes.ts";
import { uncounted } from "../diagnostics/work-counts.ts";
import { agree, differences } from "./cache-differences.ts";
import type { StatusCache } from "./status-cache.ts";
import { fullSpeed, type Pace, WorkQueue } from "./work-queue.ts";
import type { Caches, WorktreeCaches } from "./worktree-caches.ts";

/** The scan catches up with more changes than this at its own pace, as questions wait while it compares. */
const MAX_UNPACED_CHANGES = 256;
/** A long scan stops this often to report the tracked files that it has found so far. */
const REPORT_EVERY_MS = 2000;

export function unpaced({ files }: StatusCache): Pace {
  return { ...fullSpeed(files.gitAtWork), around: uncounted };
}

export type PaceUntil = (isInterrupted: () => boolean) => Pace;

/** A way to find the paths on which the live caches are wrong. It may be used several times. */
export interface Comparison {
  /** Runs while questions are answered. */
  prepare?(): Promise<void>;
  /** Runs while they wait. */
  with(live: Caches): Promise<RepoPath[]>;
}

/** Builds a repository's caches a second time, and has `report` compare on the way and at the end. */
export function scanAgain(
  cache: StatusCache,
  paceUntil: PaceUntil,
  report: (comparison: Comparison) => Promise<void>,
): Promise<void> {
  return cache.withSecondOpinion(async (fresh) => {
    const prepare = async (): Promise<void> => {
      while (fresh.pendingChanges > MAX_UNPACED_CHANGES) {
        const reportAt = performance.now() + REPORT_EVERY_MS;
        // A scan that waits for credit would otherwise keep outdated files in memory.
        await advance(
          fresh,
          paceUntil(() => fresh.holdsOutdatedFiles || performance.now() > reportAt),
        );
        const suspects = fresh.pendingChanges > MAX_UNPACED_CHANGES ? suspectsOf(fresh, cache.live) : [];
        if (suspects.length > 0) await report({ with: (live) => lookAgain(suspects, live, unpaced(cache)) });
      }
    };
    await report({ prepare, with: async (live) => compareAll(live, await fresh.updateWhatCanBe(unpaced(cache))) });
  });
}

/** A function of its own, so that no caller's frame holds on to the result. */
async function advance(fresh: WorktreeCaches, pace: Pace): Promise<void> {
  await fresh.updateWhatCanBe(pace);
}

function suspectsOf({ tracked }: WorktreeCaches, live: WorktreeCaches): RepoPath[] {
  const paths: RepoPath[] = [];
  for (const [path, outcome] of tracked?.outcomes ?? []) {
    if (!agree(outcome, live.tracked?.outcomes.get(path)) && paths.push(path) === MAX_UNPACED_CHANGES) break;
  }
  return paths;
}

async function lookAgain(paths: readonly RepoPath[], { tracked, worktree }: Caches, pace: Pace): Promise<RepoPath[]> {
  const [queue, wrong] = [new WorkQueue<RepoPath>(), [] as RepoPath[]];
  for (const path of paths) queue.add(path);
  await queue.run((path) => {
    if (!tracked.unknown.has(path) && !agree(tracked.look(path, worktree), tracked.outcomes.get(path)))
      wrong.push(path);
  }, pace);
  return wrong;
}

function compareAll(live: Caches, seen: Caches): RepoPath[] {
  const isComparable = (["index", "ignore", "attributes"] as const).every(
    (part) => live.snapshot[part] === seen.snapshot[part],
  );
  return isComparable ? differences(live, seen) : [];
}
