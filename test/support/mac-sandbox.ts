import fs from "node:fs";
import path from "node:path";
import { loadCoreServices } from "../../daemon/system/core-services.ts";
import { loadKoffi } from "../../protocol/koffi.ts";
import { buildDoubles, variablesOfMacos } from "../../scripts/lab/imitated-macos.ts";
import { HAS_COMPILER } from "./installations.ts";
import { Sandbox } from "./sandbox.ts";

export const CAN_IMITATE = process.platform === "linux" && HAS_COMPILER;

/** The double of CoreServices, for a backend in the test's own process. */
export function doubledCoreServices() {
  return loadCoreServices(() => loadKoffi().load(buildDoubles().library));
}

/** A sandbox whose processes take themselves for macOS's. Its disk ignores case and composition unless `isExact`. */
export class MacSandbox extends Sandbox {
  constructor({ isExact = false, ...options } = {}) {
    super(options);
    Object.assign(this.env, variablesOfMacos(), !isExact && { MACOS_VOLUME: this.root });
    // `git init` finds out about case by itself, but only Git for macOS looks at composition.
    if (!isExact) fs.appendFileSync(path.join(this.home, ".gitconfig"), "[core]\nprecomposeUnicode = true\n");
  }
}
