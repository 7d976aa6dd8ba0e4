import fs from "node:fs";
import path from "node:path";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { shellQuote } from "../../protocol/shell-quote.ts";
import { RawClient } from "../support/raw-client.ts";
import { Sandbox, until } from "../support/sandbox.ts";
import { differences } from "./differences.ts";
import { Editor } from "./editor.ts";
import { replaceHooks } from "./hooks.ts";
import { nextCommand } from "./modes.ts";
import { RANDOM_ENDING, Side } from "./side.ts";
import { State, SUBMODULE } from "./state.ts";

const { TWIN_BUILD } = process.env;
/** With no build, Git is held against itself, which tests the model. */
const IS_CONTROL = TWIN_BUILD === "none";
const TGIT = TWIN_BUILD ? path.resolve(TWIN_BUILD, "dist/bin/tgit") : TGIT_COMMAND;

/** A run's kind of repository. Any four runs in a row have each feature, and longer series combine them. */
export function variantOf(mode, run) {
  const turn = (offset) => (run + Math.floor(run / 4) * offset) % 4;
  return {
    setUp: mode.setUps[run % mode.setUps.length],
    indexVersion: [2, 4, 3, 2][turn(0)],
    hooks: turn(1) % 2 === 1,
    skipHash: turn(2) === 3,
    hash: turn(3) === 2 ? "sha256" : "sha1",
    linked: turn(1) === 2 || run % 7 === 5,
    submodule: turn(2) === 1,
  };
}

/** Two repositories from one start: `ours` has tgit, and `twin` a Git with no monitor. */
export class Twins {
  /** Each edit and command so far. */
  story = [];
  hooks = [];
  #mode;
  #variant;
  #dice;
  #sides;
  #editor;
  #state;
  #lastChecked;
  #daemon;
  #hasNewHooks = false;

  constructor(mode, variant, dice) {
    [this.#mode, this.#variant, this.#dice] = [mode, variant, dice];
    this.sandbox = new Sandbox({ disposeWithTest: false });
    Object.assign(this.sandbox.env, mode.env);
    this.link = `${this.sandbox.root}/link`;
    this.ours = new Side(this.sandbox, "ours", { linked: variant.linked, link: IS_CONTROL ? undefined : this.link });
    this.twin = new Side(this.sandbox, "twin", { linked: variant.linked });
    this.#sides = [this.ours, this.twin];
    this.#editor = new Editor(this.#sides, dice);
    this.#state = new State(this.twin, dice);
  }

  #inBoth(line, directory) {
    return Promise.all(this.#sides.map((side) => side.setUp(line, directory && { cwd: `${side.root}/${directory}` })));
  }

  async open() {
    const { hash, indexVersion, skipHash, linked, submodule } = this.#variant;
    // A file's ctime cannot be set, and the hints depend on how long a command takes.
    const config = `[core]\ntrustctime = false\n[advice]\nstatusUoption = false\nresetNoRefresh = false
      [index]\nversion = ${indexVersion}\nskipHash = ${skipHash}\n[tgit]\nminFiles = 1\nwrites = ${this.#mode.writes}\n`;
    fs.appendFileSync(`${this.sandbox.home}/.gitconfig`, config);
    const init = `git init -q --template= --object-format=${hash}`;
    const start = `${init} && mkdir .git/hooks .git/info && git commit -q --allow-empty -m start`;
    await this.#inBoth(linked ? `${start} && git switch -qd && git worktree add -q ../linked main` : start, "repo");
    this.#editor.writeFirstFiles(this.#mode.ballast);
    if (submodule) {
      const library = `${init} ../library && git -C ../library commit -q --allow-empty -m start`;
      await this.#inBoth(`${library} && git submodule -q add "$SIDE/library" ${SUBMODULE}`);
      this.#editor.write(".gitmodules", `[submodule "${SUBMODULE}"]\npath = ${SUBMODULE}\nurl = ../library\n`);
    }
    await this.#inBoth("git add -A && git commit -qm files");
    await this.#makeHistory();
    await this.#inBoth("git clone -q -b main repo origin && git -C repo remote add origin ../origin", ".");
    for (const [name, { stats }] of this.twin.files())
      if (Date.now() - stats.mtimeMs < 86_400_000) this.#editor.touch(name);
    await this.#inBoth("git update-index --refresh");
    this.#editor.take();
    if (!IS_CONTROL) await this.#startTgit();
    await this.#compare([{}, {}]);
  }

  /** Branches that have parted, with `main` checked out. */
  async #makeHistory() {
    const parting = this.#editor.partingEdits();
    for (const start of ["main", "-c side", "side", "-c other main", "other", "main", "main"]) {
      await this.#inBoth(`git switch -q ${start}`);
      this.#state.learn(await this.twin.observe());
      if (this.#state.otherBranches.length > 0 && parting[start]) {
        parting[start]();
        delete parting[start];
      }
      for (let edits = 0; edits < 2; edits++) this.#editor.editAtRandom(this.#state);
      await this.#inBoth(`git add -Af && git commit -q --allow-empty -m 'on ${this.#state.branch}'`);
    }
  }

  async #startTgit() {
    fs.mkdirSync(this.link);
    fs.symlinkSync(this.#mode.command ?? TGIT, `${this.link}/git`);
    const isGlobal = this.#variant.setUp === "global";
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

  /** A daemon that has crashed has left the rest of the run to Git, and one that has mended a fold has hidden a fault. */
  async checkDaemon() {
    if (IS_CONTROL) return;
    const { pid, work } = (await this.#daemonInfo()) ?? {};
    if (pid !== this.#daemon) throw new Error("the daemon has ended");
    if (this.#mode.newWay && work.foldIncidents !== 0)
      throw new Error(`${work.foldIncidents} commands changed a folded entry`);
  }

  async #daemonInfo() {
    if (this.sandbox.daemonPids().length === 0) return undefined;
    const { results } = await this.ours.run({
      line: `${shellQuote(this.#mode.command ?? TGIT)} fsmonitor--daemon status --json`,
    });
    return results["exit code"] === "0" ? JSON.parse(results.stdout) : undefined;
  }

  /** Makes some edits, and returns the command to follow them. */
  prepare() {
    const [dice, state] = [this.#dice, this.#state];
    if (this.#variant.hooks && dice.chance(this.hooks.length > 0 ? 0.12 : 0.5)) {
      this.hooks = replaceHooks(this.#sides, dice);
      this.story.push("    (new hooks)");
      this.#hasNewHooks = true;
    }
    if (state.unmerged.length > 0 && dice.chance(0.3)) this.#editor.write(dice.pick(state.unmerged));
    if (dice.chance(0.25)) this.#editor.clearTheWay(state);
    const chance = state.operation ? 0.15 : this.#mode.edits;
    for (let more = dice.chance(chance); more; more = dice.chance(0.45)) this.#editor.editAtRandom(state);
    const edits = this.#editor.take();
    this.story.push(...edits.map(({ description }) => description));
    state.learnEdits(edits.flatMap(({ names }) => names));
    state.cwd = dice.chance(0.12) ? dice.pick(["", ...state.directories]) : "";
    return { ...nextCommand(this.#mode, state, dice), cwd: state.cwd };
  }

  /** Runs a command in both, and throws if anything differs. Returns tgit's trace and the exit code. */
  async play(command, number) {
    const where = command.cwd && `cd ${shellQuote(command.cwd)}; `;
    const at = this.story.push(`${number}: ${command.plain ? "[plain Git] " : ""}${where}${command.line}`) - 1;
    if (this.#hasNewHooks) await this.#letDaemonSeeHooks();
    const [ours, twin] = await this.#run(command);
    const code = twin.results["exit code"];
    this.story[at] += `   # exit ${code}; ${ours.trace.trim().replaceAll("\n", "; ")}`;
    await this.#compare([ours.results, twin.results], command.reads);
    if (this.#dice.chance(0.5)) await this.#compareStatus();
    return { trace: ours.trace, failed: code !== "0" };
  }

  /** docs/guarantees.md gives the daemon some milliseconds for a hook that is installed during a stopped rebase. */
  async #letDaemonSeeHooks() {
    this.#hasNewHooks = false;
    if (IS_CONTROL || this.#variant.setUp !== "enable" || !this.#state.operation) return;
    const repository = this.sandbox.open(path.relative(this.sandbox.root, this.ours.worktree));
    await new RawClient(repository).call("info", { warm: true });
  }

  async #run(command) {
    const [ours, twin] = await Promise.all(this.#sides.map((side) => side.run(command)));
    if (this.tracesToStderr)
      ours.results.stderr = ours.results.stderr.replace(/tgit: .*\n/g, (line) => ((ours.trace += line), ""));
    return [ours, twin];
  }

  /** Shows at once if the daemon, or a token in the index, has come out of a command wrong. It changes nothing. */
  async #compareStatus() {
    const plain = this.#variant.setUp === "enable" && this.#dice.chance(0.5);
    const [ours, twin] = await this.#run({ line: "git --no-optional-locks status --porcelain=v2 -b", plain });
    const found = differences({ stdout: ours.results.stdout }, { stdout: twin.results.stdout });
    if (found) throw new Error(`the status afterwards, by ${plain ? "Git through the hook" : "tgit"}, ${found}`);
  }

  async #compare(results, afterRead) {
    const [ours, twin] = await Promise.all(
      this.#sides.map(async (side, at) => {
        const seen = Object.entries({ ...results[at], ...(await side.observe({ afterRead })) });
        const plain = (text) => text.replaceAll(side.root, "$SIDE").replace(RANDOM_ENDING, "moved");
        return Object.fromEntries(seen.map(([subject, text]) => [subject, plain(text)]));
      }),
    );
    const found = differences(ours, twin) || (await this.#damage());
    if (found) throw new Error(found);
    this.#state.learn(twin);
  }

  /** Git finds fault with some trees that it has made itself, such as one whose ignore file is a link. */
  async #damage() {
    const stamp = [this.ours.indexContent, [...this.ours.gitFiles().values()].map(({ content }) => content).join("")];
    const isChecked = stamp.every((part, at) => part === this.#lastChecked?.[at]);
    this.#lastChecked = stamp;
    const fsck = isChecked ? "" : await this.ours.damage();
    return fsck && differences({ fsck }, { fsck: await this.twin.damage() });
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
