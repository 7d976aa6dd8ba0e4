import path from "node:path";
import { launcherKind, launcherPath } from "../installation.ts";
import { shellQuote } from "../shell-quote.ts";

/** How the value of `core.fsmonitor` ends where it is tgit's hook, whichever installation wrote it. */
export const HOOK_ENDING = " fsmonitor--hook 2>/dev/null";

/** What takes the place of the hook and of the untracked cache where Git is not safe with any monitor. Git reads it as false; the capital marks it as tgit's. */
export const WITHDRAWN_HOOK = "Off";

/** The value of `core.fsmonitor`. If tgit or Node is removed it fails without a word, and Git scans. */
export function hookCommand(): string {
  return `exec ${shellQuote(launcherPath().replaceAll(path.sep, "/"))}${HOOK_ENDING}`;
}

/**
 * The same for the length of one command. Git starts a plain path with no shell, which saves a quarter of the hook's time.
 * The native launcher then knows the hook by its arguments alone.
 */
export function lentHookCommand(): string {
  const isPlain = process.platform === "linux" && /^[\w/.+@-]+$/.test(launcherPath());
  return isPlain && launcherKind() === "native" ? launcherPath() : hookCommand();
}
