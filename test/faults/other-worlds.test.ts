import fs from "node:fs";
import { expect, test } from "vitest";
import { namespacedSandbox } from "../support/confined-sandbox.ts";
import { ANSWERED } from "../support/live-repository.ts";
import { Sandbox, until } from "../support/sandbox.ts";
import { settledRepository, writeScript } from "../support/settled-repository.ts";

const STATUS = ["status", "--porcelain"];
const NOBODY = 65534;

async function expectOwnerServed(repository, expected) {
  await until(() => {
    const { stdout, trace } = repository.expectSameAsGit(STATUS);
    expect([stdout, repository.git(...STATUS)]).toEqual([expected, expected]);
    return trace === ANSWERED;
  }, "a daemon that answers the owner");
}

test("a client in another mount namespace gets Git's answer, and leaves the owner's daemon alone", async (context) => {
  const repository = settledRepository("", await namespacedSandbox(context));
  const { pid } = repository.info();
  const inside = "mount -t tmpfs none d; TGIT_TRACE=1 tgit status -s 2>&1; git status -s";
  expect(repository.run("unshare", ["-m", "sh", "-c", inside]).stdout).toBe(
    "tgit: handed to Git: the client is in a sandbox, and a part of the repository is hidden or replaced there\n D d/f\n D d/f\n",
  );
  expect(repository.expectStatus()).toBe("");
  expect(repository.info().pid).toBe(pid);
});

test.for([
  ["has ended", "-m", ""],
  ["goes on", "-m", "(while [ -e ../open ]; do sleep 0.1; done) >/dev/null 2>&1 &"],
  ["has a user namespace too", "-Urm", ""],
])("a daemon from a sandbox that %s makes way for the owner's", async ([, flags, resident], context) => {
  const repository = settledRepository("touch ../open", await namespacedSandbox(context));
  repository.tgit("fsmonitor--daemon", "stop");
  const inside = `mount -t tmpfs none d; tgit enable; git status; ${resident}`;
  expect(repository.run("unshare", [flags, "sh", "-ec", inside]).status).toBe(0);
  repository.sh("echo 2 >>d/f");
  await expectOwnerServed(repository, " M d/f\n");
});

test("a filter is the one on the caller's PATH", () => {
  const sandbox = new Sandbox();
  const withPath = (directory) => `${directory}:${sandbox.env.PATH}`;
  const callers = withPath(writeScript(sandbox, "two/strip", "cat"));
  sandbox.env.PATH = withPath(writeScript(sandbox, "one/strip", "grep -v ^out"));
  const setUp =
    "echo 'book filter=strip' >.gitattributes; git config filter.strip.clean strip; printf 'code\\nout1\\n' >book";
  const repository = settledRepository(setUp, sandbox);
  repository.write("book", "code\nout2\n");
  const status = (env) => repository.expectSameAsGit(["--no-optional-locks", ...STATUS], { env }).stdout;
  expect([status({}), status({ PATH: callers }), status({})]).toEqual(["", " M book\n", ""]);
});

test.for(["real", "linked"])(
  "config that is included by a linked path counts there alone, for a daemon from the %s path",
  (start) => {
    const repository = settledRepository(`ln -s "$PWD/.." ~/linked; echo '*.log' >~/ignore
    git config -f ~/extra core.excludesFile '~/ignore'; git config --global 'includeIf.gitdir:~/linked/.path' '~/extra'`);
    const linked = { PWD: `${repository.sandbox.home}/linked/repo` };
    repository.tgit("fsmonitor--daemon", "stop");
    repository.run("tgit", ["enable"], { env: start === "linked" ? linked : {} });
    repository.write("x.log");
    expect(repository.expectSameAsGit(STATUS, { env: linked }).stdout).toBe("");
    expect(repository.expectAnswered(STATUS)).toBe("?? x.log\n");
  },
);

test.skipIf(process.getuid?.() !== 0)("root leaves nothing of its own in a user's repository", () => {
  const repository = settledRepository();
  repository.sh(`tgit fsmonitor--daemon stop; chown -R ${NOBODY} .`);
  repository.sandbox.env.SUDO_UID = String(NOBODY);
  repository.git("--no-optional-locks", "status");
  expect(repository.expectSameAsGit(["--no-optional-locks", ...STATUS]).trace).toContain("another user's");
  expect(fs.readdirSync(repository.sandbox.runtime)).toEqual([]);
  // Only on request is there a daemon, and its folders are the owner's.
  repository.tgit("fsmonitor--daemon", "start");
  expect(repository.sh("find . -type d -user root")).toBe("");
});
