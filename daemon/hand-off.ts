import { type Bytes, toText } from "../protocol/bytes.ts";
import type { HandOffCode } from "../protocol/wire/hand-off-codes.ts";

/** Thrown wherever the daemon is not sure of Git's answer. The message is the reason that users see. */
export class HandOff extends Error {
  readonly code: HandOffCode;

  constructor(code: HandOffCode, reason: Bytes) {
    super(toText(reason));
    this.code = code;
  }
}

/** For a Git that would ask the monitor so often that it is quicker with none. */
export class HandOffToScan extends HandOff {}

/** For a command line that costs Git the same in any repository. It is not worth a user's notice. */
export function readsNoIndex(): HandOff {
  return new HandOff("reads-no-index", "not a command that the daemon answers");
}

/** Any error sends a command to Git, foreseen or not. */
export function handOffCodeOf(error: unknown): HandOffCode {
  return error instanceof HandOff ? error.code : "failure";
}
