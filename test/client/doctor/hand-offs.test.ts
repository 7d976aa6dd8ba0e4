import { expect, onTestFinished, test } from "vitest";
import { checkHandOffs } from "../../../client/doctor/hand-offs.ts";
import { formatReport } from "../../../client/doctor/report.ts";
import { IncidentLog } from "../../../daemon/diagnostics/incident-log.ts";
import { HAND_OFF_CODES } from "../../../protocol/wire/hand-off-codes.ts";
import { PEER_GIT } from "../../support/peer.ts";
import { Sandbox, until } from "../../support/sandbox.ts";

test("doctor counts by command and code, and does not call it well while Git answers most", () => {
  const repository = new Sandbox().repository({ a: "1\n" }).enable();
  repository.sh(`tgit log; tgit branch; tgit rev-parse HEAD; tgit prompt --init bash; tgit prompt --help
    git config alias.other '!true' && tgit other status
    for n in 1 2 3; do env GIT_UNHEARD_OF_$n=1 tgit status; done; GIT_UNHEARD_OF=1 tgit diff; tgit status`);
  const counts = repository.info().handOffs.map(({ command, code, count }) => `${command} ${code} ${count}`);
  expect(counts).toEqual(["diff variable 1", "status variable 3"]);
  const report = repository.tgit("doctor");
  expect(report).toMatch(
    /^note +hand-offs +The daemon .* handed 4 to Git\.\n.*3 hand-offs of 'status' \(variable\).*\n +Unset/m,
  );
  expect(report).toMatch(/\nNothing is broken, but 4 of 5 commands went to Git.*\n$/);

  repository.sh("for n in 1 2 3; do tgit status; done");
  expect(repository.tgit("doctor")).toMatch(/\nNothing needs mending\.\n$/);
  repository.tgit("fsmonitor--daemon", "stop");
  expect(repository.tgit("doctor")).toMatch(/\nNothing is broken, but Git answers every command here/);
});

test("the commonest hand-offs are named, the first always with a step, and the rest are summed up", () => {
  const log = new IncidentLog();
  for (const words of ["first", "latest"]) log.record(words, "gc", "other-command");
  const codes = Object.keys(HAND_OFF_CODES);
  for (const code of codes) log.record("rare", "status", code);
  const findings = checkHandOffs(log.list(), { answers: 70, narrowed: 2, planned: 1, handOffs: codes.length + 2 });
  expect(findings).toHaveLength(10);
  expect(findings[0]).toMatchObject({
    summary: expect.stringContaining("(67 from memory, 2 by Git on a narrowed index, 1 planned add)"),
  });
  expect(findings[1]).toMatchObject({
    summary: "2 hand-offs of 'gc' (other-command), the last just now: latest",
    cure: expect.any(String),
  });
  expect(findings[9].summary).toContain(`${codes.length - 7} rarer hand-offs`);
});

test("the hand-offs of an earlier release's daemon, which has no codes, are shown too", () => {
  const lastAt = new Date(Date.now() - 181 * 60_000).toISOString();
  const [, finding] = checkHandOffs([{ reason: "old", count: 1, lastAt }], { answers: 7 });
  expect(finding).toMatchObject({ summary: "1 hand-off, the last 3 hours ago: old", cure: undefined });
});

test("a command that the daemon turns away at the door is counted", () => {
  const repository = new Sandbox().repository({ a: "1\n" }).enable();
  repository.sh("mkdir ../other && echo 'gitdir: ../repo/.git' >../other/.git && tgit -C ../other status");
  expect(repository.info().handOffs).toMatchObject([{ command: "status", code: "other-place", count: 1 }]);
});

function stepFor(command, code, circumstances) {
  const log = new IncidentLog();
  log.record("why", command, code);
  return checkHandOffs(log.list(), { answers: 9, handOffs: 1 }, circumstances)[1].cure;
}

test("doctor advises dropping an option only where that chooses what is shown", () => {
  expect(stepFor("diff", "option")).toMatch(/^Leave that option out/);
  for (const command of ["rebase", "cherry-pick", "add", "commit"])
    expect(stepFor(command, "option")).toMatch(/^No setting avoids this/);
});

test("doctor speaks of builds only where it has found a folder that may be a build's", () => {
  expect(stepFor("status", "busy")).toMatch(/^None is needed/);
  expect(stepFor("status", "busy", { hasLargeFolder: true })).toMatch(/build/);
});

test("a few slow hand-offs outweigh many quick answers, and are named first", () => {
  const log = new IncidentLog();
  log.record("slow", "rebase", "editor")(2500);
  for (let times = 0; times < 3; times++) log.record("quick", "status", "variable")(10);
  const [work, waits] = [
    { answers: 50, handOffs: 4 },
    { answeredMs: 470, handedOffMs: 2530 },
  ];
  const findings = checkHandOffs(log.list(), work, { waits });
  expect(findings.map(({ level }) => level)).toEqual(["note", "note", "note"]);
  expect(findings[1].summary).toMatch(/^1 hand-off of 'rebase' \(editor\), 2.5 s or more in all/);
  const verdict = (daemon) => formatReport({ findings: [], worktree: "w", daemon: { warm: true, work, ...daemon } });
  expect(verdict({ waits })).toContain("hand-offs took 2.5 s of the 3.0 s");
  expect(verdict({ waits: { ...waits, answeredMs: 9000 } })).toContain("Nothing needs mending");
});

test.runIf(process.platform === "linux")("a hand-off's time is Git's work, and not its wait for the user", async () => {
  const repository = new Sandbox().repository({ a: "1\n" }).enable();
  await repository.untilWarm();
  // This editor ends once it has had half a second of the processor, and the hook then keeps Git there to be seen.
  const working = `while set -- $(cat /proc/$$/stat) && [ $((\${14} + \${16} + \${15} + \${17})) -lt 50 ]; do :; done; :`;
  const commit = (editor) => {
    const args = ["commit", "--allow-empty", "-qem", "words"];
    const before = repository.info().waits.handedOffMs;
    expect(repository.run("tgit", args, { env: { GIT_EDITOR: editor } }).status).toBe(0);
    return repository.info().waits.handedOffMs - before;
  };
  expect(commit("sleep 3; :")).toBeLessThan(2000);
  repository.sh("printf '#!/bin/sh\\nsleep 2' >.git/hooks/post-commit; chmod +x .git/hooks/post-commit");
  expect(commit(working)).toBeGreaterThanOrEqual(500);
  expect(repository.info().handOffs[0].ms).toBeGreaterThanOrEqual(500);
});

test.runIf(PEER_GIT)("doctor notices Git's own daemon beside tgit's, and its cure ends that", async () => {
  const repository = new Sandbox().repository({ a: "1\n" }).enable();
  const theirs = repository.sandbox.start(PEER_GIT, ["fsmonitor--daemon", "run"], { cwd: repository.path });
  onTestFinished(() => void theirs.child.kill());
  await until(() => repository.run(PEER_GIT, ["fsmonitor--daemon", "status"]).status === 0, "Git's daemon");
  expect(repository.run("tgit", ["doctor"]).stdout).toMatch(/^problem +daemon +Git's own daemon runs beside/m);
  repository.sh("tgit fsmonitor--daemon stop; tgit enable; tgit fsmonitor--daemon start");
  await theirs;
  expect(repository.tgit("doctor")).not.toContain("Git's own daemon");
});
