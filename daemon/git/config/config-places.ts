import path from "node:path";
import { type Bytes, fromText } from "../../../protocol/bytes.ts";
import { CONFIG_VARIABLES } from "../../../protocol/git/config-variables.ts";
import { realPath } from "../../../protocol/place/repository.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";
import { HandOff } from "../../hand-off.ts";
import { foldCase } from "../../repo-path.ts";
import { stat } from "../../system/disk.ts";
import { parseBoolean } from "./config.ts";
import { defaultWindowsHome } from "./user-files.ts";

type Lookup = (name: string) => Bytes | undefined;

let ownValues: ReadonlyMap<string, Bytes | undefined> | undefined;

function own(name: string): Bytes | undefined {
  ownValues ??= new Map(CONFIG_VARIABLES.map((each) => [each, process.env[each] && fromText(process.env[each])]));
  return ownValues.get(name);
}

/** The first of the variables that choose Git's config and rule files which is not spelled as the daemon's is. */
export function respelledVariable(theirs: Lookup): string | undefined {
  return CONFIG_VARIABLES.find((name) => theirs(name) !== own(name));
}

/** Whether a Git with these variables comes to the same config and rule files as the daemon's, at this moment. */
export function comesToOwnFiles(theirs: Lookup): boolean {
  if (respelledVariable(theirs) === undefined) return true;
  try {
    return describeFiles(theirs) === describeFiles(own);
  } catch (error) {
    noteIfFault(error);
    return false;
  }
}

/** The files that exist, in the order in which Git reads them. Throws where that cannot be told. */
function describeFiles(get: Lookup): string {
  const isWindows = process.platform === "win32";
  // There, Git's shell sets `HOME` and cmd does not, but Git finds the same folder from both.
  const home = get("HOME") || (isWindows ? fromText(defaultWindowsHome()) : "");
  const folder = `${get("XDG_CONFIG_HOME") || `${home}/.config`}/git`;
  const isOn = (name: string): boolean => parseBoolean(get(name) ?? "") ?? unknown();
  const [system, global] = [get("GIT_CONFIG_SYSTEM"), get("GIT_CONFIG_GLOBAL")];
  const globalFiles = global === undefined ? [`${folder}/config`, `${home}/.gitconfig`] : [global];
  const description = JSON.stringify([
    // A path in the config may start with `~`.
    path.isAbsolute(home) ? realPath(home) : unknown(),
    isOn("GIT_CONFIG_NOSYSTEM") ? [] : system === undefined ? "built in" : ifPresent(system),
    globalFiles.flatMap(ifPresent),
    ifPresent(`${folder}/ignore`),
    ifPresent(`${folder}/attributes`),
    isOn("GIT_ATTR_NOSYSTEM"),
    // Git for Windows looks in `%APPDATA%` unless this is set.
    isWindows && !get("XDG_CONFIG_HOME"),
  ]);
  return isWindows ? foldCase(description) : description;
}

/** A link is not followed, as a relative include starts from the folder that the link is in. */
function ifPresent(file: Bytes): Bytes[] {
  if (file !== "" && !path.isAbsolute(file)) unknown();
  const stats = file === "" ? undefined : stat(file);
  return stats && !stats.isCharacterDevice() ? [`${realPath(path.dirname(file))}/${path.basename(file)}`] : [];
}

function unknown(): never {
  throw new HandOff("other-config", "the variables are left to Git");
}
