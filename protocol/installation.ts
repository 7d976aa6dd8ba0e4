import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";

/** The package's folder. This file, and each bundle that holds it, lies one level below. */
export const PACKAGE_ROOT = path.dirname(path.dirname(fileURLToPath(import.meta.url)));

export const DAEMON_BUNDLE = path.join(PACKAGE_ROOT, "dist", "daemon.cjs");

export const ADMIT_BUNDLE = path.join(PACKAGE_ROOT, "dist", "admit.cjs");

/** The `tgit` command: the native launcher where one was installed, else a Node script. */
export const TGIT_COMMAND = path.join(PACKAGE_ROOT, "dist", "bin", "tgit");

/** The program that the hook and a link named `git` run. On Windows the native launcher stands beside the script. */
export function launcherPath(): string {
  const beside = `${TGIT_COMMAND}.exe`;
  return process.platform === "win32" && fs.existsSync(beside) ? beside : TGIT_COMMAND;
}

/** Which program the hook and a link named `git` run. */
export function launcherKind(): "native" | "node" {
  if (!fs.existsSync(launcherPath())) return "node";
  const head = Buffer.alloc(2);
  const descriptor = fs.openSync(launcherPath(), "r");
  fs.readSync(descriptor, head);
  fs.closeSync(descriptor);
  return head.toString() === "#!" ? "node" : "native";
}

/** What a package manager puts on PATH: a Node script, or a link to `TGIT_COMMAND`. */
export const TGIT_ENTRY = path.join(PACKAGE_ROOT, "dist", "bin", "tgit-entry");

/**
 * A symbolic link takes a privilege on Windows. There a link is a copy of the launcher, and a note beside it, with this
 * after its name, holds the path of the original.
 */
export const LINK_NOTE_SUFFIX = ".tgit-original";

/** Where `program` leads if it is such a link, else `program`. */
export function followNote(program: string): string {
  const note = program + LINK_NOTE_SUFFIX;
  return process.platform === "win32" && fs.existsSync(note) ? fs.readFileSync(note, "utf8") : program;
}

export const VERSION = (
  JSON.parse(fs.readFileSync(path.join(PACKAGE_ROOT, "package.json"), "utf8")) as { version: string }
).version;

/** Compares dotted versions by their leading numbers, so `2.39.5.windows.1` works too. */
export function isAtLeast(version: string, wanted: string): boolean {
  const have = version.split(".").map((part) => parseInt(part, 10) || 0);
  for (const [at, part] of wanted.split(".").entries()) {
    const difference = (have[at] ?? 0) - (parseInt(part, 10) || 0);
    if (difference !== 0) return difference > 0;
  }
  return true;
}
