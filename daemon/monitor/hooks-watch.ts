import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import type { Config } from "../git/config/config.ts";
import { hooksDirectory } from "../git/hooks.ts";
import { parentOf } from "../repo-path.ts";
import { stat } from "../system/disk.ts";

/** Tells of hooks that come and go, which the backend does not report. Undefined if the user has no watch left. */
export function watchHooks(
  location: RepositoryLocation,
  config: Config,
  listener: () => void,
): fs.FSWatcher | undefined {
  try {
    const directory = nearestExisting(hooksDirectory(location, config));
    return fs.watch(fsPath(directory), { persistent: false }, listener).on("error", () => {});
  } catch (error) {
    noteIfFault(error);
    return undefined;
  }
}

function nearestExisting(directory: Bytes): Bytes {
  return directory === "" || stat(directory) ? directory : nearestExisting(parentOf(directory));
}
