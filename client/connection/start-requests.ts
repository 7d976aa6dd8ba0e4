// A client that finds no daemon leaves a request in the endpoint's `starting` file. One process, client/admit.ts, takes
// the requests one by one, so that touching many repositories at once starts one Node and not one for each.
// launcher/start-request.c writes the same files.
import fs from "node:fs";
import path from "node:path";
import { type Bytes, fromText, joinRecords, splitRecords, toText } from "../../protocol/bytes.ts";
import { codeOf } from "../../protocol/errors.ts";
import { CONFIG_VARIABLES } from "../../protocol/git/config-variables.ts";
import { splitGlobalOptions } from "../../protocol/git/global-options.ts";
import { WRAPPERS_VARIABLE } from "../../protocol/git/run-git.ts";
import { runtimeDirectory } from "../../protocol/place/endpoint.ts";
import { STARTING_STALE_SECONDS } from "./limits.ts";

/** In the runtime directory. While it is fresh, a process is taking the requests. */
export const ADMITTING_FILE = "admitting";

/** The daemon must get these from the client that asked for it, whichever client started the admitting process. */
export const REQUEST_VARIABLES: readonly string[] = [
  ...CONFIG_VARIABLES,
  "USERPROFILE",
  "XDG_STATE_HOME",
  "SUDO_UID",
  "PATH",
  "GIT_EXEC_PATH",
  WRAPPERS_VARIABLE,
  "GIT_CONFIG_PARAMETERS",
  "GIT_TRACE_FSMONITOR",
];

export interface StartRequest {
  /** A real path. */
  readonly worktree: Bytes;
  /** True where the repository is not enabled, so that only the global set-up can give it a daemon. */
  readonly isCandidate: boolean;
  /** `NAME=value` for each of `REQUEST_VARIABLES` that is set. */
  readonly env: readonly Bytes[];
}

/** `git worktree remove` also calls the hook in the work tree that it is run from. Only Linux tells who the parent is. */
export function isParentGitWorktree(): boolean {
  try {
    const [program = "", ...args] = splitRecords(fs.readFileSync(`/proc/${process.ppid}/cmdline`, "latin1"));
    return path.basename(program) === "git" && args[splitGlobalOptions(args).commandAt] === "worktree";
  } catch {
    return false;
  }
}

/** Makes `file`, unless another process has done so within the last few seconds. */
function claim(file: string, content: Bytes): boolean {
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  if (stats && Math.abs(Date.now() - stats.mtimeMs) < STARTING_STALE_SECONDS * 1000) return false;
  if (stats) fs.rmSync(file, { force: true });
  try {
    fs.writeFileSync(file, content, { encoding: "latin1", flag: "wx", mode: 0o600 });
    return true;
  } catch (error) {
    if (codeOf(error) === "EEXIST") return false;
    throw error;
  }
}

export function admittingFile(): string {
  return `${runtimeDirectory()}/${ADMITTING_FILE}`;
}

/** Whether the caller is now the one to see that the requests are taken. */
export function claimAdmitting(): boolean {
  return claim(admittingFile(), "");
}

/** Of many clients at once, this is true for one. The empty last record shows that the request is whole. */
export function leaveRequest(starting: string, { worktree, isCandidate }: Omit<StartRequest, "env">): boolean {
  const env = REQUEST_VARIABLES.flatMap((name) => (name in process.env ? [`${name}=${process.env[name]}`] : []));
  return claim(starting, joinRecords([isCandidate ? "candidate" : "enabled", worktree, ...env.map(fromText), ""]));
}

/** The oldest request that nobody has taken, with its file. */
export function nextRequest(): [starting: string, request: StartRequest] | undefined {
  const waiting = fs.readdirSync(runtimeDirectory()).flatMap((name) => {
    if (!name.endsWith(".starting")) return [];
    const file = `${runtimeDirectory()}/${name}`;
    try {
      const [kind, worktree, ...env] = splitRecords(fs.readFileSync(file, "latin1"));
      if (!worktree || env.pop() !== "") return [];
      return [{ file, at: fs.statSync(file).mtimeMs, request: { worktree, isCandidate: kind !== "enabled", env } }];
    } catch {
      // A daemon has started, or was told to stop.
      return [];
    }
  });
  const [first] = waiting.sort((a, b) => a.at - b.at);
  return first && [first.file, first.request];
}

/** The empty file stays until a daemon serves, and so spaces out the attempts for a repository that gets none. */
export function markTaken(starting: string): void {
  try {
    fs.truncateSync(starting);
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
  }
}

export function adoptEnvironment({ env }: StartRequest): void {
  for (const name of REQUEST_VARIABLES) {
    const entry = env.find((each) => each.startsWith(`${name}=`));
    if (entry === undefined) delete process.env[name];
    else process.env[name] = toText(entry.slice(name.length + 1));
  }
}
