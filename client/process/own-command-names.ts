/** The words that the native launcher passes to Node. Kept apart from the table, whose `enable` compiles the launcher. */
export const OWN_COMMAND_NAMES = [
  "enable",
  "disable",
  "fsmonitor--daemon",
  "scalar",
  "doctor",
  "completion",
  "watch",
  "prompt",
  "snapshot",
] as const;

/** After `tgit daemon`, these are surely meant for `fsmonitor--daemon`. */
export const DAEMON_VERBS: readonly string[] = ["start", "stop", "status", "list"];

/** By this the native launcher tells the Node client that it was run under the name `git`. */
export const NAMED_GIT_VARIABLE = "TGIT_NAMED_GIT";
