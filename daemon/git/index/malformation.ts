import { parentOf, topmostIn, withoutSlash } from "../../repo-path.ts";
import { newChecksum } from "./entry-bytes.ts";
import { type GitIndex, MODE_DIRECTORY, MODE_GITLINK, MODE_LINK } from "./git-index.ts";
import { indexChanges } from "./index-diff.ts";

const MODES = new Set([0o100644, 0o100755, MODE_LINK, MODE_GITLINK]);

/** A file that ends in zeros has none, as under `index.skipHash`. */
export function hasWrongChecksum(file: Buffer, hashLength: number): boolean {
  const [content, checksum] = [file.subarray(0, -hashLength), file.subarray(-hashLength)];
  return checksum.some(Boolean) && !newChecksum(hashLength).update(content).digest().equals(checksum);
}

/** What is wrong with the entries in which `result` differs from the sound index `given`, if anything is. */
export function findMalformation(given: GitIndex, result: GitIndex, mayFold: boolean): string | undefined {
  const folds = { has: (directory: string) => result.find(`${directory}/`) >= 0 };
  if (result.extensions.has("link")) return "it is a split index";
  const changed = indexChanges(given, result).pairs.flatMap(([, at]) => (at < 0 ? [] : [at]));
  const misplaced = changed.find((at) => !result.isInOrderAt(at) || !result.isInOrderAt(at + 1));
  if (misplaced !== undefined) return `'${result.path(misplaced)}' is out of order, or there twice`;
  for (const at of changed) {
    const [path, mode] = [result.path(at), result.mode(at)];
    const isDirectory = mayFold && mode === MODE_DIRECTORY && result.isSkipWorktree(at) && result.stage(at) === 0;
    if (isDirectory !== path.endsWith("/") || !(isDirectory || MODES.has(mode))) return `'${path}' has a wrong mode`;
    if (/(^|\/)(\.{0,2}|\.git)(\/|$)/.test(withoutSlash(path))) return `'${path}' is no path`;
    if (/^0+$/.test(result.oid(at))) return `'${path}' names no object`;
    const hasFilesToo = isDirectory && result.range(path)[1] > at + 1;
    const above = mayFold ? parentOf(withoutSlash(path)) : "";
    if (hasFilesToo || (above !== "" && topmostIn(folds, above) !== undefined))
      return `'${path}' is both folded and unfolded`;
  }
  return undefined;
}
