import fs from "node:fs";
import path from "node:path";
import { messageOf } from "../../protocol/errors.ts";
import { findGit, gitVersion } from "../../protocol/git/run-git.ts";
import { gitHas, OLDEST_GIT } from "../../protocol/git/versions.ts";
import { isAtLeast, TGIT_ENTRY } from "../../protocol/installation.ts";
import { launcherKind, launcherPath } from "../setup/launcher/install.ts";
import { type Finding, note, ok, problem } from "./finding.ts";

export async function checkGit(): Promise<Finding> {
  try {
    const version = await gitVersion();
    const which = `Git ${version}, at '${findGit()}',`;
    if (isAtLeast(version, OLDEST_GIT)) return ok("git", `${which} is new enough.`);
    const cure = `Install Git ${OLDEST_GIT} or later.`;
    if (gitHas(version, "booleanFsmonitor"))
      return note("git", `${which} is older than any that tgit is tested with.`, cure);
    return problem("git", `${which} is too old for tgit.`, cure);
  } catch (error) {
    return problem("git", `Git does not run: ${messageOf(error)}`, "Install Git, and put it on PATH.");
  }
}

export function checkLauncher(): Finding[] {
  const launcher = launcherPath();
  if (launcherKind() === "node") {
    const summary = `'${launcher}' is the Node script, so each command and each call of the hook waits for Node to start.`;
    const cure =
      "Run 'tgit enable' as a user who may write that file. If the package has no launcher for this machine, install a C compiler first.";
    return [problem("launcher", summary, cure)];
  }
  const native = ok("launcher", `'${launcher}' is the native launcher.`);
  // The launcher passes Node the bundle, never the entry.
  if (fs.realpathSync.native(process.argv[1] ?? launcher) !== TGIT_ENTRY) return [native];
  const summary = "The 'tgit' of your package manager starts Node first; the hook and a link named git do not.";
  return [native, note("launcher", summary, `Put '${path.dirname(launcher)}' first on PATH, or use the link.`)];
}
