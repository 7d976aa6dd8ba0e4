import { isatty } from "node:tty";
import { cameBackThroughWrapper } from "../../protocol/git/run-git.ts";
import { findRepository, realPath, type RepositoryLocation, resolveFrom } from "../../protocol/place/repository.ts";
import { recoverWrites, showNotice } from "../control/unfinished-writes.ts";
import type { CommandLine } from "../process/command-line.ts";
import { handOff } from "../process/become-git.ts";
import { ACCEPTED, askAndCarryOut } from "./carry-out.ts";

/** Runs a command that the daemon may answer, or a possible alias for one. Returns the exit code. */
export async function runFromCache({ args, directories }: CommandLine): Promise<number> {
  if (cameBackThroughWrapper()) return handOff(args, "other-git", "a wrapper named git led back to tgit");
  const place = locate(directories);
  if (!place) return handOff(args, "other-place", "not in a work tree");
  return askAndCarryOut(place.location, { cwd: place.cwd, args, stdoutIsTerminal: isatty(1), accepts: ACCEPTED });
}

/** Before a command that goes to Git unasked. */
export function finishLeftWrites({ directories }: CommandLine): void {
  const location = locate(directories)?.location;
  if (!location) return;
  recoverWrites(location);
  showNotice(location);
}

function locate(directories: CommandLine["directories"]): { cwd: string; location: RepositoryLocation } | undefined {
  try {
    // The final `/.` fails for a file, as Git's own change of directory does.
    const cwd = directories.reduce((from, to) => realPath(`${resolveFrom(from, to)}/.`), realPath("."));
    return { cwd, location: findRepository(cwd) };
  } catch {
    return undefined;
  }
}
