import { isAtLeast } from "../installation.ts";

/** The oldest Git that the test suites pass on, and so the oldest that tgit supports. */
export const OLDEST_GIT = "2.37.3";

/** The versions from `since` up to, but not including, `until`. A missing end is open. */
interface Range {
  readonly since?: string;
  readonly until?: string;
}

/** Everything that differs between versions of Git. Code and tests ask by name, and compare no version themselves. */
export const GIT_TRAITS = {
  /** `core.fsmonitor` may be a boolean. An older Git takes `false` for the name of a hook, so tgit cannot work with it. */
  booleanFsmonitor: { since: "2.36" },
  /** In a sparse checkout, a file that is present on disk loses its skip-worktree bit. */
  clearsSkipWorktreeOfPresentFiles: { since: "2.36" },
  /** A directory in a monitor's reply makes Git check every file below it. */
  checksFilesBelowReportedDirectory: { since: "2.37" },
  /** `git diagnose`. */
  diagnoseCommand: { since: "2.38" },
  /** `git config --comment`. */
  configComments: { since: "2.45" },
  /** `git --no-lazy-fetch`. */
  noLazyFetchOption: { since: "2.45" },
  /** The error for an editor that has failed starts with a capital letter, and ends in a full stop. */
  editorErrorIsSentence: { until: "2.45" },
  /** `git --no-advice` and `GIT_ADVICE=0`, which turn every hint off. */
  adviceSwitch: { since: "2.46" },
  /** At the questions of `add --patch`, `P` shows the hunk in the pager. */
  pagesHunks: { since: "2.47" },
  /** Git for Windows, and only that, looks for the user's files in `%APPDATA%\Git`. */
  appDataFolder: { since: "2.46" },
  /** `git diff --quiet` stops at the first change, so it never meets a touched file that comes later. */
  quietDiffStopsEarly: { until: "2.46" },
  /** A `**` straight after a pattern's literal start spans directories, even in the middle of a name. */
  looseDoubleStar: { until: "2.52" },
  /** The writing commands work on a folded index as tgit expects. The range is that in which the tests have passed. */
  writesOnPrivateIndex: { since: "2.39", until: "2.57" },

  /** Takes a submodule for unchanged if the monitor does not name it, and asks again in the middle of a checkout. */
  trustsMonitorForSubmodules: { until: "2.37" },
  /** Crashes where the untracked cache is on and there is no index yet. */
  crashesWithoutIndex: { since: "2.37", until: "2.37.2" },
  /** With any monitor, can write a split index whose entries are doubled or have no names. */
  damagesSplitIndex: { until: "2.41" },
  /** Can report a file that is marked fsmonitor-valid as deleted, when it compares a commit with the work tree. */
  takesValidFilesForDeleted: { until: "2.42.1" },
  /** Crashes, or loses entries, when it folds an index that has an intent-to-add entry; with no monitor too. */
  crashesOnSparseIndex: { until: "2.56" },
} as const satisfies Record<string, Range>;

export type GitTrait = keyof typeof GIT_TRAITS;

/** For a Git whose version could not be found out. It counts as older than any other. */
export const UNKNOWN_VERSION = "0";

/** Whether the Git of this version, such as `2.39.5`, has the trait. */
export function gitHas(version: string, trait: GitTrait): boolean {
  const { since, until }: Range = GIT_TRAITS[trait];
  return (since === undefined || isAtLeast(version, since)) && (until === undefined || !isAtLeast(version, until));
}
