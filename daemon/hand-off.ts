import { type Bytes, toText } from "../protocol/bytes.ts";

/** Thrown wherever the daemon is not sure of Git's answer. The message is the reason that users see. */
export class HandOff extends Error {
  constructor(reason: Bytes) {
    super(toText(reason));
  }
}
