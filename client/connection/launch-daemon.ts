import { type ChildProcess, spawn } from "node:child_process";
import path from "node:path";
import type { Readable } from "node:stream";
import { endpointOf, makeRuntimeDirectory } from "../../protocol/place/endpoint.ts";
import { ADMIT_BUNDLE, DAEMON_BUNDLE } from "../../protocol/installation.ts";
import { DAEMON_NODE_FLAGS, encodeLaunch, REPORT_FD } from "../../protocol/wire/launch.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { claimAdmitting, isParentGitWorktree, leaveRequest } from "./start-requests.ts";

function spawnDetached(args: readonly string[], report: "pipe" | "ignore"): ChildProcess {
  const child = spawn(process.execPath, args, {
    cwd: path.parse(DAEMON_BUNDLE).root,
    // A debugger or loader meant for the starter's own program must not live on in the daemon.
    env: { ...process.env, NODE_OPTIONS: undefined, NODE_EXTRA_CA_CERTS: undefined },
    stdio: ["ignore", "ignore", "ignore", report],
    detached: true,
    windowsHide: true,
  });
  // A daemon that cannot be spawned shows as a report that never comes.
  child.on("error", () => {}).unref();
  return child;
}

/** Starts a daemon. It writes its `LaunchReport` to the returned stream. */
export function launch(location: RepositoryLocation, serveGit: boolean): Readable {
  makeRuntimeDirectory();
  const options = encodeLaunch({ worktree: location.worktree, serveGit, detached: true });
  return spawnDetached([...DAEMON_NODE_FLAGS, DAEMON_BUNDLE, ...options], "pipe").stdio[REPORT_FD] as Readable;
}

/** Asks for a daemon without waiting for it. client/admit.ts starts one if there is room. */
export function requestDaemon({ worktree, gitDir }: RepositoryLocation, isCandidate: boolean): void {
  if (isParentGitWorktree()) return;
  makeRuntimeDirectory();
  if (leaveRequest(endpointOf(gitDir).starting, { worktree, isCandidate }) && claimAdmitting()) {
    spawnDetached([ADMIT_BUNDLE], "ignore");
  }
}
