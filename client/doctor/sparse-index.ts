import { gitVersion, runGit } from "../../protocol/git/run-git.ts";
import { GIT_TRAITS, gitHas } from "../../protocol/git/versions.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { gitIn } from "../process/git-environment.ts";
import { type Finding, note } from "./finding.ts";

const KEYS = ["index.sparse", "core.sparseCheckout", "core.sparseCheckoutCone"];
const WAY_BACK = "'git sparse-checkout reapply --no-sparse-index' goes back to a full index.";

/** Who cannot work with a sparse index, where there is one. */
export async function checkSparseIndex(location: RepositoryLocation): Promise<Finding[]> {
  for (const key of KEYS) {
    const { stdout } = await runGit(["config", "--type=bool", "--get", key], gitIn(location));
    if (stdout !== "true\n") return [];
  }
  const findings = [
    note(
      "sparse-index",
      "The index is sparse, which makes Git faster. Programs built on libgit2 cannot read such an index.",
      `If one of yours fails here, ${WAY_BACK}`,
    ),
  ];
  const version = await gitVersion();
  if (gitHas(version, "crashesOnSparseIndex")) {
    const cure = `Install Git ${GIT_TRAITS.crashesOnSparseIndex.until} or later. Until then, ${WAY_BACK}`;
    findings.push(note("sparse-index", `Git ${version} can damage a sparse index.`, cure));
  }
  return findings;
}
