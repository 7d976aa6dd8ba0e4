import type { Bytes } from "../bytes.ts";
import { parseSetting } from "./own-settings.ts";

/** A transaction takes about two milliseconds, which is what Git spends on an index of this size with a monitor. */
export const MIN_ENTRIES_FOR_WRITES = 5000;

/** The value of `tgit.writes`. Undefined for one that is not understood. */
export function parseWritesSetting(value: Bytes | null | undefined): ReturnType<typeof parseSetting<"writes">> {
  return parseSetting("writes", value);
}
