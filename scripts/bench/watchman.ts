import { spawn, spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";
import { execute } from "../lab/workspace.ts";
import type { Copy } from "./copy.ts";

const HOOK = ".git/watchman-hook";

export function watchmanVersion(): string | undefined {
  const { status, stdout } = spawnSync("watchman", ["--version"], { encoding: "utf8" });
  return status === 0 ? stdout.trim() : undefined;
}

/** Starts a server of the benchmark's own, and points the copy's Git at it. `onExit` is given what stops it. */
export async function startWatchman(copy: Copy, scratch: string, onExit: (stop: () => void) => void): Promise<void> {
  const state = fs.mkdtempSync(path.join(scratch, "watchman"));
  const socket = path.join(state, "socket");
  const files = ["statefile", "logfile", "pidfile"].map((name) => `--${name}=${path.join(state, name)}`);
  const server = spawn("watchman", ["--foreground", "--no-save-state", `--sockname=${socket}`, ...files], {
    stdio: "ignore",
  });
  onExit(() => server.kill("SIGKILL"));
  const client = [`--sockname=${socket}`, "--no-spawn", "--no-local"];
  while (spawnSync("watchman", [...client, "version"]).status !== 0) {
    await sleep(20);
    if (server.exitCode !== null) throw new Error(`watchman ended with ${server.exitCode} as it started`);
  }
  execute(copy.worktree, "watchman", [...client, "watch", copy.worktree]);
  Object.assign(process.env, { BENCH_WATCHMAN_SOCKET: socket, BENCH_WATCHMAN_ROOT: JSON.stringify(copy.worktree) });
  fs.copyFileSync(path.join(PACKAGE_ROOT, "scripts", "bench", "watchman-hook.sh"), copy.file(HOOK));
  fs.chmodSync(copy.file(HOOK), 0o755);
  copy.git("config", "core.fsmonitor", HOOK);
  copy.git("config", "core.fsmonitorHookVersion", "2");
}
