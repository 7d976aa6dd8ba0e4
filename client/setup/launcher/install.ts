// Also a bundle of its own, for the build and the install script.
import fs from "node:fs";
import path from "node:path";
import { messageOf } from "../../../protocol/errors.ts";
import { launcherKind, PACKAGE_ROOT, TGIT_COMMAND } from "../../../protocol/installation.ts";
import { checkRuns, compilations, NODE_RECORD, ownCompiler } from "./compile.ts";
import { bypassEntry } from "./entry.ts";
import { packedLauncher } from "./pack.ts";
import { HOST, programSuffixOf } from "./targets.ts";

export { compileLauncher } from "./compile.ts";
export { packLaunchers } from "./pack.ts";

/** It takes the Node script's place, except on Windows, where it stands beside it. */
const NATIVE_COMMAND = TGIT_COMMAND + programSuffixOf(HOST);
const NODE_RECORD_FILE = path.join(PACKAGE_ROOT, "dist", NODE_RECORD);

export { launcherKind, launcherPath } from "../../../protocol/installation.ts";

function recordNode(): void {
  fs.writeFileSync(`${NODE_RECORD_FILE}.${process.pid}`, process.execPath);
  fs.renameSync(`${NODE_RECORD_FILE}.${process.pid}`, NODE_RECORD_FILE);
}

function copyPacked(output: string): void {
  fs.copyFileSync(packedLauncher(HOST), output);
}

/** Puts in place, in one step, the first launcher that is seen to run. Returns why not, if none is. */
function installFirst(makers: readonly ((output: string) => void)[]): string | undefined {
  const draft = `${TGIT_COMMAND}.${process.pid}${programSuffixOf(HOST)}`;
  let failure: string | undefined;
  for (const make of makers) {
    try {
      make(draft);
      fs.chmodSync(draft, 0o755);
      checkRuns(draft);
      recordNode();
      fs.renameSync(draft, NATIVE_COMMAND);
      bypassEntry();
      return undefined;
    } catch (error) {
      failure = messageOf(error);
      if (fs.existsSync(draft)) fs.rmSync(draft);
    }
  }
  return failure;
}

/** Installs the tarball's launcher for this machine, or else compiles one. Returns why not, if neither can be done. */
export function installLauncher(): string | undefined {
  // glibc's start takes as long as the rest of the launcher's work, and longer in a virtual machine.
  const withMusl = process.platform === "linux" && !process.env["CC"] ? compilations(HOST, () => "musl-gcc") : [];
  return installFirst([copyPacked, ...withMusl.slice(0, 1), ...compilations(HOST, ownCompiler)]);
}

/** For the hook, after an upgrade whose scripts did not run. Git is waiting, so it never compiles. */
export function installPackedLauncher(): void {
  installFirst([copyPacked]);
}

/** Does what an install script did not, or what has come undone. Where the package is read-only, Node goes on serving. */
export function repairLauncher(): void {
  try {
    fs.accessSync(path.dirname(TGIT_COMMAND), fs.constants.W_OK);
    if (launcherKind() === "node") return void installLauncher();
    if (!fs.existsSync(NODE_RECORD_FILE) || !fs.existsSync(fs.readFileSync(NODE_RECORD_FILE))) recordNode();
    bypassEntry();
  } catch {
    // Everything works through Node.
  }
}
