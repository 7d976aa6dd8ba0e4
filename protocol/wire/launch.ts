import { type Bytes } from "../bytes.ts";
import type { ErrorCode } from "../errors.ts";

/** What a starter tells a new daemon. */
export interface LaunchOptions {
  /** A real path. */
  readonly worktree: Bytes;
  /** Bind Git's socket even if `core.fsmonitor` is not `true`. */
  readonly serveGit: boolean;
  /** Started in the background: close inherited descriptors, and write one `LaunchReport` line to `REPORT_FD`. */
  readonly detached: boolean;
}

/** `quiet`: no setting concerns the starter. `ALREADY_RUNNING` means that another daemon holds the endpoint. */
export type LaunchReport = { serving: true; quiet: boolean } | { serving: false; code: ErrorCode; message: string };

export const REPORT_FD = 3;

/** The report after which the native launcher need not start the Node client. */
export const QUIET_START = `${JSON.stringify({ serving: true, quiet: true } satisfies LaunchReport)}\n`;

/** The config keys that the starter reads. */
export const STARTER_KEYS = /^fsmonitor\.(starttimeout|announcestartup|ipcthreads)$/;

/**
 * The daemon's heap is small and its garbage short-lived, so a small young generation and slow growth save memory at
 * little cost. The young generation still holds the garbage of one write. Most of the code runs too seldom for V8 to
 * compile it unasked, and compiled code is kept, or the first question after a quiet spell would wait for the compiler.
 * The daemon tidies its heap itself, as V8's timer for that would wake it when idle.
 */
export const DAEMON_NODE_FLAGS: readonly string[] = [
  "--max-semi-space-size=4",
  "--heap-growing-percent=30",
  "--always-sparkplug",
  "--no-flush-bytecode",
  "--no-lazy-feedback-allocation",
  "--no-memory-reducer",
  "--v8-pool-size=1",
  "--expose-gc",
];

/** The daemon bundle's arguments. Node decodes them as UTF-8, so other bytes travel percent-encoded. */
export function encodeLaunch({ worktree, serveGit, detached }: LaunchOptions): string[] {
  const encoded = worktree.replace(/[^ -$&-~]/g, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, "0")}`);
  return [encoded, ...(serveGit ? ["--serve-git"] : []), ...(detached ? ["--detached"] : [])];
}

export function parseLaunch([encoded = "", ...flags]: readonly string[]): LaunchOptions {
  return {
    worktree: encoded.replace(/%([0-9a-f]{2})/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
    serveGit: flags.includes("--serve-git"),
    detached: flags.includes("--detached"),
  };
}

/** What the daemon bundle exports, for `tgit fsmonitor--daemon run`. */
export interface DaemonBundle {
  /** Resolves once the daemon serves, or rejects with a `TgitError`. The daemon ends the process when it stops. */
  runDaemon(options: LaunchOptions): Promise<LaunchReport>;
}
