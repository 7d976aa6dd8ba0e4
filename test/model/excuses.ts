import { ANSWER_DEADLINE_MS } from "../../protocol/wire/deadline.ts";
import { above } from "./state.ts";

/** Below this, none of the daemon's time limits can have run out. */
const SLOW_MS = ANSWER_DEADLINE_MS / 2;

/** After one long wait, the next client gives up early. */
const wasSlow = (_state, { durations }) => durations.slice(-2).some((ms) => ms >= SLOW_MS);

/**
 * The hand-offs that the model tolerates, by code. Each says whether the repository's `State` and the command line
 * call for it. In the line, `operands` are the words that are no options, and `paths` are those from the top of the work tree.
 */
export const EXCUSES = {
  conflicts: (state) => state.hasConflicts,
  renames: (state) => state.hasConflicts,
  "sub-second": (state) => state.differsByFractions,
  filter: (state) => state.attributes.includes("filter="),
  "changed-kind": (state, { command }) => command === "add" && state.hasChangedKind,
  "symbolic-link": (state, { paths }) => state.isBeyondLink(paths),
  "nested-repository": (state, { paths }) => state.isInOtherRepository(paths),
  "ignore-case": (state) => state.isSet("core.ignorecase"),
  "sparse-index": (state) => state.isSparseIndex,
  "sparse-checkout": (state) => state.isSet("core.sparsecheckout"),
  "rule-file": (state) => state.hasOddRuleFile || state.hasRulesOnlyInIndex || /^!/m.test(state.attributes),
  // The daemon's own refresh can meet another client's lock, or paths that it cannot name to Git.
  "needs-refresh": (state, { command }) =>
    ["update-index", "status", "diff", "describe"].includes(command) && state.hasTimesToRefresh,
  "ignored-files": (state, { command, operands }) =>
    command === "add" ? state.hasTrackedIgnoredFile : command === "ls-files" && operands.length > 0,
  // A status with --ignored cannot be narrowed, so this code stands in for whatever kept it from memory.
  "output-form": (state, line) =>
    (state.config["color.ui"] === "always" && line.args.some((arg) => /^-[a-z]*z$/.test(arg))) ||
    (line.args.some((arg) => arg.startsWith("--ignored")) &&
      Object.entries(EXCUSES).some(([code, calls]) => code !== "output-form" && calls(state, line))),
  pathspec: (state, { args, paths }) =>
    args.some((arg) => /^(:!|:\(icase\)|--error-unmatch)/.test(arg)) ||
    paths.flatMap(above).some((directory) => !directory.includes("*") && !state.tree.isDirectory(directory)),
  // Git warns of line ends and of rule files that are links, and may fail to expand a sparse index.
  "git-complains": (state) => state.convertsLineEnds || state.hasOddRuleFile || state.isSparseIndex,
  // A rule file is a link that leads to itself.
  failure: (state) => state.hasOddRuleFile,
  // The daemon remembers work that took too long.
  "git-is-faster": (_state, { durations }) => durations.some((ms) => ms >= SLOW_MS),
  "events-lost": wasSlow,
};
