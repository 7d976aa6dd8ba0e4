// Where Git looks for the user's own files.
import fs from "node:fs";
import { type Bytes, fromText, fsPath } from "../../../protocol/bytes.ts";

let windowsHome: string | undefined;

/** The home that Git for Windows takes when `HOME` is not set. The first may be a share that is not connected. */
export function defaultWindowsHome(): string {
  const { HOMEDRIVE: drive, HOMEPATH: folder, USERPROFILE: profile = "" } = process.env;
  return (windowsHome ??= drive && folder && fs.existsSync(`${drive}${folder}/`) ? drive + folder : profile);
}

export function homeDirectory(): Bytes | undefined {
  const home = process.env["HOME"] ?? (process.platform === "win32" ? defaultWindowsHome() : undefined);
  return home && fromText(home);
}

/** A file in Git's folder under `XDG_CONFIG_HOME`. */
export function userFile(name: Bytes): Bytes | undefined {
  const [xdg, home] = [process.env["XDG_CONFIG_HOME"], homeDirectory()];
  return xdg ? `${fromText(xdg)}/git/${name}` : home && `${home}/.config/git/${name}`;
}

/** Git for Windows takes this file, if it exists, in the place of `userFile(name)`. */
export function appDataFile(name: Bytes): Bytes | undefined {
  const { APPDATA: folder, XDG_CONFIG_HOME: xdg } = process.env;
  return process.platform === "win32" && folder && !xdg ? `${fromText(folder)}/Git/${name}` : undefined;
}

/** The settings that name a rule file, each with the name that the file has by default. */
export const RULE_FILE_SETTINGS = { "core.excludesfile": "ignore", "core.attributesfile": "attributes" } as const;

/** The rule files in `%APPDATA%\Git`, as settings that any real one overrides. */
export function appDataSettings(): [key: Bytes, file: Bytes][] {
  return Object.entries(RULE_FILE_SETTINGS).flatMap(([key, name]) => {
    const file = appDataFile(name);
    return file && fs.existsSync(fsPath(file)) ? [[key, file]] : [];
  });
}
