import fs from "node:fs";
import path from "node:path";
import { expect } from "vitest";
import { TGIT_COMMAND } from "../../../protocol/installation.ts";
import { Sandbox } from "../../support/sandbox.ts";

export const PEER_GIT = process.env.PEER_GIT;

/** A sandbox whose only scheduler is a script that keeps its table in a file. */
export class ScalarSandbox extends Sandbox {
  crontab = path.join(this.root, "crontab.txt");

  /** `git` is the path of another Git to put first on PATH. */
  constructor({ git } = {}) {
    super();
    const script = path.join(this.root, "crontab");
    // Git gives the new table as a file, or in older versions on stdin.
    fs.writeFileSync(script, '#!/bin/sh\ntest "$1" = -l || cat "$@" >"$0.txt"\n', { mode: 0o755 });
    this.env.GIT_TEST_MAINT_SCHEDULER = `crontab:${script}`;
    if (git) this.env.PATH = `${path.dirname(git)}${path.delimiter}${this.env.PATH}`;
  }

  /** Does not block, so a server in the test's own process can answer. */
  scalar(args, { command = TGIT_COMMAND, ...options } = {}) {
    return this.start(command, ["scalar", ...args], options);
  }

  /** Expects success with nothing on stderr, and returns stdout. */
  async expectQuiet(args, options = {}) {
    const result = await this.scalar(args, options);
    expect(result, `tgit scalar ${args.join(" ")}`).toMatchObject({ status: 0, stderr: "" });
    return result.stdout;
  }

  /** Expects a failure with one line that matches `message`. */
  async expectRefused(args, message, options = {}) {
    const { status, stdout, stderr } = await this.scalar(args, options);
    expect(stderr).toMatch(message);
    expect(stderr).toMatch(/^fatal: .*\n$/);
    expect({ status, stdout }).toEqual({ status: 128, stdout: "" });
  }

  /** A repository to clone, with files at the top and in folders, a second branch and a tag. */
  upstream({ filter = true, init = [] } = {}) {
    const files = { "top.txt": "top\n", "app/main.c": "main\n", "lib/deep/util.c": "util\n" };
    const upstream = this.repository(files, { name: "upstream", init });
    upstream.sh(`git tag v1; git config uploadpack.allowFilter ${filter}
      git switch -qc topic; echo topic >topic.txt; git add .; git commit -qm topic; git switch -q main`);
    return upstream;
  }

  exists(name) {
    return fs.existsSync(path.join(this.root, name));
  }

  /** The values of `scalar.repo` or `maintenance.repo`, relative to the sandbox. */
  listed(key = "scalar.repo") {
    const { stdout } = this.run("git", ["config", "--global", "-z", "--get-all", key]);
    return stdout
      .split("\0")
      .slice(0, -1)
      .map((entry) => path.relative(this.root, entry));
  }

  expectNothingRegistered() {
    expect([this.listed(), this.listed("maintenance.repo"), this.daemonPids()]).toEqual([[], [], []]);
  }
}
