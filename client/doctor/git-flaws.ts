import { flawsOf } from "../../protocol/git/flaws.ts";
import { gitVersion } from "../../protocol/git/run-git.ts";
import { GIT_TRAITS, gitHas } from "../../protocol/git/versions.ts";
import { type Finding, note, problem } from "./finding.ts";

/** What the installed Git loses beside a monitor, and why. */
export async function checkGitFlaws(): Promise<Finding[]> {
  const version = await gitVersion();
  const findings = flawsOf(version).map(({ trait, explanation }) =>
    note(
      "git",
      `Git ${version} is not given the changed paths for every command: ${explanation}.`,
      `Install Git ${GIT_TRAITS[trait].until} or later.`,
    ),
  );
  if (gitHas(version, "crashesWithoutIndex")) {
    const summary = `Git ${version} crashes where its untracked cache is on and there is no index yet.`;
    findings.push(problem("git", summary, `Install Git ${GIT_TRAITS.crashesWithoutIndex.until} or later.`));
  }
  return findings;
}
