// How the user learns that the index is not what Git alone would have left. The daemon may find that out with no client
// at hand, so the message waits in a file for the next command.
import fs from "node:fs";
import { type Bytes, fsPath, type RepoPath } from "../../protocol/bytes.ts";
import { KEPT_DIRECTORY, KEPT_REASON, NOTICE_FILE } from "../../protocol/wire/write-run.ts";
import { parentOf } from "../repo-path.ts";
import { lstat } from "../system/disk.ts";
import { makeDirectory, relink } from "./folder.ts";
import { FILES } from "./record.ts";

const MAX_NAMED_PATHS = 5;

/** Git's result must not be spliced. The message says why. */
export class Refusal extends Error {
  readonly code = "refusal";
}

function named(paths: readonly RepoPath[]): Bytes {
  const more = paths.length - MAX_NAMED_PATHS;
  const shown = paths.slice(0, MAX_NAMED_PATHS).map((path) => `'${path}'`);
  return `${shown.join(", ")}${more > 0 ? ` and ${more} more` : ""}`;
}

const CATCH_UP = "Look at 'git status'. If HEAD has moved, 'git reset' brings the index up to it and keeps your files.";

/** Each gives the error, and then what to do. */
export const TROUBLES = {
  refused: (cause: Bytes) => [
    `tgit has left the index as it was, because Git's new one is not sound: ${cause}`,
    CATCH_UP,
    "To have Git do without tgit, run the command with 'git -c tgit.writes=never'.",
  ],
  recordLost: () => ["the machine stopped before tgit had brought the index up to date", CATCH_UP],
  clashed: (paths: readonly RepoPath[]) => [
    `another Git has staged ${named(paths)} meanwhile, and tgit has left that as it is`,
    "Look at 'git diff --cached', and stage again what is missing.",
  ],
  overtaken: (paths: readonly RepoPath[]) => [
    `the command was cut short, and another Git has since used an index that lacked its changes to ${named(paths)}`,
    "No file was touched. Look at 'git status', and at the commits made since, which may have undone those changes.",
  ],
  filesLeft: (paths: readonly RepoPath[]) => [
    `a branch moved during the command, and tgit could not update ${named(paths)} in the work tree`,
    "Look at 'git diff'. Once your own edits are safe, 'git restore' updates those files.",
  ],
} satisfies Record<string, (detail: never) => Bytes[]>;

/** Leaves the message for the next client, and with the private index for `tgit doctor`. */
export function report(directory: Bytes, command: Bytes, [error, ...hints]: readonly Bytes[]): void {
  const kept = `${parentOf(parentOf(directory))}/${KEPT_DIRECTORY}`;
  const first = `error: ${command && `git ${command}: `}${error}\n`;
  const text = first + hints.map((hint) => `hint: ${hint}\n`).join("");
  fs.appendFileSync(fsPath(`${parentOf(directory)}/${NOTICE_FILE}`), text, "latin1");
  if (lstat(directory)) fs.writeFileSync(fsPath(`${directory}/${FILES.troubled}`), "");
  makeDirectory(kept);
  fs.writeFileSync(fsPath(`${kept}/${KEPT_REASON}`), text, "latin1");
  if (lstat(`${directory}/${FILES.index}`)) relink(`${directory}/${FILES.index}`, `${kept}/index`);
}
