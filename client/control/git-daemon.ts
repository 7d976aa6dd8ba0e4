import { setTimeout as sleep } from "node:timers/promises";
import { type Bytes, toText } from "../../protocol/bytes.ts";
import { gitSocketIn, remoteGitSocket } from "../../protocol/place/endpoint.ts";
import { TgitError } from "../../protocol/errors.ts";
import { hasRelay } from "../../protocol/git/lent-config.ts";
import { runGit } from "../../protocol/git/run-git.ts";
import { isListening } from "../../protocol/place/is-listening.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { roundTrip } from "../connection/round-trip.ts";
import { gitIn } from "../process/git-environment.ts";
import { LONG_WAIT_MS } from "../connection/limits.ts";

const QUIT_TIMEOUT_MS = 10_000;

/** Git's socket, if something listens there. Once tgit's daemon is ruled out, that is Git's own. */
export async function liveGitSocket(location: RepositoryLocation): Promise<Bytes | undefined> {
  const local = gitSocketIn(location.gitDir);
  if (await isListening(local)) return hasRelay(location.gitDir) ? undefined : local;
  if (process.platform === "win32") return undefined;
  const { stdout } = await runGit(["config", "-z", "--get", "fsmonitor.socketDir"], gitIn(location));
  const remote = remoteGitSocket(location.worktree, stdout.slice(0, -1));
  return (await isListening(remote)) ? remote : undefined;
}

/** Asks whatever listens on Git's socket to quit. Returns whether something did. */
export async function quitGitDaemon(location: RepositoryLocation): Promise<boolean> {
  const socket = await liveGitSocket(location);
  if (!socket) return false;
  // It may close without a reply; what counts is that it stops listening.
  await roundTrip(socket, Buffer.from("quit"), { timeoutMs: LONG_WAIT_MS }).catch(() => {});
  const deadline = Date.now() + QUIT_TIMEOUT_MS;
  while (await isListening(socket)) {
    if (Date.now() > deadline) throw new TgitError("TIMEOUT", `the daemon on '${toText(socket)}' did not stop`);
    await sleep(20);
  }
  return true;
}
