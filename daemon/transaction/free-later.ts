import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { noteIfFault } from "../diagnostics/faults.ts";

/** By then the command has ended, and does not have to share the processor with that work. */
export const FREE_DELAY_MS = 20;

/**
 * Holds `file` open for a moment, so that removing or replacing it returns at once. The system frees a file when its last
 * holder lets go. That takes as long as writing it did, and first waits for any write to the disk that is under way.
 */
export function freeLater(file: Bytes): void {
  try {
    const descriptor = fs.openSync(fsPath(file), "r");
    setTimeout(fs.close, FREE_DELAY_MS, descriptor, () => {}).unref();
  } catch (error) {
    // Whatever cannot be opened is freed at once, if it exists.
    noteIfFault(error);
  }
}
