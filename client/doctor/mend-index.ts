import { messageOf } from "../../protocol/errors.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { mendMonitorMarks } from "../setup/index-extensions.ts";
import { type Finding, note, problem } from "./finding.ts";

const FAULT =
  "A program such as GitPython dropped entries from the index and kept the monitor's marks for them, on which Git aborts.";

/** No Git command can mend this, and the marks are only a cache, so `doctor` does it unasked. */
export async function mendIndex({ gitDir }: RepositoryLocation): Promise<Finding[]> {
  try {
    if (!(await mendMonitorMarks(gitDir))) return [];
    const summary = `${FAULT} The marks have been removed; no entry has changed.`;
    return [note("repository", summary, "If that program runs here often, run 'tgit disable'.")];
  } catch (error) {
    return [
      problem(
        "repository",
        `The index cannot be checked: ${messageOf(error)}`,
        "Mend that, and run 'tgit doctor' again.",
      ),
    ];
  }
}
