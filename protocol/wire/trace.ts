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
