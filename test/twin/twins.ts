import fs from "node:fs";
import path from "node:path";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { shellQuote } from "../../protocol/shell-quote.ts";
import { Sandbox, until } from "../support/sandbox.ts";
import { maybeCheckpoint } from "./checkpoints.ts";
import { differences } from "./differences.ts";
import { Editor } from "./editor.ts";
import { FORMS } from "./forms.ts";
import { chooseHooks, installHooks } from "./hooks.ts";
import { INTERACTIVE_FORMS } from "./interactive-commands.ts";
import { planMeddling, SIGNER, SIGNER_SCRIPT } from "./meddling.ts";
import { nextCommand, readingCommand } from "./modes.ts";
import { foldingOf, Pairs, specialStatesOf } from "./pairs.ts";
import { configOf } from "./settings.ts";
import { RANDOM_ENDING, Side } from "./side.ts";
import { hasFetched, makingSparse } from "./sparse.ts";
import { State, SUBMODULE } from "./state.ts";
import { Steering } from "./steering.ts";

const { TWIN_BUILD } = process.env;
/** With no build, Git is held against itself, which tests the model. */
const IS_CONTROL = TWIN_BUILD === "none";
const TGIT = TWIN_BUILD ? path.resolve(TWIN_BUILD, "dist/bin/tgit") : TGIT_COMMAND;

/** Makes the repository the origin of a new one in its place. */
function cloning(kind) {
  const clone = `git clone -q --template= --no-local ${kind === "partial" ? "--filter=blob:none" : "--depth=2 --no-single-branch"}`;
  const branches = "git branch -q side origin/side && git branch -q other origin/other";
  // The message of a merge names the URL, which must thus be the same on both sides.
  const relative = "git remote set-url origin ../origin";
  return `mv repo origin && ${clone} origin repo && cd repo && mkdir -p .git/hooks .git/info && ${branches} && ${relative}`;
}

/** Two repositories from one start: `ours` has tgit, and `twin` a Git with no monitor. */
export class Twins {
  /** Each edit and command so far. */
  story = [];
  hooks = {};
  /** Those that this run has reached. */
  pairs = new Pairs();
  #mode;
  #dice;
  #sides;
  #steering;
  #config = "";
  #lastChecked;
  #daemon;

  constructor(mode, variant, dice) {
    [this.#mode, this.variant, this.#dice] = [mode, variant, dice];
    this.sandbox = new Sandbox({ disposeWithTest: false });
    this.link = `${this.sandbox.root}/link`;
    this.ours = new Side(this.sandbox, "ours", variant, IS_CONTROL ? undefined : this.link);
    this.twin = new Side(this.sandbox, "twin", variant);
    this.#sides = [this.ours, this.twin];
    this.editor = new Editor(this.#sides, dice, variant.shape);
    this.state = new State(this.twin, dice);
    this.#steering = mode.choices ? undefined : new Steering(this, dice);
  }

  #inBoth(line, directory) {
    return Promise.all(this.#sides.map((side) => side.setUp(line, directory && { cwd: `${side.root}/${directory}` })));
  }

  async open() {
    const { hash, indexVersion, skipHash, linked, submodule, clone } = this.variant;
    // A file's ctime cannot be set, and the hints depend on how long a command takes.
    const config = `[core]\ntrustctime = false\n[advice]\nstatusUoption = false\nresetNoRefresh = false
      graftFileDeprecated = false\n[uploadpack]\nallowFilter = true\nallowAnySHA1InWant = true\n[gpg]\nprogram = ${this.sandbox.root}/signer
      [index]\nversion = ${indexVersion}\nskipHash = ${skipHash}\n[tgit]\nminFiles = 1\nwrites = ${this.#mode.writes}\n`;
    fs.appendFileSync(`${this.sandbox.home}/.gitconfig`, config);
    fs.writeFileSync(`${this.sandbox.root}/signer`, SIGNER_SCRIPT, { mode: 0o755 });
    const init = `git init -q --template= --object-format=${hash}`;
    const start = `${init} && mkdir .git/hooks .git/info && git commit -q --allow-empty -m start`;
    await this.#inBoth(linked ? `${start} && git switch -qd && git worktree add -q ../linked main` : start, "repo");
    this.editor.writeFirstFiles(this.#mode.ballast);
    if (submodule) {
      const library = `${init} ../library && git -C ../library commit -q --allow-empty -m start`;
      await this.#inBoth(`${library} && git submodule -q add "$SIDE/library" ${SUBMODULE}`);
      this.editor.write(".gitmodules", `[submodule "${SUBMODULE}"]\npath = ${SUBMODULE}\nurl = ../library\n`);
    }
    await this.#inBoth("git add -A && git commit -qm files");
    await this.#makeHistory();
    await this.#inBoth(
      clone ? cloning(clone) : "git clone -q -b main repo origin && git -C repo remote add origin ../origin",
      ".",
    );
    if (this.variant.sparse) await this.#inBoth(makingSparse(this.sandbox, this.variant));
    for (const { commonDir, root } of this.#sides) {
      fs.appendFileSync(`${commonDir}/config`, "[include]\npath = settings\n");
      for (const file of [`${commonDir}/settings`, `${root}/meddle`]) fs.writeFileSync(file, "");
    }
    for (const [name, { stats }] of this.twin.files())
      if (Date.now() - stats.mtimeMs < 86_400_000) this.editor.touch(name);
    await this.#inBoth("git update-index --refresh");
    this.editor.take();
    if (!IS_CONTROL) await this.#startTgit();
    await this.#compare([{}, {}]);
  }

  /** Branches that have parted, with `main` checked out. */
  async #makeHistory() {
    const parting = this.editor.partingEdits();
    for (const start of ["main", "-c side", "side", "-c other main", "other", "main", "main"]) {
      await this.#inBoth(`git switch -q ${start}`);
      await this.state.learn(await this.twin.observe());
      if (this.state.otherBranches.length > 0 && parting[start]) {
        parting[start]();
        delete parting[start];
      }
      for (let edits = 0; edits < 2; edits++) this.editor.editAtRandom(this.state);
      await this.#inBoth(`git add -Af && git commit -q --allow-empty -m 'on ${this.state.branch}'`);
    }
  }

  async #startTgit() {
    fs.mkdirSync(this.link);
    fs.symlinkSync(this.#mode.command ?? TGIT, `${this.link}/git`);
    const isGlobal = this.variant.setUp === "global";
    await this.ours.setUp(`${shellQuote(this.#mode.command ?? TGIT)} enable${isGlobal ? " --global" : ""}`, {
      plain: false,
    });
    await until(async () => {
      const { results } = await this.ours.run({ line: "git --no-optional-locks status --porcelain" });
      // Earlier releases trace to stderr, whatever the variable holds.
      this.tracesToStderr = results.stderr.startsWith("tgit: ");
      return (await this.#daemonInfo())?.warm;
    }, "a warm daemon");
    [this.#daemon] = this.sandbox.daemonPids();
  }

  /** A daemon that has crashed has left the rest of the run to Git, and one that has mended a fold or caught an error has hidden a fault. */
  async checkAtEnd() {
    const damage = await this.#damage({ cacheTree: true, objects: true });
    if (damage) throw new Error(damage);
    if (IS_CONTROL) return;
    const { pid, work, faults = [] } = (await this.#daemonInfo()) ?? {};
    if (pid !== this.#daemon) throw new Error("the daemon has ended");
    if (hasFetched(this.sandbox, pid)) throw new Error("the daemon has fetched");
    if (work.faults > 0 || faults.length > 0)
      throw new Error(`the daemon has recorded programming errors: ${JSON.stringify(faults, undefined, 2)}`);
    if (work.foldIncidents > 0) throw new Error(`${work.foldIncidents} commands changed a folded entry`);
  }

  async #daemonInfo() {
    if (this.sandbox.daemonPids().length === 0) return undefined;
    const { results } = await this.ours.run({
      line: `${shellQuote(this.#mode.command ?? TGIT)} fsmonitor--daemon status --json`,
    });
    return results["exit code"] === "0" ? JSON.parse(results.stdout) : undefined;
  }

  get specialStates() {
    return specialStatesOf(this.state, this.variant);
  }

  /** Calls `make`, and takes note of all that the editor has done. */
  edit(make) {
    make?.();
    const edits = this.editor.take();
    this.story.push(...edits.map(({ description }) => description));
    this.state.learnEdits(edits.flatMap(({ names }) => names));
  }

  /** Has plain Git run those lines that are not `false`, in both. The comparison after the next command covers them too. */
  async arrange(...lines) {
    const line = lines.filter(Boolean).join("; ");
    if (!line) return;
    this.story.push(`    [plain Git, no hooks] ${line}`);
    await Promise.all(this.#sides.map((side) => side.arrange(line)));
    await this.state.learn(await this.twin.observe());
  }

  #editAtRandom() {
    const [dice, state, editor] = [this.#dice, this.state, this.editor];
    if (state.unmerged.length > 0 && dice.chance(0.3)) editor.write(dice.pick(state.unmerged));
    if (dice.chance(0.25)) editor.clearTheWay(state);
    const chance = state.operation ? 0.15 : this.#mode.edits;
    for (let more = dice.chance(chance); more; more = dice.chance(0.45)) editor.editAtRandom(state);
  }

  /** Makes some edits, and returns the command to follow them. */
  async prepare() {
    const [dice, state] = [this.#dice, this.state];
    if (this.variant.hooks && dice.chance(Object.keys(this.hooks).length > 0 ? 0.12 : 0.5)) {
      this.#installHooks((this.hooks = chooseHooks(dice)));
      this.story.push("    (new hooks)");
    }
    const isSteered = this.#steering && !dice.chance(this.#mode.reads);
    const steered = isSteered && { ...(await this.#steering.nextCommand()), counts: true };
    this.edit(() => this.#steering || this.#editAtRandom());
    state.cwd = dice.chance(0.12) ? dice.pick(["", ...state.directories]) : "";
    const command = steered || (this.#steering ? readingCommand(state, dice) : nextCommand(this.#mode, state, dice));
    const { form, make = FORMS[form], settings = [] } = command;
    const meddling = command.meddling && planMeddling(command.meddling, form, state, dice);
    if (meddling) this.#arm(meddling);
    if (form) this.#configure(meddling?.moment === SIGNER ? [...settings, "commit.gpgSign=true"] : settings);
    state.hasSettings = settings.length > 0;
    return { ...command, line: command.line ?? make(state, dice), cwd: state.cwd, settings, meddling };
  }

  #installHooks(hooks) {
    installHooks(this.#sides, hooks);
  }

  #configure(settings) {
    const config = configOf(settings, this.state.branch);
    if (config === this.#config) return;
    for (const { commonDir } of this.#sides) fs.writeFileSync(`${commonDir}/settings`, (this.#config = config));
    this.story.push(`    (settings: ${settings.join(" ") || "none"})`);
  }

  #arm({ moment, script, description }) {
    for (const { root } of this.#sides) {
      fs.writeFileSync(`${root}/meddle`, script, "latin1");
      fs.writeFileSync(`${root}/calls`, "0\n");
    }
    if (moment !== SIGNER) this.#installHooks({ ...this.hooks, [moment]: '. "$SIDE/meddle"' });
    this.story.push(description);
  }

  /** Returns whether the command has come to the moment of the meddling. */
  #disarm() {
    const hasMeddled = fs.existsSync(`${this.twin.root}/meddled`);
    for (const { root } of this.#sides) {
      fs.truncateSync(`${root}/meddle`);
      fs.rmSync(`${root}/meddled`, { force: true });
    }
    this.#installHooks(this.hooks);
    return hasMeddled;
  }

  /** Runs a command in both, and throws if anything differs. Returns tgit's trace, and what kind of step this was. */
  async play(command, number) {
    const { form, settings, meddling } = command;
    const where = command.cwd && `cd ${shellQuote(command.cwd)}; `;
    const at = this.story.push(`${number}: ${command.plain ? "[plain Git] " : ""}${where}${command.line}`) - 1;
    const [special, changed, before] = [this.specialStates, this.state.changed, this.twin.index.entries];
    const [ours, twin] = await this.#run(command);
    const hasMeddled = meddling && this.#disarm();
    const code = twin.results["exit code"];
    this.story[at] += `   # exit ${code}; ${ours.trace.trim().replaceAll("\n", "; ")}`;
    await this.#compare([ours.results, twin.results], command.reads);
    if (this.#dice.chance(0.5)) await this.#compareStatus();
    const folding = this.#mode.ballast === 0 && foldingOf(before, this.twin.index.entries, changed);
    const states = [...special, ...settings, folding, hasMeddled && meddling.kind].filter(Boolean);
    if (command.counts) this.pairs.add({ form, states });
    return {
      form,
      states,
      trace: ours.trace,
      isRefused: code !== "0",
      isOrdinary: special.every((name) => name === "conflicts") && !(form in INTERACTIVE_FORMS),
      isMonitored: this.ours.index.content.includes("FSMN"),
    };
  }

  /** `dice` are its own, so that the steps are the same with and without checkpoints. */
  checkpoint(dice) {
    return maybeCheckpoint(this, dice, IS_CONTROL || this.#mode.command ? undefined : TGIT);
  }

  async #run(command) {
    const [ours, twin] = await Promise.all(this.#sides.map((side) => side.run(command)));
    if (this.tracesToStderr)
      ours.results.stderr = ours.results.stderr.replace(/tgit: .*\n/g, (line) => ((ours.trace += line), ""));
    return [ours, twin];
  }

  /** Shows at once if the daemon, or a token in the index, has come out of a command wrong. It changes nothing. */
  async #compareStatus() {
    const plain = this.variant.setUp === "enable" && this.#dice.chance(0.5);
    const [ours, twin] = await this.#run({ line: "git --no-optional-locks status --porcelain=v2 -b", plain });
    const found = differences({ stdout: ours.results.stdout }, { stdout: twin.results.stdout });
    if (found) throw new Error(`the status afterwards, by ${plain ? "Git through the hook" : "tgit"}, ${found}`);
  }

  async #compare(results, afterRead) {
    const inBoth = (look) => Promise.all(this.#sides.map(look));
    const seen = await inBoth((side) => side.observe({ afterRead }));
    const isIndexAlike = this.ours.index.meaning === this.twin.index.meaning;
    const [ours, twin] = await inBoth(async (side, at) => {
      const all = Object.entries({ ...results[at], ...(isIndexAlike ? {} : await side.readEntries()), ...seen[at] });
      const plain = (text) => text.replaceAll(side.root, "$SIDE").replace(RANDOM_ENDING, "moved");
      return Object.fromEntries(all.map(([subject, text]) => [subject, plain(text)]));
    });
    const stamp = [this.ours.index, this.ours.refs];
    const isChecked = stamp.every((part, at) => part === this.#lastChecked?.[at]);
    this.#lastChecked = stamp;
    const found = differences(ours, twin) || (!isChecked && (await this.#damage({ cacheTree: !isIndexAlike })));
    if (found) throw new Error(found);
    await this.state.learn(twin);
  }

  /** Git finds fault with some trees that it has made itself, such as one whose ignore file is a link. */
  async #damage(checks) {
    const fsck = await this.ours.damage(checks);
    return fsck && differences({ fsck }, { fsck: await this.twin.damage(checks) });
  }

  /** A kept sandbox has its daemon, and for each side a file to source. */
  close({ keep }) {
    for (const side of this.#sides) {
      const exports = Object.entries(side.env).map(([name, value]) => `export ${name}=${shellQuote(value)}\n`);
      if (keep) fs.writeFileSync(`${side.root}/enter`, `${exports.join("")}cd ${shellQuote(side.worktree)}\n`);
      side.close();
    }
    if (!keep) this.sandbox.dispose();
  }
}
