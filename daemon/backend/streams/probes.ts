import fs from "node:fs";
import { type Bytes, fsPath } from "../../../protocol/bytes.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";

const PREFIX = "probe-";
/** A probe may be written before the streams start, so each that stays unseen is followed by a more patient one. */
const WAITS_MS = [250, 750, 2000];

export function isProbe(cookie: Bytes): boolean {
  return cookie.startsWith(PREFIX);
}

/** A backend's own cookies, by which it learns that its streams run. */
export class Probes {
  readonly #cookieDirectory: Bytes;
  #waiting: { readonly name: Bytes; readonly seen: () => void } | undefined;
  #count = 0;
  #stopped = false;

  constructor(cookieDirectory: Bytes) {
    this.#cookieDirectory = cookieDirectory;
  }

  /** Whether a probe comes through. */
  async prove(): Promise<boolean> {
    for (const waitMs of WAITS_MS) {
      if (this.#stopped) break;
      const name = `${PREFIX}${process.pid}-${this.#count++}`;
      const file = fsPath(`${this.#cookieDirectory}/${name}`);
      try {
        fs.writeFileSync(file, "");
      } catch (error) {
        noteIfFault(error);
        break;
      }
      const seen = await new Promise<boolean>((resolve) => {
        this.#waiting = { name, seen: () => resolve(true) };
        setTimeout(resolve, waitMs, false).unref();
      });
      await fs.promises.unlink(file).catch(noteIfFault);
      if (seen) return true;
    }
    return false;
  }

  seen(name: Bytes): void {
    if (name === this.#waiting?.name) this.#waiting.seen();
  }

  /** Ends the wait, for a backend that closes. */
  stop(): void {
    this.#stopped = true;
    this.#waiting?.seen();
  }
}
