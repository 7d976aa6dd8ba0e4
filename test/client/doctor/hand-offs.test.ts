import { expect, test } from "vitest";
import { checkHandOffs } from "../../../client/doctor/hand-offs.ts";
import { IncidentLog } from "../../../daemon/diagnostics/incident-log.ts";
import { HAND_OFF_CODES } from "../../../protocol/wire/hand-off-codes.ts";
import { Sandbox } from "../../support/sandbox.ts";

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
