import fs from "node:fs";
import { expect, test } from "vitest";
import { RawClient } from "../support/raw-client.ts";
import { Sandbox, SCANNING, until } from "../support/sandbox.ts";
import { behindDaemonsBack, settledRepository, writeScript } from "../support/settled-repository.ts";

const TOUCH = "touch -t 202101010000";
const CONFLICT = `git switch -qc other; echo theirs >top; git commit -qam theirs; git switch -q main
  echo ours >top; git commit -qam ours; ! git merge -q other`;
const statDirty = (repository, cwd = ".") =>
  repository.run("git", [...SCANNING, "diff-files", "--name-only", "--ignore-submodules"], { cwd }).stdout;
const traceOf = (repository, line) => repository.run("tgit", line.split(" "), { env: { TGIT_TRACE: "1" } }).stderr;

test("plumbing sees after each command what it sees after Git's, and the daemon still answers", () => {
  const repository = settledRepository("echo 1 >a; echo 1 >staged");
  repository.sh("echo 22 >a; echo 22 >staged; touch -t 202001010000 staged; git add staged");
  const lines = `status,status --porcelain -uno,status -v,status -- d,status -- a,--no-optional-locks status,diff,diff --stat,
    diff --name-only -- d,diff -- a,diff --quiet,diff --cached,diff HEAD,diff HEAD -- staged,--no-optional-locks diff,
    -c diff.autoRefreshIndex=false diff,describe --always --dirty,diff-files,diff-index HEAD,ls-files -m`;
  for (const [at, line] of lines.split(/,\s*/).entries()) {
    repository.sh(`touch -t ${2001 + (at % 18)}01010000 top d/f staged; cp -p .git/index ../twin`);
    const env = { GIT_INDEX_FILE: `${repository.sandbox.root}/twin` };
    repository.run("git", ["-c", "core.fsmonitor=false", ...line.split(" ")], { env });
    expect(traceOf(repository, line), line).not.toContain("handed to Git");
    const expected = repository.run("git", [...SCANNING, "diff-files", "--name-only"], { env }).stdout;
    expect(statDirty(repository), line).toBe(expected);
  }
});

test("a quiet diff with HEAD refreshes a file after a staged change only where this Git does", () => {
  const repository = settledRepository("echo 1 >staged");
  repository.sh("echo 22 >staged; touch -t 202001010000 staged; git add staged");
  repository.sh("touch -t 200101010000 top; cp -p .git/index ../twin");
  const env = { GIT_INDEX_FILE: `${repository.sandbox.root}/twin` };
  repository.run("git", ["-c", "core.fsmonitor=false", "diff", "HEAD", "--quiet"], { env });
  expect(traceOf(repository, "diff HEAD --quiet")).not.toContain("handed to Git");
  expect(statDirty(repository)).toBe(repository.run("git", [...SCANNING, "diff-files", "--name-only"], { env }).stdout);
});

test.for([
  ["a staged edit that is undone on disk", "echo 22 >top; git add top; echo 1 >top", "diff HEAD"],
  ["a conflict whose file is HEAD's", `${CONFLICT}; git checkout -q --ours top`, "diff HEAD"],
  ["the same conflict, with a path", `${CONFLICT}; git checkout -q --ours top`, "diff HEAD -- top"],
  ["a commit in which the touched file differs", "git commit -qm next", "diff HEAD~"],
  [
    "a pathspec beside a touched entry that is as new as the index",
    "git config tgit.writes always; touch -d tomorrow top; git add top; touch -t 200101010000 top",
    "status -s d",
  ],
])("the index is refreshed as by Git with %s", ([, setUp, line]) => {
  const repository = settledRepository();
  const stages = "echo 22 >d/f; git add d/f";
  repository.sh(
    `${setUp.includes("merge") ? `${setUp}; ${stages}` : `${stages}; ${setUp}`}; ${TOUCH} d/f; cp -p .git/index ../twin`,
  );
  const env = { GIT_INDEX_FILE: `${repository.sandbox.root}/twin` };
  repository.run("git", ["-c", "core.fsmonitor=false", ...line.split(" ")], { env });
  repository.tgit(...line.split(" "));
  expect(statDirty(repository)).toBe(repository.run("git", [...SCANNING, "diff-files", "--name-only"], { env }).stdout);
});

test("a commit that is given up in the editor refreshes nothing", async () => {
  const repository = settledRepository();
  // A new daemon finds Git's untracked cache outdated, and would have a status store it.
  repository.sh(`tgit fsmonitor--daemon stop; echo 2 >d/f; ${TOUCH} top; tgit fsmonitor--daemon start`);
  await repository.untilWarm();
  repository.sh("! GIT_EDITOR=false tgit commit -a");
  expect(statDirty(repository)).toBe("d/f\ntop\n");
});

test("status rewrites an index that is older than its entries", () => {
  const repository = settledRepository();
  repository.sh("touch -t 200901010000 .git/index; tgit status");
  expect(fs.statSync(repository.file(".git/index")).mtime.getFullYear()).toBeGreaterThan(2020);
});

test("merge --abort works after a status that met a touched file", () => {
  const repository = settledRepository();
  repository.sh(`git switch -qc other; echo theirs >top; echo 2 >>d/f; git commit -qam theirs; git switch -q main
    echo ours >top; git commit -qam ours; git merge -q other || :; ${TOUCH} d/f; tgit status; tgit merge --abort`);
  expect(repository.expectStatus()).toBe("");
});

test("with nothing to refresh, or the index locked, status starts no Git and leaves the index alone", () => {
  const repository = settledRepository();
  repository.sh(`${TOUCH} top; tgit status; echo 2 >d/f; tgit status`);
  const state = () => [repository.info().work.processes, fs.statSync(repository.file(".git/index")).ctimeMs];
  const before = state();
  repository.sh("tgit status; touch -t 202201010000 top; touch .git/index.lock; tgit status");
  expect(state()).toEqual(before);
});

test("the caller's own Git refreshes where that runs a hook", () => {
  const repository = settledRepository();
  writeScript(repository.sandbox, "repo/.git/hooks/post-index-change", 'echo "$WHO" >../hooked');
  expect(repository.sh(`${TOUCH} top; WHO=caller tgit status -s; cat ../hooked`)).toBe("caller\n");
  expect(statDirty(repository)).toBe("");
});

test("a filtered file is refreshed if it was only touched, and goes to Git just once if it was changed", () => {
  const repository = settledRepository("git config filter.f.clean cat; echo 'top filter=f' >.gitattributes");
  repository.sh(`${TOUCH} top; tgit status`);
  expect(statDirty(repository)).toBe("");
  repository.sh("echo 2 >top; tgit status; tgit status");
  expect(traceOf(repository, "status")).not.toContain("refresh");
});

test("a submodule's index is refreshed too", () => {
  const repository = settledRepository(`git init -q ../lib; (cd ../lib; echo 1 >g; git add g; git commit -qm one)
    git submodule -q add ../lib sub`);
  repository.sh(`${TOUCH} sub/g; tgit status`);
  expect(statDirty(repository, "sub")).toBe("");
});

test.for(["HEAD", "objects", ""])(
  "a question leaves nothing in a git directory that has lost its cookies and '%s'",
  (part) => {
    const repository = settledRepository();
    repository.sh(`rm -r .git/fsmonitor--daemon ${part && `.git/${part}`}; for turn in 1 2; do tgit status || :; done`);
    repository.run("tgit", ["fsmonitor--daemon", "status"]);
    expect(fs.existsSync(repository.file(".git/fsmonitor--daemon"))).toBe(false);
  },
);

test("no cookie is listed where the git directory lies in the work tree", () => {
  const repository = new Sandbox().repository({}, { init: ["--separate-git-dir=.repo"] });
  repository.sh("echo 1 >top; git add top; git commit -qm one; tgit enable");
  expect(repository.expectAnswered(["--no-optional-locks", "status", "-s", "-uall"])).not.toContain(
    "fsmonitor--daemon/",
  );
});

test("Git's socket comes back no sooner than a removal of the git directory would have shown", async () => {
  const repository = settledRepository();
  repository.tgit("fsmonitor--daemon", "start");
  const [client, { gitSocket }] = [new RawClient(repository), repository.info()];
  // An earlier change has the daemon look just after the socket has gone.
  repository.write(".git/earlier");
  await client.call("changes");
  behindDaemonsBack(repository, "rm .git/fsmonitor--daemon.ipc; sleep 0.2; touch ../thawed");
  await until(() => fs.existsSync(gitSocket), "the socket");
  const [thawed, bound] = [`${repository.sandbox.root}/thawed`, gitSocket].map((file) => fs.statSync(file).mtimeMs);
  expect(bound - thawed).toBeGreaterThan(80);
});
