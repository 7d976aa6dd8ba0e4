import { type Bytes, toText } from "../../protocol/bytes.ts";
import { gitOutput, gitVersion, runGit } from "../../protocol/git/run-git.ts";
import { GIT_TRAITS, gitHas } from "../../protocol/git/versions.ts";
import { warn } from "./warn.ts";

/** A monitor from the user's global config would start, only to be replaced. */
export const NO_MONITOR = ["-c", "core.fsmonitor="];

/** Git gives this hint for ordinary commands, such as `ls-files`, and its advice does not apply to those. */
const HINT = "advice.sparseIndexExpanded";

async function booleanOf(key: string, cwd: Bytes): Promise<boolean | undefined> {
  const { status, stdout } = await runGit(["config", "--type=bool", "--get", key], { cwd });
  return status === 0 ? stdout === "true\n" : undefined;
}

/**
 * The options by which `git sparse-checkout` makes the kind of index that is `wanted`. With no wish, that is a sparse
 * one, unless the user's config chooses or this Git can damage one.
 */
export async function chooseIndex(cwd: Bytes, wanted: boolean | undefined): Promise<string[]> {
  if (wanted === false) return ["--no-sparse-index"];
  const version = await gitVersion({ cwd });
  if (gitHas(version, "crashesOnSparseIndex")) {
    const cure = `install Git ${GIT_TRAITS.crashesOnSparseIndex.until} or later`;
    if (wanted) warn(`no sparse index is made in '${toText(cwd)}', as Git ${version} can damage one; ${cure}`);
    return [];
  }
  // Git cannot read an index that is both split and sparse.
  if (await booleanOf("core.splitIndex", cwd)) {
    if (wanted) warn(`no sparse index is made in '${toText(cwd)}', as core.splitIndex is set`);
    return [];
  }
  if (!(wanted ?? (await booleanOf("index.sparse", cwd)) ?? true)) return [];
  if ((await booleanOf(HINT, cwd)) === undefined)
    await gitOutput(["config", "--local", "--comment", "set by scalar", HINT, "false"], { cwd });
  return ["--sparse-index"];
}

/** Makes the index of an existing work tree sparse, or full. */
export async function convertIndex(cwd: Bytes, toSparse: boolean): Promise<void> {
  if (!(await booleanOf("core.sparseCheckout", cwd)) || !(await booleanOf("core.sparseCheckoutCone", cwd))) {
    if (toSparse) warn(`no sparse index is made in '${toText(cwd)}', as it is no sparse checkout in cone mode`);
    return;
  }
  const options = await chooseIndex(cwd, toSparse);
  if (options.length > 0) await gitOutput([...NO_MONITOR, "sparse-checkout", "reapply", ...options], { cwd });
}
