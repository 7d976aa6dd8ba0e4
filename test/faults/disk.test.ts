import fs from "node:fs";
import { expect, test } from "vitest";
import { namespacedSandbox, unprivilegedSandbox } from "../support/confined-sandbox.ts";
import { LiveRepository, liveRepository, STATUS } from "../support/live-repository.ts";
import { RawClient } from "../support/raw-client.ts";
import { isAlive } from "../support/sandbox.ts";

/** An enabled repository on a small file system of its own. */
async function repositoryOnTmpfs(context) {
  const sandbox = await namespacedSandbox(context);
  const seed = sandbox.repository({ a: "a\n" }, { name: "seed" });
  seed.sh("mkdir ../disk && mount -t tmpfs -o size=2m,nr_inodes=200 none ../disk && cp -a . ../disk/repo");
  seed.sh("cd ../disk/repo && tgit enable");
  return new LiveRepository(sandbox, `${sandbox.root}/disk/repo`);
}

const UNWRITABLE = {
  // A cookie is empty, so it is the inodes that must run out.
  full: ["i=0; while true 2>/dev/null >../filler$i; do i=$((i + 1)); done", "rm ../filler*"],
  "read-only": ["mount -o remount,bind,ro ..", "mount -o remount,bind,rw .."],
};

test.for(Object.entries(UNWRITABLE))(
  "on a %s disk, where no cookie can be written, Git answers until there is room",
  async ([, [harm, mend]], context) => {
    const repository = await repositoryOnTmpfs(context);
    const { pid } = repository.info();
    repository.sh(`echo edited > a; ${harm}`);
    expect(repository.expectRight(" M a\n")).toMatch(/^tgit: handed to Git: .*cookie/);
    expect(repository.info().rescans.map(({ reason }) => reason)).toContain("cookie-unwritable");
    repository.sh(`${mend}; echo new > b`);
    await repository.expectRecovery(" M a\n?? b\n");
    expect(repository.info().pid).toBe(pid);
  },
);

test.for(Object.entries(UNWRITABLE))("a cold start on a %s disk leaves Git to answer", async ([, [harm]], context) => {
  const repository = await repositoryOnTmpfs(context);
  repository.sh(`tgit fsmonitor--daemon stop; rm -rf .git/fsmonitor--daemon; echo edited > a; ${harm}`);
  const { status, stderr } = repository.run("tgit", ["fsmonitor--daemon", "start"]);
  expect(status === 0 ? repository.info().problems.join("\n") : stderr).toMatch(/no space|read-only/i);
  expect(repository.expectRight(" M a\n")).toMatch(/^tgit: handed to Git: /);
  await repository.expectUnharmed(" M a\n");
});

test.for([
  ["cookie folder", "rm -r .git/fsmonitor--daemon/cookies"],
  ["folder in the git directory", "rm -r .git/fsmonitor--daemon"],
  ["socket", 'rm "$TGIT_RUNTIME_DIR"/*.sock'],
  ["runtime directory", 'rm -r "$TGIT_RUNTIME_DIR"'],
])("with the daemon's %s deleted, answers stay right and one daemon gives them again", async ([, script]) => {
  const repository = liveRepository();
  const { pid } = repository.info();
  repository.sh(`${script}; echo edited > a`);
  await repository.expectRecovery(" M a\n");
  const others = () => [pid].filter((earlier) => earlier !== repository.info().pid && isAlive(earlier));
  await expect.poll(others).toEqual([]);
});

test("a cookie folder that is swapped for another is watched again", async () => {
  const repository = liveRepository();
  repository.sh("mv .git/fsmonitor--daemon ../old; mkdir -p .git/fsmonitor--daemon/cookies; echo edited > a");
  await repository.expectRecovery(" M a\n");
});

test.for(["before", "after"])(
  "a directory that is unreadable from %s the start is seen once readable",
  async (when, context) => {
    const repository = liveRepository({}, { sandbox: unprivilegedSandbox(context) });
    const directory = repository.file("dir");
    context.onTestFinished(() => fs.chmodSync(directory, 0o755));
    repository.write("dir/deep/new");
    fs.chmodSync(directory, 0);
    if (when === "before") repository.sh("tgit fsmonitor--daemon stop; tgit fsmonitor--daemon start");
    await new RawClient(repository).call("info", { warm: true });
    expect(repository.expectSameAsGit(STATUS).stderr).toContain("Permission denied");

    fs.chmodSync(directory, 0o755);
    await repository.expectRecovery("?? dir/deep/new\n");
    repository.write("dir/deep/c", "edited\n");
    expect(repository.expectStatus()).toBe(" M dir/deep/c\n?? dir/deep/new\n");
  },
);

test("a mount that comes and goes inside the tree is followed", async (context) => {
  const repository = liveRepository({}, { sandbox: await namespacedSandbox(context) });
  repository.sh("mount -t tmpfs none dir/deep");
  repository.expectRight(" D dir/deep/c\n");
  await repository.expectRecovery(" D dir/deep/c\n");
  repository.sh("echo other > dir/deep/c; touch dir/deep/new");
  await repository.expectRecovery(" M dir/deep/c\n?? dir/deep/new\n");
  repository.sh("umount dir/deep");
  await repository.expectRecovery("");
  repository.write("dir/deep/c", "edited\n");
  await repository.expectRecovery(" M dir/deep/c\n");
});

test("Git's search for the repository ends at any mount on the way up", async (context) => {
  const repository = liveRepository({}, { sandbox: await namespacedSandbox(context) });
  repository.sh("mkdir ../beside && mount -t tmpfs none dir && mkdir dir/deep && mount --bind ../beside dir/deep");
  await repository.expectRecovery(" D dir/b\n D dir/deep/c\n");
  for (const cwd of ["dir", "dir/deep"])
    expect(repository.expectSameAsGit(STATUS, { cwd }).stderr).toContain("Stopping at filesystem boundary");
});

test("Git's search for the repository ends at a broken .git file, whichever client asks", () => {
  const repository = liveRepository();
  repository.write("dir/.git", "gitdir: ../gone\n");
  // This variable sends the command through the Node client.
  for (const env of [{}, { TGIT_VERIFY: `${repository.sandbox.root}/differences` }])
    expect(repository.expectSameAsGit(STATUS, { cwd: "dir/deep", env }).status).toBe(128);
});
