// A disk that is full, and one that loses its power.
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { TGIT_COMMAND } from "../../../../protocol/installation.ts";
import { namespacedSandbox } from "../../../support/confined-sandbox.ts";
import { Sandbox } from "../../../support/sandbox.ts";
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

describe("after a power cut", () => {
  /**
   * The repository is on a new ext4. `outage` copies what a loss of power would leave of it, just after the journal has
   * been committed, so that names have reached the disk and fresh data has not. `boot` goes there.
   */
  const MACHINE = String.raw`
    trap 'tgit fsmonitor--daemon stop --all >/dev/null' EXIT
    mkdir live after; mount -o loop disk live; box=$PWD; git init -q live/repo; cd live/repo
    git config tgit.writes always; mkdir d far; for file in top d/f far/f; do echo 1 >$file; done
    printf '#!/bin/sh\necho >>%s; sync %s; cp --sparse=always %s %s\n' $box/live/tick $box/live/tick $box/disk $box/cut >$box/outage
    chmod +x $box/outage
    start() {
      git add .; git commit -qm base; tgit enable >/dev/null
      until TGIT_TRACE=1 tgit status 2>&1 | grep -q 'answered by the daemon'; do sleep 0.05; done; sync -f .
    }
    boot() { tgit fsmonitor--daemon stop >/dev/null; mount -o loop $box/cut $box/after; cd $box/after/repo; }`;

  function onExt4(context, script) {
    const sandbox = new Sandbox();
    skipUnlessWritten(context, sandbox);
    const inOwnMounts = (text) => sandbox.run("unshare", ["-m", "sh", "-ec", text]);
    const probe = inOwnMounts("truncate -s 64M disk; mkfs.ext4 -q -b 4096 -N 9000 disk; mount -o loop disk home");
    if (probe.status !== 0) context.skip(`cannot mount an image: ${probe.stderr}`);
    const result = inOwnMounts(`${MACHINE}\n${script}`);
    expect(result.status, result.stderr).toBe(0);
    return result;
  }

  test("the index is whole, though commands have just written it", (context) => {
    const { stdout, stderr } = onExt4(
      context,
      `(cd far; seq -f %0200g 4000 | xargs touch); start
       for turn in 2 3 4 5; do echo $turn >top; TGIT_TRACE=1 tgit add top; [ $turn != 3 ] || sync -f .; done
       $box/outage; boot
       head -c -20 .git/index | sha1sum | cut -c1-40; tail -c 20 .git/index | od -An -tx1 | tr -d ' \\n'`,
    );
    expect(stderr).toMatch(/^(tgit: written.*\n){4}$/);
    expect(stdout).toMatch(/^(\w{40})\n\1$/);
  });

  test("in the middle of a command, the lock and the cone are cleared, and what was staged stays", (context) => {
    // Git waits for its message with the cone in place, and for a hook with the lock.
    for (const line of [
      "{ until [ -L .git/info/sparse-checkout ]; do sleep 0.01; done; $box/outage; echo two; } | tgit commit -aqF -",
      "ln -s $box/outage .git/hooks/pre-commit; tgit commit -qam two",
    ]) {
      const { stdout } = onExt4(
        context,
        `start; echo 2 >d/f; git add d/f; sync -f .; ${line}; boot
         ls .git/tgit-writes | wc -l; tgit status -s; ls .git .git/info | grep 'lock\\|sparse\\|tgit-writes' || :`,
      );
      expect(stdout, line).toBe("1\nM  d/f\n");
    }
  });
});
