import type { Bytes } from "../../protocol/bytes.ts";
import { gitOutput, runGit } from "../../protocol/git/run-git.ts";
import { WITHOUT_MONITOR } from "../../protocol/git/scanning.ts";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import type { HandOffCause } from "../../protocol/wire/hand-off-codes.ts";
import { causeIn } from "../../protocol/wire/messages.ts";
import { askDaemon } from "../connection/ask-daemon.ts";
import { gitIn, STEERING_VARIABLES } from "../process/git-environment.ts";

export interface Query {
  readonly args: readonly Bytes[];
  /** The top of the work tree, unless given. */
  readonly cwd?: Bytes;
  /** Colour the output as for a terminal. */
  readonly forTerminal?: boolean;
}

export interface Answer {
  readonly output: Bytes;
  readonly fromDaemon: boolean;
}

/** The output of a Git command that only reads: the daemon's, or on a hand-off Git's own. */
export async function query(location: RepositoryLocation, question: Query): Promise<Answer> {
  const { args, cwd = location.worktree, forTerminal = false } = question;
  // The daemon is sent these variables, but the question is about this work tree and its own index.
  const steered = [...STEERING_VARIABLES, "GIT_INDEX_FILE"].some((name) => name in process.env);
  const reply = steered ? undefined : await askDaemon(location, { cwd, args, stdoutIsTerminal: forTerminal });
  if (reply?.action === "print") return { output: reply.body.toString("latin1"), fromDaemon: true };
  // Git colours what it writes to a pipe if it believes that a pager reads it.
  const env = { ...gitIn(location).env, GIT_PAGER_IN_USE: String(forTerminal) };
  return {
    output: await gitOutput([...readOnlyOptions(reply && causeIn(reply)), ...args], { cwd, env }),
    fromDaemon: false,
  };
}

/** As `query`, for a question that Git answers on a narrowed index. Only the `tgit` command can start Git on one. */
export async function narrowedQuery(location: RepositoryLocation, question: Pick<Query, "args">): Promise<Answer> {
  const args = [...readOnlyOptions(undefined), ...question.args];
  // Windows has no narrowed runs, and a `tgit` that is a script cannot start where PATH has no Node.
  const options = { ...gitIn(location), program: TGIT_COMMAND };
  const result = process.platform === "win32" ? undefined : await runGit(args, options).catch(() => undefined);
  return result?.status === 0 ? { output: result.stdout, fromDaemon: false } : query(location, question);
}

/** A refreshed index would contend with the user's own commands, and wake every subscriber again. */
export function readOnlyOptions(handOff: HandOffCause | undefined): Bytes[] {
  return ["--no-optional-locks", ...(handOff?.code === "stalled" ? WITHOUT_MONITOR : [])];
}
