// A disk that is full, and one that loses its power.
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { TGIT_COMMAND } from "../../../../protocol/installation.ts";
import { namespacedSandbox } from "../../../support/confined-sandbox.ts";
import { skipUnlessWritten } from "./scene.ts";

describe("on a small disk", () => {
  const FILL = "cat /dev/zero >.git/filler 2>/dev/null || :";
  const leaving = (size) => `${FILL}; truncate -s -${size} .git/filler`;

  /** Its index takes 250 KB. */
  async function onSmallDisk(context) {
    const sandbox = await namespacedSandbox(context);
    skipUnlessWritten(context, sandbox);
    const repo = sandbox.open("disk");
    fs.mkdirSync(repo.path);
    sandbox.run("mount", ["-t", "tmpfs", "-o", "size=2m", "none", repo.path]);
    repo.sh(`
      git init -q --template= && git config tgit.writes always && mkdir .git/hooks
      mkdir bulk && (cd bulk && seq -f %0100g 1500 | xargs touch -d 2020-01-01) && echo one >top && echo one >other
      git add . && git commit -qm base && echo second >top && tgit enable`);
    await repo.untilWarm();
    return repo;
  }

  const traced = (repo, ...args) => repo.run(TGIT_COMMAND, args, { env: { TGIT_TRACE: "1" } });

  test("with no room for a second index, Git refuses to commit, and the next commit undoes nothing", async (context) => {
    const repo = await onSmallDisk(context);
    repo.sh(leaving("150K"));
    const result = traced(repo, "commit", "-qam", "second");
    expect(result).toMatchObject({ status: 128, stderr: expect.stringContaining("no room for a second index") });
    expect(repo.sh("ls .git")).not.toMatch(/tgit-writes|index.lock/);
    repo.sh("rm .git/filler; git status; echo two >other; tgit add other; tgit commit -qm third");
    expect(repo.git("log", "--format=%s", "--name-only", "--", "top", "other")).toBe(
      "third\n\nother\nbase\n\nother\ntop\n",
    );
  });

  test("that fills while Git works, the index is written into the room that was kept", async (context) => {
    const repo = await onSmallDisk(context);
    // The commit is made by then, and the hook's end is the first moment at which the index can follow it.
    repo.sh(`printf '#!/bin/sh\\n[ $1 != committed ] || { ${FILL}; }\\n' >.git/hooks/reference-transaction
      chmod +x .git/hooks/*`);
    expect(traced(repo, "commit", "-qam", "second").stderr).toMatch(/^tgit: written/);
    repo.sh("rm -f .git/filler .git/index.lock .git/hooks/*; touch other; git status");
    repo.sh("echo two >other; tgit add other; tgit commit -qm third");
    expect(repo.git("show", "--format=", "--name-only")).toBe("other\n");
    expect(repo.git("show", "HEAD:top")).toBe("second\n");
  });
});
