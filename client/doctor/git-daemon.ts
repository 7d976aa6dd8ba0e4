import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import type { DaemonInfo } from "../../protocol/wire/calls.ts";
import { liveGitSocket } from "../control/git-daemon.ts";
import { type Finding, problem } from "./finding.ts";

/** `info` is of tgit's daemon, which answers. If that does not hold Git's socket, whatever listens there is Git's own. */
export async function checkGitDaemon(location: RepositoryLocation, info: DaemonInfo): Promise<Finding[]> {
  if (info.gitSocket !== null || (await liveGitSocket(location)) === undefined) return [];
  const summary = "Git's own daemon runs beside tgit's, so this work tree is watched twice.";
  return [problem("daemon", summary, "Run 'tgit fsmonitor--daemon stop', which ends both, then 'tgit enable'.")];
}
