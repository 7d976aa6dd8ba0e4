import { shellQuote } from "../../protocol/shell-quote.ts";
import { CONCLUSIONS, FORMS, MERGES, PICKS, REBASES, SWITCHES } from "./forms.ts";
import { advanceOrigin, concludingCommands } from "./history-commands.ts";
import { MEDDLINGS, MOMENTS } from "./meddling.ts";
import { settlingCommand, stoppedOperation } from "./other-commands.ts";
import { SETTINGS } from "./settings.ts";
import { resolvingCommands } from "./staging-commands.ts";

const { TWIN_WITHOUT } = process.env;
const isWanted = (name) => !TWIN_WITHOUT || !new RegExp(TWIN_WITHOUT).test(name);

/** What is kept up for an episode. A special state often ends in a hand-off, which would hide the others, so most come alone. */
const EPISODES = [
  ["intent-to-add"],
  [],
  ["assume-unchanged"],
  ["grafts"],
  ["conflicts"],
  ["skip-worktree"],
  [],
  ["replace refs"],
  ["intent-to-add", "assume-unchanged", "skip-worktree"],
  ["a former sparse checkout"],
  [],
];
const STEPS_PER_EPISODE = 25;

const NEEDS_CLEAN = [...MERGES, ...PICKS, ...REBASES, "pull", "am", "stash pop"];
const NEEDS_STAGED = ["commit", "commit, editor", "reset <path>", "reset -p", "write-tree"];
const NEEDS_NOTHING = [...SWITCHES, ...CONCLUSIONS, "bisect"];
const MAKES_SERIES = [...PICKS, ...REBASES, "am"];
const COMMIT_ALL = "git add -A; git commit -qm all";

/**
 * Picks the pairs of command and state that its run has reached least, and brings the repositories into that state.
 * It knows of no other run, nor of tgit's way, so that a run can be played again alone and with any build.
 */
export class Steering {
  #twins;
  #dice;
  #state;
  #editor;
  #steps = 0;

  constructor(twins, dice) {
    [this.#twins, this.#dice, this.#state, this.#editor] = [twins, dice, twins.state, twins.editor];
  }

  async nextCommand() {
    const [dice, state, { variant }] = [this.#dice, this.#state, this.#twins];
    const episode = variant.number * 4 + Math.floor(this.#steps++ / STEPS_PER_EPISODE);
    const wanted = EPISODES[episode % EPISODES.length].filter(isWanted);
    Object.assign(state, { cwd: "", series: undefined, coming: [] });
    // What tgit has begun, it should often bring to an end too.
    if (state.operation && !wanted.includes("conflicts") && dice.chance(0.55)) {
      const resolving = state.unmerged.length > 0 ? resolvingCommands(state, dice) : [];
      const [, form, make] = dice.choose([...resolving, ...concludingCommands(state, dice)]);
      return { form, make, meddling: this.#meddlingFor(form, 0.3) };
    }
    const isUsual = wanted.length === 0 && !variant.clone;
    const form = isUsual ? this.#formWithMostLeft() : this.#rarestFormIn([...wanted, ...this.#twins.specialStates]);
    const meddling = this.#meddlingFor(form, isUsual ? 0.55 : 0.15);
    const settings = this.#settingsFor(form, isUsual && !meddling ? 1 : 0.35);
    await this.#leaveOtherStates(form, wanted);
    await this.#meetNeeds(form, wanted, meddling);
    await this.#enterStates(wanted);
    if (variant.shape !== "most" && dice.chance(0.7)) this.#editor.touchEachDirectory(state);
    return { form, settings, meddling };
  }

  #novelty(form, states) {
    return states.reduce((sum, name) => sum + 1 / (1 + this.#twins.pairs.times(form, name)) ** 2, 0);
  }

  #rarestFormIn(states) {
    return this.#dice.best(Object.keys(FORMS).filter(isWanted), (form) => this.#novelty(form, states));
  }

  /** Some forms have many more settings than others, and a series has the most moments for a surprise. */
  #formWithMostLeft() {
    const meddlings = (form) => (MOMENTS[form] ? Object.keys(MEDDLINGS) : []);
    const weigh = (form) =>
      (0.3 + this.#novelty(form, [...settingsOf(form), ...meddlings(form)])) * (MAKES_SERIES.includes(form) ? 1.5 : 1);
    return this.#dice.choose(
      Object.keys(FORMS)
        .filter(isWanted)
        .map((form) => [weigh(form), form]),
    )[1];
  }

  #meddlingFor(form, chance) {
    const kinds = Object.keys(MEDDLINGS).filter(isWanted);
    if (!MOMENTS[form] || kinds.length === 0 || !this.#dice.chance(chance)) return undefined;
    if (MAKES_SERIES.includes(form) && this.#dice.chance(0.4)) return kinds[0];
    return this.#dice.best(kinds, (kind) => this.#novelty(form, [kind]));
  }

  #settingsFor(form, chance) {
    const all = settingsOf(form);
    if (all.length === 0 || !this.#dice.chance(chance)) return [];
    const rarest = () => this.#dice.best(all, (setting) => this.#novelty(form, [setting]));
    return [...new Set(all.length > 5 ? [rarest(), rarest()] : [rarest()])];
  }

  async #leaveOtherStates(form, wanted) {
    const [state, twins] = [this.#state, this.#twins];
    const isOver = (name) => twins.specialStates.includes(name) && !wanted.includes(name);
    const staysStopped = CONCLUSIONS.includes(form) || (wanted.includes("conflicts") && state.unmerged.length > 0);
    const lines = [
      state.operation &&
        !staysStopped &&
        `git ${state.operation} --abort || { git ${state.operation} --quit; git reset --hard; }`,
      !state.operation && isOver("conflicts") && "git reset --hard",
      state.isBisecting && form !== "bisect" && this.#dice.chance(0.3) && "git bisect reset HEAD",
      (isOver("assume-unchanged") || isOver("skip-worktree")) && settlingCommand(state),
      isOver("intent-to-add") && "git add -u",
      isOver("grafts") && 'rm "$SIDE/repo/.git/info/grafts"',
      isOver("replace refs") && "git replace -d $(git replace -l)",
      isOver("a former sparse checkout") && 'rm "$(git rev-parse --git-path info/sparse-checkout)"',
      !state.branch && !state.operation && this.#dice.chance(0.4) && "git checkout -B topic",
    ];
    await twins.arrange(...lines);
  }

  /** Without this, most commands would refuse, or have nothing to do. */
  async #meetNeeds(form, wanted, meddling) {
    const [dice, state, twins, editor] = [this.#dice, this.#state, this.#twins, this.#editor];
    if (CONCLUSIONS.includes(form)) {
      const operation = dice.oneOf("rebase", "rebase", "cherry-pick", "revert", form === "--skip" ? "rebase" : "merge");
      const resolves = !wanted.includes("conflicts") && "git add -u";
      return twins.arrange(!state.operation && `${COMMIT_ALL}; ${stoppedOperation(state, dice, operation)}`, resolves);
    }
    if (
      twins.variant.clone === "partial" &&
      dice.chance(0.5) &&
      /^(checkout|switch|reset|restore|merge$|cherry)/.test(form)
    ) {
      await twins.arrange(advanceOrigin(state, dice));
      state.unfetched = '$(cat "$SIDE/origin/.git/refs/heads/main")';
    } else state.unfetched = undefined;
    if (state.unmerged.length > 0) return twins.edit(() => editor.editAtRandom(state));
    if (dice.chance(0.6)) twins.edit(() => editor.clearTheWay(state));
    if (form === "stash pop" && (state.stashes === 0 || dice.chance(0.5))) {
      this.#makeChanges();
      return twins.arrange("git add -u", `echo more >>${this.#file()}`, `git stash${dice.maybe("-u")}`);
    }
    if (MAKES_SERIES.includes(form) && dice.chance(meddling ? 0.9 : 0.25)) return this.#makeSeries(form);
    if (NEEDS_CLEAN.includes(form)) {
      if (state.isDirty && dice.chance(0.85)) await twins.arrange(COMMIT_ALL);
      return dice.chance(0.2) ? this.#makeChanges() : undefined;
    }
    if (NEEDS_NOTHING.includes(form)) return twins.arrange(state.isDirty && dice.chance(0.5) && COMMIT_ALL);
    this.#makeChanges();
    const stages = NEEDS_STAGED.includes(form) || dice.chance(0.15);
    return twins.arrange(
      stages &&
        `git add -- ${shellQuote(dice.fromFirst(state.modified.filter((name) => !state.intended.includes(name))))}`,
    );
  }

  #file() {
    return shellQuote(this.#dice.fromFirst(this.#state.regular));
  }

  #makeChanges() {
    const [dice, state, editor] = [this.#dice, this.#state, this.#editor];
    this.#twins.edit(() => {
      editor.changeLine(dice.fromFirst(state.regular));
      for (let more = dice.chance(0.8); more; more = dice.chance(0.45)) editor.editAtRandom(state);
    });
  }

  /** Three commits for the command to go through, of which the last two create a file each. */
  async #makeSeries(form) {
    const [dice, state, twins, editor] = [this.#dice, this.#state, this.#twins, this.#editor];
    const coming = [];
    twins.edit(() => [0, 1].forEach(() => editor.write((coming[coming.length] = editor.unusedName(state)))));
    const [second, third] = coming.map((name) => shellQuote(name));
    const change = (text) => `echo ${text} >>${this.#file()}; git commit -qam ${text}`;
    const commit = (command) => `git ${command}; git commit -qm series`;
    const lines =
      form === "revert"
        ? [commit(`add -f ${second} ${third}`), commit(`rm ${third}`), commit(`rm ${second}`), change("first")]
        : [change("first"), commit(`add -f ${second}`), commit(`add -f ${third}`)];
    const isPicked = form === "cherry-pick" || form === "am";
    await twins.arrange(...lines, isPicked && "git branch -f series; git reset --hard HEAD~3");
    const onto = dice.oneOf("-f HEAD~3", `--onto ${state.otherBranch()} HEAD~3`);
    state.series = isPicked ? "series~3..series" : form === "revert" ? "HEAD HEAD~ HEAD~2" : onto;
    state.coming = coming;
  }

  async #enterStates(wanted) {
    const [dice, state, twins, editor] = [this.#dice, this.#state, this.#twins, this.#editor];
    const lacks = (name) => wanted.includes(name) && !twins.specialStates.includes(name);
    const marked = () => shellQuote(dice.fromFirst(dice.oneOf(state.modified, state.bulk, [], []), state.regular));
    const intended = lacks("intent-to-add") && editor.unusedName(state);
    if (intended) twins.edit(() => editor.write(intended));
    // History is rewritten only where that makes no circle.
    const rewrite = (line) =>
      `set -- $(git rev-parse ${dice.oneOf("HEAD", "HEAD~", state.otherBranch())}^0 ${state.otherBranch()}^0); git merge-base --is-ancestor $1 $2 || ${line}`;
    const isRenewed = (name) => lacks(name) || (wanted.includes(name) && dice.chance(0.3));
    await twins.arrange(
      lacks("conflicts") &&
        !state.operation &&
        stoppedOperation(state, dice, dice.oneOf("merge", "merge", "rebase", "cherry-pick")),
      lacks("conflicts") && !state.operation && dice.chance(0.4) && "git merge --quit; git cherry-pick --quit",
      intended && `git add -fN ${shellQuote(intended)}`,
      isRenewed("assume-unchanged") && `git update-index --assume-unchanged ${marked()}`,
      lacks("skip-worktree") &&
        `set -- ${marked()}; git update-index --skip-worktree "$1"${dice.oneOf("", "", '; rm -f "$1"')}`,
      isRenewed("grafts") &&
        `rm -f "$SIDE/repo/.git/info/grafts"; ${rewrite('echo $1 $2 >"$SIDE/repo/.git/info/grafts"')}`,
      isRenewed("replace refs") &&
        `git replace -d $(git replace -l); ${rewrite(`git replace${dice.maybe("--graft")} $1 $2`)}`,
      lacks("a former sparse checkout") && "git sparse-checkout set --no-cone '/*'; git sparse-checkout disable",
      twins.variant.clone === "shallow" && !state.isShallow && dice.chance(0.5) && "git fetch --depth=2 origin",
    );
  }
}

function settingsOf(form) {
  return Object.keys(SETTINGS).filter((setting) => SETTINGS[setting].includes(form) && isWanted(setting));
}
