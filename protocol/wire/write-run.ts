import { type Bytes, joinRecords, splitRecords } from "../bytes.ts";
import { TgitError } from "../errors.ts";

/** In the git directory. It holds a folder for each transaction, and exists only while there is one. */
export const WRITES_DIRECTORY = "tgit-writes";

/** In that folder: errors that the next client prints, and then removes. */
export const NOTICE_FILE = "notice";

/** In the git directory: the last private index that was not spliced whole, and the error, for `tgit doctor`. */
export const [KEPT_DIRECTORY, KEPT_REASON] = ["tgit-kept", "reason"];

/** The names in the git directory that a transaction takes, as symbolic links into its folder. */
export const CLAIMED_NAMES = { lock: "index.lock", cone: "info/sparse-checkout" } as const;

/** A file that the user has at the cone's name waits beside it, with this after its name. */
export const ASIDE_SUFFIX = ".before-tgit";

/** The files of a transaction's folder that the launcher uses too. */
export const LAUNCHERS_FILES = {
  /** Whoever still works for the transaction holds a shared lock on it. */
  running: "running",
  /** The private index. */
  index: "private",
  /** The patterns that `info/sparse-checkout` leads to. Without them, Git refuses what it would in a whole work tree. */
  cone: "cone",
  /**
   * The length of an object id; then in order the paths at which Git may create a file, each after an `f`, or a
   * directory, after a `d`. Each ends in NUL. The launcher removes the cone if something untracked is in the way.
   */
  makes: "makes",
  /** While this exists, `post-index-change` only looks at `makes`, and the real index does not catch up. */
  series: "series",
  /** Where this exists, `apply` is not one of `STAYING_CHILDREN`. */
  leaving: "leaving",
  /** The words of the user's command line, each ending in NUL. */
  line: "line",
} as const;

/**
 * The launcher leaves its own program open for Git on this descriptor, and each link of the bridge leads there. So no
 * link dangles, and no hook is skipped, when tgit is upgraded or removed in the middle of a command.
 */
export const BRIDGE_DESCRIPTOR = 39;
export const BRIDGE_PATH = `/proc/self/fd/${BRIDGE_DESCRIPTOR}`;

/** Git's name for the editor, which it finds on PATH, in the transaction's folder. */
export const EDITOR_LINK = "tgit-editor";

/**
 * A rebase whose edited list the plan does not cover is given up with this code. The client runs it again with these
 * options and this editor, which finds the list in the git directory, and the daemon hands that off.
 */
export const START_OVER_CODE = 75;
export const EDITED_LIST = {
  file: "tgit-edited-list",
  option: "--no-verify",
  editor: 'f() { mv -f "${1%/*/*}/tgit-edited-list" "$1"; }; f',
} as const;

/** A client that can see a transaction through accepts this. One that accepts only `write` cannot serve the bridge. */
export const TRANSACTS = "transaction";

/**
 * The first word of a request that moves a transaction on. The step, the transaction's folder and the sender follow.
 * That is the time of its first step, by the monotonic clock. The daemon carries it out, or else `STAND_IN_BUNDLE` does.
 * - `leave`: Git has started tgit in place of a hook or program. Then come `direct` or `indirect`, for whether Git
 *   itself is the parent, the name that tgit was started by, and its first argument. `print` means that there is no
 *   program to run.
 * - `resume`: that program has ended. `resume-last` if Git will not write the index again.
 * - `edited`, `editor-failed`: as `resume`, for the editor. An `exit` reply to any of these ends Git and the command.
 * - `finish`: Git has ended. `finish-killed` if a signal ended it, so that a child of it may still be at work, and
 *   `finish-crashed` if that was the signal of a fault.
 * - `recover`: finish every transaction that nobody works for. The folder need not exist. `recover-all` if the daemon
 *   has been stopped, so that no client is waited for either.
 */
export const WRITE_COMMAND = "write--step";
export const STAND_IN_BUNDLE = "stand-in.cjs";

export const STEP_HINT = "hint: Nothing is lost. Mend the cause, and the next tgit command completes the index.\n";
export const NO_STAND_IN_MESSAGE = `fatal: tgit cannot bring the index up to date: Node.js does not run\n${STEP_HINT}`;

/** The settings of a transaction stand between these two, on Git's command line and in `GIT_CONFIG_PARAMETERS`. */
export const [FIRST_SETTING, LAST_SETTING] = ["tgit.write=begin", "tgit.write=end"];

/**
 * For the Git of a transaction: its folder, its work tree, the real Git, the descriptor that holds the file `running`,
 * and the process id by which the bridge knows that Git.
 */
export const WRITE_VARIABLES = {
  DIRECTORY: "TGIT_WRITE",
  WORKTREE: "TGIT_WRITE_WORKTREE",
  GIT: "TGIT_WRITE_GIT",
  HOLD: "TGIT_WRITE_HOLD",
  PID: "TGIT_WRITE_PID",
} as const;

/**
 * The Git commands that stay on the private index when Git starts them for a part of its own work. They touch no other
 * paths than their parent may. Every other child leaves the transaction.
 */
export const STAYING_CHILDREN: readonly string[] = [
  "apply",
  "checkout--worker",
  "checkout-index",
  "diff-files",
  "diff-index",
  "diff-tree",
  "mailsplit",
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
  /** Symbolic links to make first, each as its target, its name, and any name to which a file there is to be moved. */
  readonly claims: readonly Bytes[];
  /** `NAME=value` entries to set, and names to unset. */
  readonly env: readonly Bytes[];
  /** Git and its arguments; or on leave, the program to run, and what comes before the client's own arguments. */
  readonly args: readonly Bytes[];
}

export function encodeWriteRun({ directory, indexStamp, nextStep, claims, env, args }: WriteRun): Bytes {
  const lists = [claims, env, args].flatMap((list) => [String(list.length), ...list]);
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
  return { directory, indexStamp, nextStep, claims: list(), env: list(), args: list() };
}
