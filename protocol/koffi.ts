import { createRequire } from "node:module";
import type * as Koffi from "koffi";

export type { Koffi };

let loaded: typeof Koffi | undefined;

/** koffi calls C libraries. It is loaded on first use, as that takes milliseconds. Throws where it has no binary. */
export function loadKoffi(): typeof Koffi {
  return (loaded ??= createRequire(import.meta.url)("koffi") as typeof Koffi);
}
