import type { RepoPath } from "../../protocol/bytes.ts";
import type { Conversion } from "./content.ts";
import type { StatVerdict } from "./entry-comparison.ts";
import { type Outcome, UNCHANGED, type UnstagedChange } from "./examine-entry.ts";

/** One outcome for each path, and a view of each of its fields. It holds nothing for an unchanged file. */
export class OutcomeTable {
  readonly outcomes = new Map<RepoPath, Outcome>();
  readonly changes = new Map<RepoPath, UnstagedChange>();
  /** These alone depend on attributes and on the time of the index. */
  readonly compared = new Map<RepoPath, StatVerdict>();
  readonly undecided = new Map<RepoPath, Conversion>();
  readonly gitlinks = new Set<RepoPath>();
  readonly unskipped = new Set<RepoPath>();
  readonly assumedButMissing = new Set<RepoPath>();
  readonly beyondLinks = new Set<RepoPath>();

  /** The only writer of the views. */
  protected store(path: RepoPath, outcome: Outcome): void {
    if (outcome === UNCHANGED && (this.outcomes.size === 0 || !this.outcomes.has(path))) return;
    const put = <Value>(view: Map<RepoPath, Value>, value: Value | undefined): unknown =>
      value === undefined ? view.delete(path) : view.set(path, value);
    const mark = (view: Set<RepoPath>, isIn: true | undefined): unknown => (isIn ? view.add(path) : view.delete(path));
    put(this.outcomes, outcome === UNCHANGED ? undefined : outcome);
    put(this.changes, outcome.change);
    put(this.compared, outcome.compared);
    put(this.undecided, outcome.undecided);
    mark(this.gitlinks, outcome.isGitlink);
    mark(this.unskipped, outcome.isUnskipped);
    mark(this.assumedButMissing, outcome.isAssumedButMissing);
    mark(this.beyondLinks, outcome.isBeyondLink);
  }
}
