import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { type Bytes, fromText, fsPath, toText } from "../../protocol/bytes.ts";
import { codeOf, TgitError } from "../../protocol/errors.ts";
import { type GitOptions, type GitResult, runGit } from "../../protocol/git/run-git.ts";
import { WITHOUT_MONITOR } from "../../protocol/git/scanning.ts";
import { launcherKind, TGIT_COMMAND } from "../../protocol/installation.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { gitIn } from "../process/git-environment.ts";

export interface SnapshotRequest {
  readonly pathspecs: readonly Bytes[];
  readonly untracked: boolean;
}

/** The copy of the index is to leave no trace, such as a shared index or a hook's run, and to trust no cache. */
const SETTINGS = [
  ...WITHOUT_MONITOR,
  ...["core.untrackedCache=false", "core.splitIndex=false", `core.hooksPath=${os.devNull}`].flatMap((each) => [
    "-c",
    each,
  ]),
];

/** The id of the tree. Only the native launcher can have Git make it at the cost of what differs. */
export async function takeSnapshot(location: RepositoryLocation, request: SnapshotRequest): Promise<string> {
  const options = gitIn(location);
  const args = ["snapshot", request.untracked ? "--untracked" : "--no-untracked", "--", ...request.pathspecs];
  const isNative = process.platform === "linux" && launcherKind() === "native";
  const quick = isNative ? await runGit(args, { ...options, program: TGIT_COMMAND }).catch(() => undefined) : undefined;
  const { status, stdout, stderr } = quick?.status === 0 ? quick : await snapshotByGit(request, options);
  if (status !== 0) throw new TgitError("GIT_FAILED", toText(stderr).trim() || "Git could not make the snapshot");
  return stdout.trim();
}

/** `add` and `write-tree` on a copy of the index. The result is that of the last Git, with all that any has said. */
export async function snapshotByGit(
  { pathspecs, untracked }: SnapshotRequest,
  options: GitOptions = {},
): Promise<GitResult> {
  const found = await runGit(["rev-parse", "--git-path", "index"], options);
  if (found.status !== 0) return { ...found, stdout: "" };
  const named = found.stdout.replace(/\r?\n$/, "");
  const index = path.isAbsolute(named) ? named : `${options.cwd ?? "."}/${named}`;
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "tgit-snapshot-"));
  try {
    const copy = path.join(folder, "index");
    copyIndex(index, fromText(copy));
    const onCopy = { ...options, env: { ...(options.env ?? process.env), GIT_INDEX_FILE: copy } };
    const added = await runGit([...SETTINGS, "add", untracked ? "--all" : "--update", "--", ...pathspecs], onCopy);
    if (added.status !== 0) return { ...added, stdout: "" };
    const written = await runGit([...SETTINGS, "write-tree"], onCopy);
    return { ...written, stderr: added.stderr + written.stderr };
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** With a later time, the copy would have Git trust an entry whose file was edited in the second of its making. */
function copyIndex(from: Bytes, to: Bytes): void {
  let descriptor: number;
  try {
    descriptor = fs.openSync(fsPath(from), "r");
  } catch (error) {
    if (codeOf(error) === "ENOENT") return;
    throw error;
  }
  try {
    const seconds = Math.floor(fs.fstatSync(descriptor).mtimeMs / 1000);
    fs.writeFileSync(fsPath(to), fs.readFileSync(descriptor));
    fs.utimesSync(fsPath(to), seconds, seconds);
  } finally {
    fs.closeSync(descriptor);
  }
}
