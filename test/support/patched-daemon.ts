import fs from "node:fs";
import path from "node:path";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";

/**
 * A copy of the installation in the sandbox, whose daemon is altered. Each patch is a text that the bundle holds once,
 * and what takes its place, with `$&` for that text. Returns the copy's `tgit`. Any client can ask a daemon that it starts.
 */
export function withPatchedDaemon(sandbox, ...patches) {
  const root = fs.mkdtempSync(path.join(sandbox.root, "patched"));
  for (const part of ["dist", "package.json"]) {
    const filter = (file) => path.basename(file) !== "types";
    fs.cpSync(path.join(PACKAGE_ROOT, part), path.join(root, part), { recursive: true, filter });
  }
  fs.symlinkSync(path.join(PACKAGE_ROOT, "node_modules"), path.join(root, "node_modules"));
  const bundle = path.join(root, "dist/daemon.cjs");
  let code = fs.readFileSync(bundle, "utf8");
  for (const [text, replacement] of patches) {
    const times = code.split(text).length - 1;
    if (times !== 1) throw new Error(`the daemon's bundle holds '${text}' ${times} times, not once`);
    code = code.replace(text, replacement);
  }
  fs.writeFileSync(bundle, code);
  return path.join(root, "dist/bin/tgit");
}

/** The backend starts to watch this much later. */
export function lateBackend(ms) {
  return ["this.cookies.prepare();", `$& await new Promise((resolve) => setTimeout(resolve, ${ms}));`];
}

/** The audit runs only when asked, so that a change with no event stays unknown to the daemon. */
export const NO_AUDIT = ["#startIfDue() {", "$& return;"];
