import { Recent } from "../../system/recent.ts";
import type { Branch } from "./branch.ts";
import type { BranchTip } from "./branch-tip.ts";

const MAX_KEPT_WORDINGS = 64;

type Wording = Pick<Branch, "description" | "uncountedDescription">;

/**
 * What `git status` has said of branches and their upstreams under one config. Which hints it gives depends on its
 * version and on where the branch is pushed, so tgit words nothing itself, and only puts in a new count.
 */
export class TrackingLines {
  readonly #wordings = new Recent<Wording>(MAX_KEPT_WORDINGS);

  learn(branch: Branch): void {
    const { divergence, description } = branch;
    if (!divergence) return;
    // The lines and the counts come from two runs of Git, and a ref may have moved in between.
    const [, side, count = 0] = / is (ahead|behind) .* by (\d+) /.exec(description[0] ?? "") ?? [];
    const said = { ahead: 0, behind: 0, ...(side && { [side]: Number(count) }) };
    const agrees = said.ahead === divergence.ahead && said.behind === divergence.behind;
    if (agrees && description[0]?.includes(`'${branch.upstream}'`)) this.#wordings.set(keyOf(branch), branch);
  }

  /** Undefined until Git has described this branch in such a state. */
  recall(tip: BranchTip): Wording | undefined {
    if (!tip.divergence) return { description: [], uncountedDescription: [] };
    const known = this.#wordings.get(keyOf(tip));
    const count = ` by ${tip.divergence.ahead + tip.divergence.behind} `;
    return (
      known && {
        description: known.description.map((line) => line.replace(/ by \d+ /, count)),
        uncountedDescription: known.uncountedDescription,
      }
    );
  }
}

/** English has one form for a count of one, and one for more. */
function keyOf({ name, upstream, divergence }: BranchTip): string {
  return [name, upstream, Math.min(divergence!.ahead, 2), Math.min(divergence!.behind, 2)].join("\0");
}
