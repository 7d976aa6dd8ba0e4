import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { TGIT_COMMAND } from "../../../protocol/installation.ts";
import { untilDecided } from "../../support/admission.ts";
import { useClients } from "../../support/installations.ts";
import { Sandbox } from "../../support/sandbox.ts";

/** Puts a Git on PATH that notes which process decides about each daemon, and makes it wait. */
function holdAdmission(sandbox) {
  const log = `${sandbox.root}/admissions`;
  fs.mkdirSync(`${sandbox.root}/bin`);
  const real = sandbox.run("sh", ["-c", "command -v git"]).stdout.trim();
  // Only the admitting process reads this setting.
  const script = `#!/bin/sh
case "$*" in *tgit.maxDaemons*) echo $PPID >>'${log}'; while [ -e '${log}.hold' ]; do sleep 0.02; done ;; esac
exec '${real}' "$@"\n`;
  fs.writeFileSync(`${sandbox.root}/bin/git`, script, { mode: 0o755 });
  sandbox.env.PATH = `${sandbox.root}/bin:${sandbox.env.PATH}`;
  fs.writeFileSync(`${log}.hold`, "");
  return { release: () => fs.rmSync(`${log}.hold`), pids: () => fs.readFileSync(log, "latin1").trim().split("\n") };
}

describe.for(useClients("native", "node"))("with the $name client", (client) => {
  test.skipIf(client.missing)(
    "adding and removing worktrees starts no daemon, and using them stops at the limit",
    async () => {
      const sandbox = new Sandbox();
      const main = sandbox.repository({ a: "1\n" });
      main.git("config", "tgit.maxDaemons", "2");
      expect(main.run(client.command, ["enable"]).status).toBe(0);
      // Only Linux tells the hook that it is `git worktree` that asks in the main work tree.
      if (process.platform === "linux") main.tgit("fsmonitor--daemon", "stop");
      const before = sandbox.daemonPids();
      main.sh("for n in 0 1 2 3; do git worktree add -q ../tree$n; done; git -C . worktree remove ../tree3");
      await untilDecided(sandbox);
      expect(sandbox.daemonPids()).toEqual(before);

      const trees = [0, 1, 2].map((at) => sandbox.open(`tree${at}`));
      for (const tree of trees) expect(tree.git("status", "-s")).toBe("");
      await untilDecided(sandbox);
      expect(sandbox.daemonPids()).toHaveLength(before.length + 2);
      expect(trees[2].run(TGIT_COMMAND, ["doctor"]).stdout).toContain("all that tgit.maxDaemons allows are in use");
      trees[2].enable();
      expect(sandbox.daemonPids()).toHaveLength(before.length + 3);
    },
  );

  test.skipIf(client.missing)(
    "one process decides for many repositories, and gives each daemon its client's variables",
    async () => {
      const sandbox = new Sandbox();
      const repositories = [0, 1, 2, 3, 4].map((at) => sandbox.repository({ a: "1\n" }, { name: `repo${at}` }));
      repositories[0].sh("git config --global tgit.minFiles 1 && git config --global tgit.maxDaemons 2");
      repositories[0].tgit("enable", "--global");
      fs.copyFileSync(`${sandbox.home}/.gitconfig`, `${sandbox.root}/other-config`);
      const env = { GIT_CONFIG_GLOBAL: `${sandbox.root}/other-config` };
      const admissions = holdAdmission(sandbox);
      for (const [at, repository] of repositories.entries())
        repository.run(client.command, ["status"], at === 2 ? { env } : {});
      // Stopping withdraws the request.
      repositories[1].run(TGIT_COMMAND, ["fsmonitor--daemon", "stop"]);
      admissions.release();
      await untilDecided(sandbox);
      expect(admissions.pids()).toEqual(Array(4).fill(admissions.pids()[0]));
      expect(sandbox.daemonPids()).toHaveLength(2);
      await Promise.all([repositories[0].untilWarm(), repositories[2].untilWarm()]);
      repositories[0].expectAnswered(["status"]);
      repositories[2].expectAnswered(["status"], { env });
    },
  );
});

test("a client takes over from an admitting process that was killed", async () => {
  const sandbox = new Sandbox();
  const repository = sandbox.repository({ a: "1\n" }).enable();
  repository.tgit("fsmonitor--daemon", "stop");
  fs.writeFileSync(`${sandbox.runtime}/admitting`, "");
  fs.utimesSync(`${sandbox.runtime}/admitting`, 1, 1);
  repository.tgit("status");
  await untilDecided(sandbox);
  expect(sandbox.daemonPids()).toHaveLength(1);
});
