/** The words that the native launcher passes to Node. The table cannot tell it: its commands lead back to the compiler. */
export const OWN_COMMAND_NAMES = [
  "enable",
  "disable",
  "fsmonitor--daemon",
  "scalar",
  "doctor",
  "completion",
  "watch",
  "prompt",
] as const;
