import { concludingCommands, historyCommands } from "./history-commands.ts";
import { readingCommands, settlingCommand, stoppedMerge, unsettlingCommands } from "./other-commands.ts";
import { commit, resolvingCommands, stagingCommands } from "./staging-commands.ts";

function stagingLine(state, dice) {
  if (state.unmerged.length > 0 && dice.chance(0.85)) return dice.weighted(resolvingCommands(state, dice));
  if (state.operation && dice.chance(0.7)) return `git commit ${dice.oneOf("--no-edit", "-m concluded", "-am all")}`;
  return dice.weighted(stagingCommands(state, dice));
}

function historyLine(state, dice) {
  const resolving = state.unmerged.length > 0 ? resolvingCommands(state, dice) : [];
  if ((state.operation || resolving.length > 0) && dice.chance(0.92))
    return dice.weighted([...resolving, ...concludingCommands(state, dice)]);
  return dice.weighted([
    ...historyCommands(state, dice),
    [state.untracked.length + state.modified.length > 0 && 12, () => "git add -A"],
    [state.staged.length > 0 ? 35 : state.isDirty && 12, () => commit(state, dice)],
    [12, () => dice.weighted(stagingCommands(state, dice))],
  ]);
}

/** From 1,000 entries on, Git checks the index in threads, by other code. */
const MONITORED = { ballast: 1000, writes: "never", write: historyLine, edits: 0.6, reads: 0.3, unsettles: 0.05 };
const WRITING = {
  ballast: 0,
  writes: "always",
  setUps: ["global", "global", "enable"],
  reads: 0.15,
  unsettles: 0.02,
};

/**
 * `plain` is the share of the writing commands that the real Git is given directly. `edits`, `reads` and `unsettles` are
 * the chances of those before a command. `newWay` is the least share of tgit's writes that must use a private index.
 */
export const MODES = {
  hook: { ...MONITORED, about: "Git through the hook", setUps: ["enable"], plain: 1 },
  lent: { ...MONITORED, about: "Git with a lent monitor", setUps: ["global"], plain: 0 },
  staging: { ...WRITING, about: "staging and committing", write: stagingLine, edits: 0.8, plain: 0.04, newWay: 0.8 },
  history: { ...WRITING, about: "switching and merging", write: historyLine, edits: 0.45, plain: 0.1, newWay: 0.7 },
};

/** The next command. It is a step of the mode if `counts`, and else something that happens between two. */
export function nextCommand(mode, state, dice) {
  const settling = settlingCommand(state);
  const aside = (line) => ({ line, plain: mode.plain > 0 && (mode.plain === 1 || dice.chance(0.5)) });
  if (settling && dice.chance(mode.newWay ? 0.3 : 0.12)) return aside(settling);
  if (!settling && dice.chance(mode.unsettles)) return aside(dice.weighted(unsettlingCommands(state, dice)));
  if (dice.chance(mode.reads))
    return { line: dice.weighted(readingCommands(state, dice)), reads: true, plain: dice.chance(0.25) };
  if (mode.write === stagingLine && !state.operation && dice.chance(0.03))
    return { line: stoppedMerge(state, dice), plain: true };
  const plain = dice.chance(mode.plain);
  return { line: mode.write(state, dice), plain, counts: !plain || mode.plain === 1 };
}
