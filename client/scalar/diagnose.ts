import fs from "fs-extra";
import { toText } from "../../protocol/bytes.ts";
import { gitVersion } from "../../protocol/git/run-git.ts";
import { GIT_TRAITS, gitHas } from "../../protocol/git/versions.ts";
import { type RepositoryLocation } from "../../protocol/place/repository.ts";
import { examine } from "../doctor/examine.ts";
import { enlistmentRoot } from "./enlistment.ts";
import { runStep } from "./git-step.ts";
import { warn } from "./warn.ts";

/** Writes Git's archive of diagnostics, with the doctor's report beside it. Returns the exit code. */
export async function diagnose(location: RepositoryLocation): Promise<number> {
  const folder = `${enlistmentRoot(location)}/.scalarDiagnostics`;
  const stamp = new Date().toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "_");
  const args = ["diagnose", "--mode=all", `--suffix=${stamp}`, `--output-directory=${folder}`];
  if (gitHas(await gitVersion(), "diagnoseCommand")) {
    const { status } = await runStep(args, { cwd: location.worktree, stderr: "inherit" });
    if (status !== 0) return status ?? 1;
  } else {
    warn(`Git's own diagnostics are left out, as they need Git ${GIT_TRAITS.diagnoseCommand.since} or later`);
  }

  const file = `${toText(folder)}/tgit-doctor-${stamp}.json`;
  await fs.outputJson(file, await examine(location.worktree), { spaces: 2 });
  process.stderr.write(`The report of 'tgit doctor' is in '${file}'\n`);
  return 0;
}
