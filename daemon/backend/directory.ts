import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { noteIfFault } from "../diagnostics/faults.ts";

/** A link to a directory is not one, nor is anything that cannot be reached. */
export function isDirectory(file: Bytes): boolean {
  try {
    return fs.lstatSync(fsPath(file), { throwIfNoEntry: false })?.isDirectory() ?? false;
  } catch (error) {
    noteIfFault(error);
    return false;
  }
}

/** Empty for a directory that cannot be read. */
export function listDirectory(directory: Bytes): fs.Dirent[] {
  try {
    return fs.readdirSync(fsPath(directory), { encoding: "latin1", withFileTypes: true });
  } catch (error) {
    noteIfFault(error);
    return [];
  }
}
