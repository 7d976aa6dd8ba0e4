import type { Bytes } from "../../protocol/bytes.ts";

/** These name no commit whose files Git needs. A line that starts with no letter is a comment, or Git refuses it. */
const IDLE_STEP = /^([^a-z]|$|(noop|b|break)\r?$|(d|drop|u|update-ref|l|label) |(t|reset) onto( #.*)?\r?$)/s;
/** For a message, Git starts `git commit`. */
const PICK = /^(?:p|pick|revert|e|edit|r|reword|s|squash|(?:f|fixup)(?: -[cC])?)[ \t]+([\da-f]{4,})(?:[ \t\r]|$)/;

/**
 * The commits that a list of the sequencer's applies, by ids that may be short. Undefined if it has any other kind of
 * step, such as one that merges or runs a program.
 */
export function picksOnList(text: Bytes): string[] | undefined {
  const steps = text
    .split("\n")
    .map((line) => line.replace(/^[ \t\r]+/, ""))
    .filter((line) => !IDLE_STEP.test(line));
  const ids = steps.flatMap((line) => PICK.exec(line)?.[1] ?? []);
  return ids.length === steps.length ? ids : undefined;
}
