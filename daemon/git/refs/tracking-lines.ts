import type { Bytes } from "../../../protocol/bytes.ts";
import { Recent } from "../../system/recent.ts";
import type { Branch } from "./branch.ts";
import type { BranchTip } from "./branch-tip.ts";

const MAX_KEPT_WORDINGS = 64;
const DIVERGED = /^and have (\d+) and (\d+) /;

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
    const [, ahead = 0, behind = 0] = DIVERGED.exec(description[1] ?? "") ?? [];
    const said = { ahead: Number(ahead), behind: Number(behind), ...(side && { [side]: Number(count) }) };
    const agrees = said.ahead === divergence.ahead && said.behind === divergence.behind;
    if (agrees && description[0]?.includes(`'${branch.upstream}'`)) this.#wordings.set(keyOf(branch), branch);
  }

  /** Undefined until Git has described this branch in such a state. */
  recall(tip: BranchTip): Wording | undefined {
    if (!tip.divergence) return { description: [], uncountedDescription: [] };
    const known = this.#wordings.get(keyOf(tip));
    const { ahead, behind } = tip.divergence;
    const recount = (line: Bytes): Bytes =>
      line.replace(/ by \d+ /, ` by ${ahead + behind} `).replace(DIVERGED, `and have ${ahead} and ${behind} `);
    return (
      known && {
        description: known.description.map(recount),
        uncountedDescription: known.uncountedDescription,
      }
    );
  }
}

/** English has one form for a count of one, and one for more. On a diverged branch the two counts make more. */
function keyOf({ name, upstream, divergence }: BranchTip): string {
  const { ahead, behind } = divergence!;
  return [name, upstream, ahead > 0, behind > 0, ahead + behind > 1].join("\0");
}
