import fs from "node:fs";
import path from "node:path";
import { codeOf, messageOf } from "../../../protocol/errors.ts";
import { PACKAGE_ROOT } from "../../../protocol/installation.ts";
import { checkRuns, compilations, ownCompiler } from "./compile.ts";
import { HOST, nameOf, programSuffixOf, type Target, TARGETS } from "./targets.ts";

/** Where a tarball has the launcher for `target`. */
export function packedLauncher(target: Target): string {
  return path.join(PACKAGE_ROOT, "dist", "launchers", nameOf(target) + programSuffixOf(target));
}

/** Returns why a compiler that is there made nothing. */
function packLauncher(target: Target): string | undefined {
  const output = packedLauncher(target);
  const isHost = nameOf(target) === nameOf(HOST);
  const named = [target.zig ?? [], isHost ? [] : target.crossCompilers].flat();
  const commands = [...named.map((command) => () => command), ...(isHost ? [ownCompiler] : [])];
  let failure: string | undefined;
  for (const compile of commands.flatMap((command) => compilations(target, command))) {
    try {
      compile(output);
      if (isHost) checkRuns(output);
      return undefined;
    } catch (error) {
      fs.rmSync(output, { force: true });
      const isAbsent = error instanceof Error && codeOf(error.cause) === "ENOENT";
      if (isHost || !isAbsent) failure = `no launcher for ${nameOf(target)} is packed: ${messageOf(error)}`;
    }
  }
  return failure;
}

/** Builds the launchers that a tarball carries. Returns a warning for each that failed. */
export function packLaunchers(): string[] {
  fs.mkdirSync(path.dirname(packedLauncher(HOST)), { recursive: true });
  const isListed = TARGETS.some((target) => nameOf(target) === nameOf(HOST));
  return [...(isListed ? [] : [HOST]), ...TARGETS].flatMap((target) => packLauncher(target) ?? []);
}
