import fs from "node:fs";
import { expect, test } from "vitest";
import { parseSetting } from "../../../protocol/git/own-settings.ts";
import { CAN_WRITE } from "../../daemon/writing/pair.ts";
import { Sandbox } from "../../support/sandbox.ts";

function findingsWith(lines, options = []) {
  const repo = new Sandbox().repository({ file: "" });
  fs.appendFileSync(repo.file(".git/config"), `[tgit]\n${lines.join("\n")}\n`);
  const { findings } = JSON.parse(repo.run("tgit", [...options, "doctor", "--json"]).stdout);
  return findings.filter(({ check }) => check === "settings").map((f) => `${f.level}: ${f.summary} ${f.cure}`);
}

test("doctor names each value that tgit cannot use, and each key that it does not know", () => {
  const lines = ["idleTimeout = 1h", "writes = sometimes", "minFiles", "maxDaemons = -1", "backend = x", "write = no"];
  expect(findingsWith(lines)).toEqual([
    expect.stringMatching(/^problem: tgit.idleTimeout is '1h' in '.*config'.* a number of seconds/),
    expect.stringMatching(/^problem: tgit.writes is 'sometimes'.* auto, always, never, true or false/),
    expect.stringMatching(/^problem: tgit.minFiles has no value/),
    expect.stringMatching(/^problem: tgit.maxDaemons is '-1'/),
    expect.stringMatching(/^problem: tgit.backend is 'x'.* no daemon starts/),
    expect.stringMatching(/^note: tgit.write, in .* has no effect.* tgit.writes/),
  ]);
});

test("doctor is silent on values that work, on those that are overridden, and on tgit's own marks", () => {
  const lines = ["idleTimeout = 1h", "IDLETIMEOUT = 0", "writes", "minFiles = 10k", "backend = auto"];
  expect(findingsWith(lines, ["-c", "tgit.narrowed=1"])).toEqual([]);
});

test("doctor looks at the user's settings outside a repository too", () => {
  const sandbox = new Sandbox();
  sandbox.run("git", ["config", "--global", "tgit.idleTimeout", "30m"]);
  expect(sandbox.run("tgit", ["doctor"]).stdout).toMatch(/^problem +settings +tgit.idleTimeout is '30m'/m);
});

test("the limits and the booleans are read as Git reads them", () => {
  const sandbox = new Sandbox();
  const byGit = (type, value) => sandbox.run("git", ["-c", `a.b=${value}`, "config", type, "a.b"]).stdout.trim();
  for (const value of ["0", "-0", "+7", "010", "08", "0x1F", "2K", "3g", "1h", "1.5", "", " 4", "4 ", "-2", "k"]) {
    const number = parseInt(byGit("--type=int", value), 10);
    expect(parseSetting("minFiles", value), value).toBe(number >= 0 ? number : undefined);
  }
  for (const value of ["true", "On", "YES", "1", "2", "false", "off", "No", "0", "", "maybe"]) {
    expect(parseSetting("writes", value), value).toBe({ true: "auto", false: "never" }[byGit("--type=bool", value)]);
  }
});

test.runIf(CAN_WRITE)("tgit.writes is auto when true or bare, and never when false", async () => {
  const repo = new Sandbox().repository({ file: "" }).enable();
  await repo.untilWarm();
  const codes = ["writes = true", "writes = off", "writes", "writes = sometimes"].map((line) => {
    fs.appendFileSync(repo.file(".git/config"), `[tgit]\n${line}\n`);
    const { stderr } = repo.run("tgit", ["commit", "-q", "--allow-empty", "-m", line], {
      env: { TGIT_TRACE: "codes" },
    });
    return /\[(.*?)\]/.exec(stderr)?.[1];
  });
  expect(codes).toEqual(["git-is-faster", "writes-off", "git-is-faster", "config"]);
});
