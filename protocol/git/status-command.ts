import type { Bytes } from "../bytes.ts";

/** The form of status that the library and the prompt read. */
export const STATUS_COMMAND: readonly Bytes[] = ["status", "--porcelain=v2", "-z", "--branch", "--show-stash"];
