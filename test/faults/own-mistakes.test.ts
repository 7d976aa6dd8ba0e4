import fs from "node:fs";
import { expect, test } from "vitest";
import { isFault } from "../../daemon/diagnostics/faults.ts";
import { HandOff } from "../../daemon/hand-off.ts";
import { TgitError } from "../../protocol/errors.ts";
import { withPatchedDaemon } from "../support/patched-daemon.ts";
import { Sandbox, until } from "../support/sandbox.ts";

function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error("nothing was thrown");
}

test("only an error that nobody foresaw is a fault", () => {
  const foreseen = [new HandOff("busy", ""), new TgitError("USAGE", ""), thrownBy(() => fs.readFileSync("/"))];
  expect(foreseen.filter(isFault)).toEqual([]);
  const misuses = [() => fs.statSync(undefined), () => Buffer.alloc(1).readUInt32BE()].map(thrownBy);
  const mistakes = [new TypeError(""), new RangeError(""), new Error(""), "text", undefined, ...misuses];
  expect(mistakes.filter(isFault)).toEqual(mistakes);
});

/** A repository whose daemon has a mistake at the start of this function, once the file `.git/armed` is there. */
async function withMistakeIn(head) {
  const repo = new Sandbox().repository({ file: "1\n", other: "1\n" });
  const mistake = `if (require("node:fs").existsSync(${JSON.stringify(`${repo.path}/.git/armed`)})) null.mistake;`;
  repo.run(withPatchedDaemon(repo.sandbox, [head, `$& ${mistake}`]), ["enable"]);
  await repo.untilWarm();
  repo.write("file", "22\n");
  repo.expectAnswered(["status", "-s"]);
  expect(repo.info()).toMatchObject({ faults: [], work: { faults: 0 } });
  repo.write(".git/armed");
  return repo;
}

const MISTAKE = { reason: expect.stringMatching(/^TypeError: .*mistake/), stack: expect.stringContaining("\n    at ") };

test("a mistake in an answer is left to Git, and is logged, counted and shown by doctor", async () => {
  const repo = await withMistakeIn("function answerOf(outcome) {");
  for (const _ of [1, 2]) expect(repo.expectSameAsGit(["status", "-s"])).toMatchObject({ code: "failure" });
  const { faults, work, socket } = repo.info();
  expect([faults, work.faults]).toMatchObject([[{ ...MISTAKE, count: 2 }], 2]);
  const log = socket.replace(/sock$/, "faults");
  expect(repo.sandbox.faultLogs()).toMatch(/TypeError: .*\n +at answerOf /);
  const { status, stdout } = repo.run("tgit", ["doctor"]);
  expect(stdout).toMatch(/^problem +faults .*2 times.*TypeError/m);
  expect([status, stdout]).toEqual([1, expect.stringContaining(log)]);
});

test("a mistake that passes several handlers is counted once", async () => {
  const repo = await withMistakeIn("function encodeNarrowedRun({ timestamp, env, args, files }) {");
  expect(repo.expectSameAsGit(["diff"]).stdout).toContain("+22");
  expect(repo.info()).toMatchObject({ faults: [MISTAKE], work: { faults: 1 } });
});

test("a mistake in work that nobody waits for is counted", async () => {
  const repo = await withMistakeIn("#takeChanges() {");
  repo.write("other", "22\n");
  await until(() => repo.info().work.faults > 0, "the fault");
  expect(repo.info().faults[0]).toMatchObject(MISTAKE);
  expect(repo.expectSameAsGit(["status", "-s"]).stdout).toBe(" M file\n M other\n");
});
