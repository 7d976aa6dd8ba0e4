// Builds the imitation of macOS in macos/, for tests and benchmarks. docs/internals/backends.md says what it shows.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";

const SOURCES = path.join(PACKAGE_ROOT, "scripts", "lab", "macos");
const FLAGS = ["-shared", "-fPIC", "-O1", "-U_FORTIFY_SOURCE", "-fno-builtin", "-Wall", "-Wextra", "-Wl,-Bsymbolic"];

/** The file is named for its sources, so that it is compiled once, and never replaced under a running test. */
function sharedLibrary(name: string, sources: readonly string[]): string {
  const hash = createHash("sha1");
  for (const source of [...sources, "names.h"]) hash.update(fs.readFileSync(path.join(SOURCES, source)));
  const output = path.join(PACKAGE_ROOT, "build", "macos", `${name}-${hash.digest("hex").slice(0, 12)}.so`);
  if (fs.existsSync(output)) return output;
  fs.mkdirSync(path.dirname(output), { recursive: true });
  execFileSync("cc", [...FLAGS, "-o", `${output}.${process.pid}`, ...sources, "-pthread", "-ldl"], { cwd: SOURCES });
  fs.renameSync(`${output}.${process.pid}`, output);
  return output;
}

/** `library` stands for Apple's libraries, and `preload` for the behaviour of its kernel. */
export function buildDoubles(): { library: string; preload: string } {
  return {
    library: sharedLibrary("library", ["fs-events.c", "system.c"]),
    preload: sharedLibrary("preload", ["preload.c"]),
  };
}

/** With these in their environment, Node and Git behave as on macOS. */
export function variablesOfMacos(): Record<string, string> {
  const { library, preload } = buildDoubles();
  return {
    // LD_PRELOAD cannot hold a path with a space.
    LD_LIBRARY_PATH: path.dirname(preload),
    LD_PRELOAD: path.basename(preload),
    MACOS_LIBRARY: library,
    MACOS_NODE_OPTIONS: `--require ${JSON.stringify(path.join(SOURCES, "node.cjs"))}`,
  };
}
