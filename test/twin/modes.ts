import { concludingCommands, historyCommands } from "./history-commands.ts";
import { interactiveHistoryCommands, interactiveStagingCommands } from "./interactive-commands.ts";
import { readingCommands, settlingCommand, stoppedOperation, unsettlingCommands } from "./other-commands.ts";
import { sparseChoices } from "./sparse.ts";
import { commitCommands, resolvingCommands, stagingCommands } from "./staging-commands.ts";

function stagingChoices(state, dice) {
  if (state.unmerged.length > 0 && dice.chance(0.85)) return resolvingCommands(state, dice);
  if (state.operation && dice.chance(0.7))
    return [
      [2, "commit", () => `git commit ${dice.oneOf("--no-edit", "-m concluded")}`],
      [1, "commit -a", () => "git commit -am all"],
      [1, "--continue, editor"],
    ];
  return [...stagingCommands(state), ...interactiveStagingCommands(state)];
}

function historyChoices(state, dice) {
  const resolving = state.unmerged.length > 0 ? resolvingCommands(state, dice) : [];
  if ((state.operation || resolving.length > 0) && dice.chance(0.92))
    return [...resolving, ...concludingCommands(state, dice)];
  if (dice.chance(0.09)) return stagingCommands(state);
  return [
    ...historyCommands(state),
    ...interactiveHistoryCommands(state),
    [state.untracked.length + state.modified.length > 0 && 12, "add", () => "git add -A"],
    ...commitCommands(state, state.staged.length > 0 ? 35 : state.isDirty ? 12 : 0),
  ];
}

/** From 1,000 entries on, Git checks the index in threads, by other code. */
const MONITORED = { ballast: 1000, writes: "never", choices: historyChoices, edits: 0.6, reads: 0.3, unsettles: 0.05 };
const WRITING = { ballast: 0, writes: "always", setUps: ["global", "global", "enable"], reads: 0.15, unsettles: 0.02 };

/**
 * `plain` is the share of the writing commands that the real Git is given directly. `edits`, `reads` and `unsettles` are
 * the chances of those before a command. `newWay` is the least share of the ordinary steps that must use a private index.
 * A mode with no `choices` is steered.
 */
export const MODES = {
  hook: { ...MONITORED, name: "hook", about: "Git through the hook", setUps: ["enable"], plain: 1 },
  lent: { ...MONITORED, name: "lent", about: "Git with a lent monitor", setUps: ["global"], plain: 0 },
  staging: { ...WRITING, name: "staging", choices: stagingChoices, edits: 0.8, plain: 0.04, newWay: 0.8 },
  history: { ...WRITING, name: "history", choices: historyChoices, edits: 0.45, plain: 0.1, newWay: 0.6 },
  sparse: { ...WRITING, name: "sparse", choices: sparseChoices, edits: 0.7, plain: 0.04, newWay: 0.25 },
  steered: { ...WRITING, name: "steered", reads: 0.08 },
};

export function readingCommand(state, dice) {
  return { line: dice.weighted(readingCommands(state, dice)), reads: true, plain: dice.chance(0.25) };
}

/** The next command. It is a step of the mode if `counts`, and else something that happens between two. */
export function nextCommand(mode, state, dice) {
  const settling = settlingCommand(
    mode === MODES.sparse ? { ...state, skipped: [], word: (name) => state.word(name) } : state,
  );
  const aside = (line) => ({ line, plain: mode.plain > 0 && (mode.plain === 1 || dice.chance(0.5)) });
  if (settling && dice.chance(mode.newWay ? 0.3 : 0.12)) return aside(settling);
  if (!settling && dice.chance(mode.unsettles)) return aside(dice.weighted(unsettlingCommands(state, dice)));
  if (dice.chance(mode.reads)) return readingCommand(state, dice);
  if ([stagingChoices, sparseChoices].includes(mode.choices) && !state.operation && dice.chance(0.03))
    return { line: stoppedOperation(state, dice), plain: true };
  const plain = dice.chance(mode.plain);
  const [, form, make] = dice.choose(mode.choices(state, dice));
  return { form, make, plain, counts: !plain || mode.plain === 1 };
}
