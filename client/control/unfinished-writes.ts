// What a crash in the middle of a write leaves in a git directory, and how a client with no daemon clears it.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { type Bytes, fsPath, toText } from "../../protocol/bytes.ts";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";
import { isUsersOwn, type RepositoryLocation } from "../../protocol/place/repository.ts";
import { parseEnding, parseReply } from "../../protocol/wire/messages.ts";
import {
  ASIDE_SUFFIX,
  CLAIMED_NAMES,
  KEPT_DIRECTORY,
  KEPT_REASON,
  NOTICE_FILE,
  STAND_IN_BUNDLE,
  WRITE_COMMAND,
  WRITES_DIRECTORY,
} from "../../protocol/wire/write-run.ts";

type Place = Pick<RepositoryLocation, "gitDir">;

/** What lies in another user's repository is not to be acted on. */
function isOwn({ gitDir }: Place): boolean {
  return isUsersOwn({ gitDir, commonDir: gitDir, worktree: gitDir });
}

/** How many transactions are under way, or were left unfinished. */
export function countWrites({ gitDir }: Place): number {
  const root = fsPath(`${gitDir}/${WRITES_DIRECTORY}`);
  return fs.existsSync(root) ? fs.readdirSync(root).filter((name) => name !== NOTICE_FILE).length : 0;
}

/** Finishes the transactions that a crash has left. Returns what went wrong, if anything did. */
export function recoverWrites(location: Place, step: "recover" | "recover-all" = "recover"): string | undefined {
  if (process.platform !== "linux") return undefined;
  const root = `${location.gitDir}/${WRITES_DIRECTORY}`;
  const isLink = (name: string): boolean =>
    fs.lstatSync(fsPath(`${location.gitDir}/${name}`), { throwIfNoEntry: false })?.isSymbolicLink() ?? false;
  const hasAside = fs.existsSync(fsPath(`${location.gitDir}/${CLAIMED_NAMES.cone}${ASIDE_SUFFIX}`));
  const isLeft = fs.existsSync(fsPath(root)) || Object.values(CLAIMED_NAMES).some(isLink) || hasAside;
  if (!isLeft || !isOwn(location)) return undefined;
  const program = path.join(PACKAGE_ROOT, "dist", STAND_IN_BUNDLE);
  const { status, stdout, stderr } = spawnSync(process.execPath, [program, WRITE_COMMAND, step, toText(`${root}/any`)]);
  const failure = status === 0 ? parseEnding(parseReply(stdout)).stderr : stderr;
  return failure.length > 0 ? failure.toString().split("\n")[0] : undefined;
}

/** Removes the errors that wait for a client, and returns them. */
export function takeNotice(location: Place): Buffer | undefined {
  const root = `${location.gitDir}/${WRITES_DIRECTORY}`;
  const file = fsPath(`${root}/${NOTICE_FILE}`);
  if (!fs.existsSync(file) || !isOwn(location)) return undefined;
  const text = fs.readFileSync(file);
  fs.rmSync(file, { force: true });
  if (countWrites(location) === 0) fs.rmSync(fsPath(root), { force: true, recursive: true });
  return text;
}

export function showNotice(location: Place): void {
  const text = takeNotice(location);
  if (text) fs.writeSync(2, text);
}

/** The folder with the last private index that was not spliced whole, and the error. Undefined if there is none. */
export function keptIndex({ gitDir }: Place): { directory: string; lines: string[] } | undefined {
  const directory = `${gitDir}/${KEPT_DIRECTORY}`;
  const reason = fsPath(`${directory}/${KEPT_REASON}`);
  if (!fs.existsSync(reason)) return undefined;
  return { directory: toText(directory), lines: fs.readFileSync(reason, "utf8").trimEnd().split("\n") };
}

/** For `tgit disable`: leaves nothing of tgit's writes, and says what the user has to know. */
export function clearWrites(gitDir: Bytes): void {
  const location = { gitDir };
  const failure = recoverWrites(location, "recover-all");
  if (failure !== undefined) fs.writeSync(2, `${failure}\n`);
  showNotice(location);
  fs.rmSync(fsPath(`${location.gitDir}/${KEPT_DIRECTORY}`), { force: true, recursive: true });
}
