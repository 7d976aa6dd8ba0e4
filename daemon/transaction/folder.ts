// The handling of files that the parts of a transaction share.
import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { codeOf } from "../../protocol/errors.ts";
import { parentOf } from "../repo-path.ts";
import { list, unlessMissing } from "../system/disk.ts";
import { FILES } from "./record.ts";

export function isSameFile(first: Bytes, second: Bytes): boolean {
  const [a, b] = [first, second].map((file) => fs.lstatSync(fsPath(file), { bigint: true, throwIfNoEntry: false }));
  return a !== undefined && a.ino === b?.ino;
}

/** Makes `name` another name of `file`, whatever it was before. */
export function relink(file: Bytes, name: Bytes): void {
  if (isSameFile(file, name)) return;
  removeFile(`${name}.new`);
  fs.linkSync(fsPath(file), fsPath(`${name}.new`));
  fs.renameSync(fsPath(`${name}.new`), fsPath(name));
}

export function removeFile(file: Bytes): void {
  if (fs.lstatSync(fsPath(file), { throwIfNoEntry: false })) unlessMissing(() => fs.unlinkSync(fsPath(file)));
}

/** Not recursively: that would bring back a git directory that is being removed. */
export function makeDirectory(directory: Bytes): void {
  try {
    fs.mkdirSync(fsPath(directory));
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  }
}

export function removeIfEmpty(directory: Bytes): void {
  try {
    fs.rmdirSync(fsPath(directory));
  } catch (error) {
    if (codeOf(error) !== "ENOTEMPTY" && codeOf(error) !== "ENOENT") throw error;
  }
}

/** The private index goes first, and then the record: without those, the folder is only litter. */
export function removeFolder(directory: Bytes): void {
  for (const name of [FILES.index, FILES.record]) removeFile(`${directory}/${name}`);
  for (const { name } of list(directory)) unlessMissing(() => fs.unlinkSync(fsPath(`${directory}/${name}`)));
  removeIfEmpty(directory);
  removeIfEmpty(parentOf(directory));
}
