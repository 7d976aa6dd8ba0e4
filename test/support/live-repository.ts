import fs from "node:fs";
import { expect } from "vitest";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { withoutRemoteWarning } from "./fuse-sandbox.ts";
import { isAlive, Repository, Sandbox, SCANNING, until } from "./sandbox.ts";

export const STATUS = ["status", "--porcelain", "-uall"];
export const ANSWERED = "tgit: answered by the daemon\n";
const FILES = { a: "a\n", "dir/b": "b\n", "dir/deep/c": "c\n" };

/**
 * A warm, enabled repository to do harm to. No status may refresh its index, so any change to the index is damage.
 * `files` come on top of `a`, `dir/b` and `dir/deep/c`.
 */
export function liveRepository(files = {}, { sandbox = new Sandbox(), name = "repo" } = {}) {
  const { path } = sandbox.repository({ ...FILES, ...files }, { name }).enable();
  return new LiveRepository(sandbox, path);
}

export class LiveRepository extends Repository {
  #index;

  constructor(sandbox, directory) {
    super(sandbox, directory);
    sandbox.env.GIT_OPTIONAL_LOCKS = "0";
    this.acceptIndex();
  }

  /** The test itself has changed the index. */
  acceptIndex() {
    this.#index = this.git("hash-object", "--no-filters", ".git/index");
  }

  /** Starts a traced `tgit status`, without waiting for it. */
  startStatus() {
    return this.sandbox.start(TGIT_COMMAND, STATUS, { cwd: this.path, env: { TGIT_TRACE: "1" } });
  }

  async signal(name) {
    const [pid] = this.sandbox.daemonPids();
    process.kill(pid, name);
    const isStopped = () => /\) T /.test(fs.readFileSync(`/proc/${pid}/stat`, "latin1"));
    if (name === "SIGSTOP" && process.platform === "linux") await until(isStopped, "the daemon to freeze");
    if (name === "SIGKILL") await until(() => !isAlive(pid), "the daemon to die");
    return pid;
  }

  /** tgit and Git through the hook both print `expected`, whoever works it out. Returns tgit's trace. */
  expectRight(expected) {
    const { stdout, stderr, trace } = this.expectSameAsGit(STATUS);
    expect(stdout).toBe(expected);
    const throughHook = withoutRemoteWarning(this.run("git", STATUS));
    expect(throughHook, "git status through the hook").toMatchObject({ status: 0, stdout, stderr });
    return trace;
  }

  /** The work tree holds the test's own changes and no others, the index is as it was, and nothing is left over. */
  async expectUnharmed(expected) {
    expect(this.git(...SCANNING, ...STATUS, "--ignored")).toBe(expected);
    expect(this.git("hash-object", "--no-filters", ".git/index"), "the index").toBe(this.#index);
    const strays = () => this.sh("find .git -name '*.lock' -o -path '*/cookies/*' 2>/dev/null || true");
    await expect.poll(strays).toBe("");
  }

  /** Every answer is right, in the end the daemon gives it, and no harm was done. */
  async expectRecovery(expected) {
    await until(() => this.expectRight(expected) === ANSWERED, "the daemon to answer again");
    await this.expectUnharmed(expected);
  }
}
