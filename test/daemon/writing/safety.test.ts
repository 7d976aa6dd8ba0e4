import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { carelessBuild } from "../../support/careless-build.ts";
import { NO_AUDIT, withPatchedDaemon } from "../../support/patched-daemon.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { CAN_WRITE, Pair } from "./pair.ts";

describe.skipIf(!CAN_WRITE)("a write on a private index", () => {
  test.each(["git switch side", "git merge --no-edit side", "git rebase side"])(
    "never overwrites an edit that the daemon has not heard: %s",
    async (line) => {
      const pair = new Pair({ command: withPatchedDaemon(new Sandbox(), NO_AUDIT) });
      // A name outside the work tree that comes after the daemon has looked raises no event.
      pair.prepare("touch -d '1 hour ago' */* */*/*; git update-index --refresh; git config core.trustctime false");
      await pair.start();
      for (const [at, { path: top }] of [pair.ours, pair.theirs].entries()) {
        const other = path.join(pair.sandbox.root, `other${at}`);
        fs.linkSync(`${top}/b/one`, other);
        fs.appendFileSync(other, "unheard\n");
      }
      expect(pair.ours.tgit("--no-optional-locks", "status", "-s"), "what the daemon believes").toBe("");
      const { ours, theirs, ways } = pair.play(line);
      expect(ways[0]).toBe(TRACE.WRITTEN);
      expect(fs.readFileSync(pair.ours.file("b/one"), "latin1")).toContain("unheard");
      expect(ours).toBe(theirs);
    },
  );

  test("brings the files in line, and records it, where Git changes a folded directory", async () => {
    const pair = await new Pair({ command: carelessBuild() }).start();
    for (const line of [
      "git merge -q ahead",
      "git switch -q clash",
      "git reset -q --hard main",
      "git switch -q side",
    ]) {
      const before = pair.ours.info().work.foldIncidents;
      const { ours, theirs } = pair.play(line);
      expect(ours).toBe(theirs);
      expect(pair.ours.info().work.foldIncidents, line).toBe(before + 1);
    }
    expect(pair.ours.run("tgit", ["doctor"]).stdout).toContain("Git changed a directory that tgit had not foreseen");
  });

  test("leaves an edit visible that has the size and the time of its entry", async () => {
    const pair = await new Pair().start();
    // The index is as old as the file, so the entry is racy until another index is written.
    pair.prepare(`git config core.trustctime false; git config core.checkStat minimal; touch -d '1 hour ago' g/one
      git update-index --refresh; cp -p g/one .git/time; sed -i s/1/2/ g/one; touch -r .git/time g/one .git/index; edit a/one`);
    const { ours, theirs, ways } = pair.play("git add a/one; git -c core.fsmonitor= diff-files --name-only");
    expect(ways[0]).toBe(TRACE.WRITTEN);
    expect(ours).toMatch(/^g\/one\n/);
    expect(ours).toBe(theirs);
  });

  test("is checked by TGIT_VERIFY, which finds a change that the plan has missed", async () => {
    const pair = new Pair({ command: withPatchedDaemon(new Sandbox(), NO_AUDIT) });
    pair.prepare("touch -d '1 hour ago' */* */*/*; git update-index --refresh; git config core.trustctime false");
    await pair.start();
    const log = path.join(pair.sandbox.root, "log");
    pair.prepare("edit a/one b/new");
    const { ours, theirs, ways } = pair.play("git add a && git commit -m two && git stash -u; git switch side", {
      TGIT_VERIFY: log,
    });
    expect(ours).toBe(theirs);
    expect(ways.filter((way) => way === TRACE.WRITTEN).length).toBeGreaterThanOrEqual(4);
    expect(fs.existsSync(log)).toBe(false);

    const other = path.join(pair.sandbox.root, "other");
    fs.linkSync(pair.ours.file("e/deep/two"), other);
    fs.appendFileSync(other, "unheard\n");
    pair.prepare("edit top");
    pair.play("git add -u", { TGIT_VERIFY: log });
    pair.play("git commit -am three", { TGIT_VERIFY: log });
    const found = fs
      .readFileSync(log, "utf8")
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(found[0].git.staged.join()).toContain("e/deep/two");
    expect(found[1].tgit).toEqual({ foldedChanges: ["e/deep/two"] });
  });
});
