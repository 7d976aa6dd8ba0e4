import type { Bytes } from "../bytes.ts";

/** A transaction takes about two milliseconds, which is what Git spends on an index of this size with a monitor. */
export const MIN_ENTRIES_FOR_WRITES = 5000;

const VALUES = ["auto", "always", "never"] as const;

/** The value of `tgit.writes`. Undefined for one that is not understood. */
export function parseWritesSetting(value: Bytes | null | undefined): (typeof VALUES)[number] | undefined {
  return value === undefined ? "auto" : VALUES.find((known) => known === value?.toLowerCase());
}
