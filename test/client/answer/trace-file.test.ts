import { once } from "node:events";
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { CAN_WRITE } from "../../daemon/writing/pair.ts";
import { useClients } from "../../support/installations.ts";
import { isAlive, Sandbox, until } from "../../support/sandbox.ts";

function traced() {
  const repo = new Sandbox().repository({ file: "1\n" });
  const file = `${repo.sandbox.root}/trace`;
  const lines = () => fs.readFileSync(file, "latin1").split("\n").slice(0, -1);
  const times = () =>
    lines().flatMap((line) => {
      const [, ms, pid, way, command] = /^took (\d+\.\d{3}) ms pid (\d+) (\S+) (.*)$/s.exec(line) ?? [];
      return line.startsWith("tgit: ") ? [] : [{ ms: Number(ms), pid: Number(pid), way, command }];
    });
  return { repo, env: { TGIT_TRACE: file }, lines, times };
}

for (const client of useClients("native", "sanitized", "node")) {
  describe.skipIf(client.missing || process.platform !== "linux")(`the ${client.name} client's trace file`, () => {
    test("has a line as each command starts, and one with its way, process and time as it ends", async () => {
      const { repo, env, lines, times } = traced();
      await repo.enable().untilWarm();
      repo.write("file", "22\n");
      const pids = [];
      for (const args of [["status", "-s"], ["diff"], ["-c", "alias.nap=!sleep 0.3", "nap"]]) {
        const running = repo.sandbox.start(client.command, args, { cwd: repo.path, env });
        pids.push(running.child.pid);
        expect(await running).toEqual(repo.run("git", args));
      }
      expect(lines().map((line) => line.slice(0, 12))).toEqual(
        ["tgit: answer", "tgit: ran Gi", "tgit: handed"].flatMap((start) => [start, expect.stringMatching(/^took /)]),
      );
      expect(times()).toMatchObject([
        { pid: pids[0], way: "memory", command: "status -s" },
        { pid: pids[1], way: "narrowed", command: "diff" },
        { pid: pids[2], way: expect.stringMatching(/^git:[a-z-]+$/), command: "-c 'alias.nap=!sleep 0.3' nap" },
      ]);
      expect(times()[2].ms).toBeGreaterThanOrEqual(300);
    });

    test("keeps each command on one short line, while Git gets it whole", () => {
      const { repo, env, times } = traced();
      const script = String.raw`odd=$(printf 'a\n\047\377'); export odd
        "$0" rev-parse --sq-quote "$odd" ''; "$0" rev-parse --sq-quote $(seq 999)
        echo in | "$0" -c 'alias.x=!cat; cat <&3 >&7; echo "$odd"; exit 42' x 3<file 7>&1`;
      const [ours, theirs] = [client.command, "git"].map((git) => repo.run("sh", ["-c", script, git], { env }));
      expect(ours).toEqual({ ...theirs, status: 42 });
      const [odd, long] = times().map(({ command }) => command);
      expect([odd, long.length, times().length]).toEqual(["rev-parse --sq-quote 'a\\x0a\\x27\xff' ''", 999, 3]);
    });

    async function waitingGit({ repo, env }) {
      const running = repo.sandbox.start(client.command, ["cat-file", "--batch-check"], { cwd: repo.path, env });
      running.child.stdin.write("HEAD\n");
      await once(running.child.stdout, "data");
      const { pid } = running.child;
      return { running, git: parseInt(fs.readFileSync(`/proc/${pid}/task/${pid}/children`, "latin1"), 10) };
    }

    test.for(["SIGTERM", "SIGINT", "SIGHUP"])("passes %s on to Git, and ends as Git does", async (signal) => {
      const trace = traced();
      const { running, git } = await waitingGit(trace);
      running.child.kill(signal);
      expect(await running).toMatchObject({ status: null, signal });
      expect([isAlive(git), trace.times()]).toMatchObject([false, [{ way: "git:no-daemon" }]]);
    });

    test("dies as a killed Git does", async () => {
      const { running, git } = await waitingGit(traced());
      process.kill(git, "SIGKILL");
      expect(await running).toMatchObject({ status: null, signal: "SIGKILL" });
    });

    test.skipIf(client.name === "node")("takes Git along when it is killed", async () => {
      const { running, git } = await waitingGit(traced());
      running.child.kill("SIGKILL");
      await until(() => !isAlive(git), "Git's end");
      expect(await running).toMatchObject({ signal: "SIGKILL" });
    });
  });
}

test.runIf(CAN_WRITE)("a write's time is traced once, after those of the commands in its hooks", async () => {
  const { repo, env, lines, times } = traced();
  repo.git("config", "tgit.writes", "always");
  fs.writeFileSync(repo.file(".git/hooks/pre-commit"), "#!/bin/sh\ntgit rev-parse HEAD\n", { mode: 0o755 });
  await repo.enable().untilWarm();
  repo.write("file", "22\n");
  expect(repo.run("tgit", ["commit", "-qam", "two"], { env }).status).toBe(0);
  expect(lines()[0]).toBe("tgit: written on a private index");
  expect(times().filter(({ way }) => way === "written")).toEqual([times().at(-1)]);
  expect(times().at(-1).command).toBe("commit -qam two");
});
