import type { Bytes } from "../bytes.ts";

/**
 * Why a command goes to Git. Programs and tests go by the code, which stays the same from release to release; the
 * message beside it is for people. Each code has the step by which a user avoids it, where there is one.
 */
export const HAND_OFF_CODES = {
  // The command line.
  "other-command": undefined,
  "reads-no-index": undefined,
  option: "Leave that option out, if you can.",
  usage: undefined,
  revision: undefined,
  pathspec: "Name the paths in a plainer way, if you can.",
  "output-form": undefined,
  editor: undefined,
  pager: "Pass --no-pager.",
  language: "Set LC_MESSAGES=C for Git, or use a porcelain form.",

  // The caller.
  override: "Drop that -c option, or put the setting in the config.",
  variable: "Unset that variable.",
  "other-config": "Run 'tgit fsmonitor--daemon stop', so that the next daemon takes the new value.",
  "other-git": "Put the same Git first on PATH everywhere.",
  "other-place": "Run the command inside the work tree.",
  "other-view": "Have the sandbox show the whole repository and Git's config at their own paths, or run outside it.",
  "client-unable": "Upgrade the program that asks.",

  // The repository.
  config: "Correct or remove that setting.",
  "git-complains": "Mend what Git complains of.",
  "index-format": "Run 'git status' once; Git rewrites the index.",
  "index-locked": "Wait for the other Git to end. If none runs, remove .git/index.lock.",
  "writes-off": "Unset tgit.writes.",
  "writes-unsupported": undefined,
  "skip-worktree": undefined,
  "in-the-way": undefined,
  hook: undefined,
  "sparse-index": undefined,
  "sparse-checkout": undefined,
  "rule-file": "Correct that ignore or attributes file.",
  head: undefined,
  "no-commit": "Make the first commit.",
  "in-progress": "Finish or abort that operation.",
  conflicts: "Resolve the conflicts, and add the files.",
  "intent-to-add": "Add or reset the files that 'git add -N' has announced.",
  submodule: undefined,
  "nested-repository": undefined,
  "symbolic-link": undefined,
  "ignore-case": "Set core.ignoreCase to what the file system does.",
  "ignored-files": undefined,
  "changed-kind": undefined,
  "missing-object": undefined,
  filter: undefined,
  driver: undefined,
  content: undefined,
  renames: undefined,
  "sub-second": undefined,
  "needs-refresh": "Run 'git update-index --refresh'.",

  // The daemon and the moment.
  "git-is-faster": "None is needed: Git alone is faster for this.",
  "keeps-changing": undefined,
  warming: "None is needed: this ends with the daemon's first scan.",
  busy: "None is needed: this ends once the daemon has caught up.",
  "no-events": "See 'tgit doctor' on the file system and the backend.",
  "events-lost": "See 'tgit doctor' on the rescans.",
  "events-late": undefined,
  outdated: undefined,

  // What a client finds out by itself.
  "no-daemon": "See 'tgit doctor' on why no daemon runs here.",
  starting: undefined,
  stalled: "Run 'tgit fsmonitor--daemon stop'.",
  "bad-exchange": "See 'tgit doctor' on the daemon.",

  /** An error that nobody foresaw, such as a file that cannot be read. */
  failure: "Mend the cause that it names.",
} as const satisfies Record<string, string | undefined>;

export type HandOffCode = keyof typeof HAND_OFF_CODES;

export interface HandOffCause {
  readonly code: HandOffCode;
  readonly reason: Bytes;
}
