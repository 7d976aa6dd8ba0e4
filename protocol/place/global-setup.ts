import fs from "node:fs";
import { type Bytes, fromText, fsPath } from "../bytes.ts";
import { shortHash } from "./endpoint.ts";
import type { RepositoryLocation } from "./repository.ts";

/** Where tgit remembers the user's set-up, so that Git's config needs no edit. The native launcher finds the same. */
export function stateDirectory(): Bytes | undefined {
  const { XDG_STATE_HOME: chosen, HOME, USERPROFILE } = process.env;
  const home = HOME || USERPROFILE;
  const parent = chosen || (home && `${home}/.local/state`);
  return parent ? fromText(`${parent}/tgit`) : undefined;
}

export function gateFile(): Bytes | undefined {
  const directory = stateDirectory();
  return directory && `${directory}/global`;
}

export function isGloballyEnabled(): boolean {
  const file = gateFile();
  return file !== undefined && fs.existsSync(fsPath(file));
}

/** Exists while a repository is opted out of the global set-up. */
export function disabledMarker({ commonDir }: Pick<RepositoryLocation, "commonDir">): Bytes {
  return `${commonDir}/tgit-disabled`;
}

export function isUnderGlobalSetup(location: RepositoryLocation): boolean {
  return isGloballyEnabled() && !fs.existsSync(fsPath(disabledMarker(location)));
}

/** The kind of the records of git directories whose Git has been lent the monitor; see `client/setup/records.ts`. */
export const BORROWER_RECORDS = "borrower";

/** A lent monitor leaves its marks in the index, and `disable --global` must find them. */
export function noteBorrower({ gitDir }: RepositoryLocation): void {
  const record = fsPath(`${stateDirectory()}/${BORROWER_RECORDS}-${shortHash(gitDir)}`);
  if (!fs.existsSync(record)) fs.writeFileSync(record, `${gitDir}\0`, { encoding: "latin1", mode: 0o600 });
}
