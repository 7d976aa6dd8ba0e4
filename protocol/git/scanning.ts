import type { Bytes } from "../bytes.ts";

/** The options that make Git look at every file. With no monitor, its untracked cache overlooks an emptied directory. */
export const WITHOUT_MONITOR: readonly Bytes[] = ["-c", "core.fsmonitor=false", "-c", "core.untrackedCache=false"];

/** The same, and Git leaves the index as it is. */
export const SCANNING: readonly Bytes[] = [...WITHOUT_MONITOR, "--no-optional-locks"];
