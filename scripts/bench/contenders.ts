import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import type { DaemonInfo } from "../../protocol/wire/calls.ts";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { execute, GIT } from "../lab/workspace.ts";
import { Copy } from "./copy.ts";
import type { Fixture } from "./fixture.ts";
import { disableGlobally, enableGlobally, untilServed, untilWarm } from "./global-set-up.ts";
import { startWatchman } from "./watchman.ts";

export const LABELS = {
  tgit: "tgit",
  peer: "peer",
  git: "plain Git",
  watchman: "Git + Watchman",
  hook: "Git + tgit's hook",
  socket: "peer on tgit's socket",
  small: "tgit on the 1x tree",
};

export type ContenderName = keyof typeof LABELS;

/** How tgit is set up: by `enable` in the repository, or by `enable --global` alone. */
export type SetUp = "enabled" | "global";

/** What this machine has to compare with. */
export interface Peers {
  /** A Git with a daemon of its own. */
  readonly git: string | undefined;
  readonly watchman: boolean;
}

/** A PATH on which `git` is this Git. */
export function searchPathOf(git: string): string {
  return `${path.dirname(git)}${path.delimiter}${process.env["PATH"]}`;
}

export function isAvailable(name: ContenderName, peers: Peers): boolean {
  return name === "peer" || name === "socket" ? peers.git !== undefined : name !== "watchman" || peers.watchman;
}

/** One way to get a status, with a copy of the tree that nobody else uses. */
export class Contender {
  readonly name: ContenderName;
  readonly copy: Copy;
  /** What the user types. */
  program: string;
  /** The user's PATH. */
  searchPath: string;
  readonly usesGitSocket: boolean;
  #stop: (() => void) | undefined;

  constructor(name: ContenderName, fixture: Fixture, peers: Peers) {
    this.name = name;
    this.usesGitSocket = name === "peer" || name === "socket";
    this.copy = new Copy(fixture, name === "small" ? "tgit" : name, this.usesGitSocket ? peers.git! : GIT);
    this.program = name === "tgit" || name === "small" ? TGIT_COMMAND : this.copy.gitProgram;
    this.searchPath = searchPathOf(this.copy.gitProgram);
  }

  /** Whose `fsmonitor--daemon` command this contender uses. */
  get daemonProgram(): string {
    return this.name === "peer" ? this.program : TGIT_COMMAND;
  }

  async start(scratch: string, setUp: SetUp): Promise<void> {
    const { name, copy } = this;
    await copy.layOut();
    copy.markTidy(false);
    if (name === "tgit" && setUp === "global") return this.#startGlobally(scratch);
    if (name !== "git") copy.git("config", "core.untrackedCache", "true");
    if (name === "watchman") {
      await startWatchman(copy, scratch, (stop) => (this.#stop = stop));
    } else if (name !== "git") {
      this.#stop = () => spawnSync(this.daemonProgram, ["fsmonitor--daemon", "stop"], { cwd: copy.worktree });
      // A run that was killed leaves its daemon.
      this.#stop();
      if (this.usesGitSocket) copy.git("config", "core.fsmonitor", "true");
      execute(copy.worktree, this.daemonProgram, this.usesGitSocket ? ["fsmonitor--daemon", "start"] : ["enable"]);
      if (name !== "peer") await this.warm();
    }
    copy.settle();
    if (name !== "git") this.#checkMonitor();
  }

  /** The README's set-up, in a copy with no trace of another. */
  async #startGlobally(scratch: string): Promise<void> {
    const { copy } = this;
    if (fs.existsSync(copy.file(".git/tgit-enabled"))) execute(copy.worktree, TGIT_COMMAND, ["disable"]);
    fs.rmSync(copy.file(".git/tgit-disabled"), { force: true });
    spawnSync(GIT, ["config", "--unset", "core.untrackedCache"], { cwd: copy.worktree });
    copy.git("update-index", "--no-fsmonitor", "--no-untracked-cache");
    this.#stop = () => disableGlobally(scratch);
    ({ program: this.program, searchPath: this.searchPath } = enableGlobally(scratch));
    await untilServed(copy.worktree);
  }

  stop(): void {
    this.#stop?.();
  }

  /** Waits for the first scan of tgit's daemon. */
  warm(): Promise<DaemonInfo> {
    return untilWarm(this.copy.worktree);
  }

  /** Git falls back on a scan without a word, which would pass for a slow monitor. */
  #checkMonitor(): void {
    const { gitProgram, worktree, fixture } = this.copy;
    const env = { ...process.env, GIT_TRACE2_PERF: "1" };
    const { stderr } = spawnSync(gitProgram, ["status", "--porcelain"], { cwd: worktree, env, encoding: "latin1" });
    const lstats = [...stderr.matchAll(/sum_lstat:(\d+)/g)].reduce((sum, match) => sum + Number(match[1]), 0);
    if (lstats < fixture.fileCount / 2) return;
    throw new Error(`${LABELS[this.name]} does not use its monitor: Git looked at ${lstats} files in '${worktree}'`);
  }
}
