import { HISTORY_FORMS } from "./history-commands.ts";
import { INTERACTIVE_FORMS } from "./interactive-commands.ts";
import { STAGING_FORMS } from "./staging-commands.ts";

/** Every writing command, by the name that it has in the report of pairs. */
export const FORMS = { ...STAGING_FORMS, ...HISTORY_FORMS, ...INTERACTIVE_FORMS };

export const COMMITS = ["commit", "commit -a", "commit <path>", "commit, editor"];
export const SWITCHES = ["switch", "checkout", "checkout <word>"];
export const MERGES = ["merge", "merge, editor"];
export const PICKS = ["cherry-pick", "revert"];
export const REBASES = ["rebase", "rebase -i"];
export const STASHES = ["stash", "stash <path>", "stash -p", "stash pop"];
export const RESUMPTIONS = ["--continue", "--continue, editor", "--skip"];
export const CONCLUSIONS = [...RESUMPTIONS, "--abort"];
