import { type Bytes, joinRecords, splitRecords } from "../bytes.ts";
import { TgitError } from "../errors.ts";

/** In the git directory. It holds a folder for each transaction, and exists only while there is one. */
export const WRITES_DIRECTORY = "tgit-writes";

/** Whoever still works for a transaction holds a shared lock on this file in its folder. */
export const RUNNING_FILE = "running";

/**
 * The first word of a request that moves a transaction on. The step, the transaction's folder and the sender's process
 * id follow. The daemon carries it out, or else `STAND_IN_BUNDLE` does with the same code.
 * - `leave`: Git has started tgit in place of a hook or program. Then come `direct` or `indirect`, for whether Git
 *   itself is the parent, the name that tgit was started by, and its first argument.
 * - `resume`: that program has ended. `resume-last` if Git will not write the index again.
 * - `finish`: Git has ended. `finish-killed` if a signal ended it, so that a child of it may still be at work.
 * - `recover`: finish every transaction that nobody works for. The folder need not exist.
 */
export const WRITE_COMMAND = "write--step";
export const STAND_IN_BUNDLE = "stand-in.cjs";

export const STEP_HINT = "hint: Nothing is lost. Mend the cause, and the next tgit command completes the index.\n";
export const NO_STAND_IN_MESSAGE = `fatal: tgit cannot bring the index up to date: Node.js does not run\n${STEP_HINT}`;

/** The settings of a transaction stand between these two, on Git's command line and in `GIT_CONFIG_PARAMETERS`. */
export const [FIRST_SETTING, LAST_SETTING] = ["tgit.write=begin", "tgit.write=end"];

/** For the Git of a transaction: its folder, its work tree, the real Git, and the descriptor that holds `RUNNING_FILE`. */
export const WRITE_VARIABLES = {
  DIRECTORY: "TGIT_WRITE",
  WORKTREE: "TGIT_WRITE_WORKTREE",
  GIT: "TGIT_WRITE_GIT",
  HOLD: "TGIT_WRITE_HOLD",
} as const;

/**
 * The Git commands that stay on the private index when Git starts them for a part of its own work. They touch no other
 * paths than their parent may. Every other child leaves the transaction.
 */
export const STAYING_CHILDREN: readonly string[] = [
  "apply",
  "checkout--worker",
  "checkout-index",
  "diff-index",
  "diff-tree",
  "read-tree",
  "reset",
  "stash create",
  "update-index",
];

/** In the reason's place of a `write` reply, for a command that can be played on a copy of the index to verify it. */
export const CHANGES_ONLY_INDEX = "index-only";

/** A program to run as the client's child, within a transaction or on leave from one. */
export interface WriteRun {
  readonly directory: Bytes;
  /** The real index as `<inode>:<size>:<mtime in ns>`. Unless it is still that once locked, the client hands off. */
  readonly indexStamp: Bytes;
  /** The step to ask for when the program has ended. With none, the client becomes the program. */
  readonly nextStep: Bytes;
  /** Hard links to make first, each as two names: the lock on the index, then any other. */
  readonly links: readonly Bytes[];
  /** `NAME=value` entries to set, and names to unset. */
  readonly env: readonly Bytes[];
  /** Git's arguments; or on leave, the program to run with the client's own arguments. */
  readonly args: readonly Bytes[];
}

export function encodeWriteRun({ directory, indexStamp, nextStep, links, env, args }: WriteRun): Bytes {
  const lists = [links, env, args].flatMap((list) => [String(list.length), ...list]);
  return joinRecords([directory, indexStamp, nextStep, ...lists]);
}

export function parseWriteRun(body: Buffer): WriteRun {
  const [directory = "", indexStamp = "", nextStep = "", ...rest] = splitRecords(body.toString("latin1"));
  const list = (): Bytes[] => {
    const count = rest.shift() ?? "";
    if (!/^\d+$/.test(count) || Number(count) > rest.length)
      throw new TgitError("PROTOCOL", "malformed reply from the daemon");
    return rest.splice(0, Number(count));
  };
  return { directory, indexStamp, nextStep, links: list(), env: list(), args: list() };
}
