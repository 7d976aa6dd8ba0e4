import fs from "node:fs";
import { expect, test } from "vitest";
import { CAN_IMITATE, MacSandbox } from "../../support/mac-sandbox.ts";
import { Sandbox } from "../../support/sandbox.ts";

const PARTS = ["machine", "backend", "cookies", "hook", "status", "diff", "writes"];

async function selfTest(sandbox, env = {}) {
  const temporary = `${sandbox.root}/tmp`;
  fs.mkdirSync(temporary);
  const options = { env: { TMPDIR: temporary, ...env } };
  const { status, stdout } = await sandbox.start("tgit", ["doctor", "--self-test", "--json"], options);
  const { findings } = JSON.parse(stdout);
  expect(findings.map(({ check }) => check)).toEqual(PARTS);
  expect([fs.readdirSync(temporary), fs.readdirSync(sandbox.home)]).toEqual([[], [".gitconfig"]]);
  const problems = findings.filter(({ level }) => level !== "ok");
  return { status, backend: findings[1].summary, problems };
}

test("the self-test passes, whatever the user's variables, and leaves nothing behind", async () => {
  expect(await selfTest(new Sandbox(), { GIT_DIR: "/none" })).toMatchObject({ problems: [], status: 0 });
});

test.runIf(CAN_IMITATE)("the self-test fails where events are lost without a word", async () => {
  const { status, backend, problems } = await selfTest(new MacSandbox({ isExact: true }), {
    FSEVENTS_FAULT: "forgetful",
  });
  expect(problems.find(({ check }) => check === "status").summary).toMatch(/after an edit, 'tgit status' gave/);
  expect([status, backend]).toEqual([1, "The daemon runs on the fsevents backend."]);
});
