/** What `TGIT_TRACE=1` prints after `tgit: `, for each way in which a command is answered. */
export const TRACE = {
  MEMORY: "answered by the daemon",
  NARROWED: "ran Git on a narrowed index",
  PLAN: "ran Git as the daemon planned",
  WRITTEN: "written on a private index",
  /** The reason follows. */
  HAND_OFF: "handed to Git: ",
} as const;

/** With this value of `TGIT_TRACE`, a hand-off's code stands in brackets before its reason. */
export const TRACE_CODES = "codes";

/**
 * Where `TGIT_TRACE` names a file, each command adds a second line as it ends: `took 12.345 ms pid 4242 <way> <arguments>`.
 * These are the ways. A hand-off's has a colon and its code after it.
 */
export const WAY = {
  MEMORY: "memory",
  NARROWED: "narrowed",
  PLAN: "planned",
  WRITTEN: "written",
  HAND_OFF: "git",
} as const satisfies Record<keyof typeof TRACE, string>;

/** An argument with any other byte stands in quotes, with `\xNN` for a control character, a quote or a backslash. */
export const TRACE_PLAIN_BYTES = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789%+,-./:=@^_~";

/** Tools pass thousands of paths. */
export const MAX_TRACED_COMMAND_BYTES = 1000;
