import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { branchedRepository, expectEditSurvives } from "../support/branched-repository.ts";
import { hasTrait } from "../support/git-traits.ts";
import { useClients } from "../support/installations.ts";
import { PEER_GIT } from "../support/peer.ts";
import { Sandbox, SCANNING, until } from "../support/sandbox.ts";
import { settledRepository, writeScript } from "../support/settled-repository.ts";

/** Under the global set-up alone, with a warm daemon. */
async function coveredRepository({ git = "", name = "" } = {}) {
  const sandbox = new Sandbox();
  if (git) sandbox.env.PATH = `${path.dirname(git)}:${sandbox.env.PATH}`;
  let repository = branchedRepository(sandbox);
  if (name) {
    fs.renameSync(repository.path, `${sandbox.root}/${name}`);
    repository = sandbox.open(name);
  }
  repository.sh("git config --global tgit.minFiles 1000; tgit enable --global; tgit status");
  await repository.untilWarm();
  return repository;
}

/** Runs a shell line, and returns what Git has traced of its work. */
function traced(repository, line) {
  const file = `${repository.sandbox.root}/perf`;
  fs.rmSync(file, { force: true });
  repository.sh(`export GIT_TRACE2_PERF=${file} GIT_EDITOR='echo message >'; ${line}`);
  return fs.readFileSync(file, "utf8");
}
const sum = (trace, name) =>
  [...trace.matchAll(new RegExp(`${name}:(\\d+)`, "g"))].reduce((total, [, count]) => total + Number(count), 0);
const extensionsOf = (repository) => repository.sh("cat .git/index").match(/FSMN|UNTR/g) ?? [];

for (const client of useClients("native", "node")) {
  test.skipIf(client.missing)(
    `a Git that the ${client.name} client starts has the monitor, with no config changed`,
    async () => {
      const repository = await coveredRepository({ name: "it's [a] *!" });
      const config = repository.sh("cat .git/config ~/.gitconfig");
      const commit = (text) => traced(repository, `echo ${text} >top; ${client.command} commit -qam ${text}`);
      commit("first");
      commit("second");
      expect(commit("third")).toContain("apply_count");
      expect(sum(commit("fourth"), "sum_lstat")).toBeLessThan(100);
      expect(repository.sh("cat .git/config ~/.gitconfig; git status -s")).toBe(config);
    },
  );
}

test("a hook's Git has the monitor in this repository alone, and tgit answers there", async () => {
  const repository = await coveredRepository();
  repository.sh(`git init -q ../other; git -C ../other commit -q --allow-empty -m one
    git submodule -q add ../other sub; git worktree add -q --detach ../linked`);
  writeScript(
    repository.sandbox,
    "repo/.git/hooks/post-commit",
    `unset GIT_INDEX_FILE GIT_DIR
    for place in . sub ../other ../linked; do git -C $place status >/dev/null; git -C $place config core.fsmonitor | wc -l; done
    TGIT_TRACE=1 tgit status -s`,
  );
  const { stderr } = repository.run("tgit", ["commit", "-qm", "submodule"]);
  expect(stderr.replaceAll(" ", "")).toBe("1\n0\n0\n0\ntgit:answeredbythedaemon\n");
  expect(repository.sandbox.daemonPids()).toHaveLength(1);
});

test("nothing is lent over the user's own choice of monitor", async () => {
  const repository = await coveredRepository();
  repository.sh("echo 2 >top; tgit -c core.fsmonitor=false commit -qam two; git config core.fsmonitor false");
  repository.sh("echo 33 >top; tgit commit -qam three");
  expect(extensionsOf(repository)).toEqual([]);
});

test("switch keeps an edit to an assume-unchanged file, also one that was marked while the monitor was lent", async () => {
  const repository = await coveredRepository({ git: PEER_GIT });
  writeScript(
    repository.sandbox,
    "repo/.git/hooks/post-commit",
    `git update-index --assume-unchanged top
    echo mine >top; git switch -q other`,
  );
  expect(repository.run("tgit", ["commit", "-qm", "empty", "--allow-empty"]).stderr).toContain("would be overwritten");
  expectEditSurvives(repository, "tgit switch -q other");
});

test("in an enabled repository, a Git that would only be told everything runs with no monitor", () => {
  const repository = settledRepository();
  // A Git that has a client for the socket is lent that in place of the hook.
  const asksMonitor = (line) => /fsm_(hook|client)/.test(traced(repository, line));
  expect(asksMonitor("echo 22 >top; tgit commit -qam two")).toBe(true);
  expect(asksMonitor("tgit read-tree -mu HEAD")).toBe(!hasTrait(repository, "takesValidFilesForDeleted"));
  expect(asksMonitor("echo top | tgit checkout-index -f --stdin")).toBe(false);
});

describe.skipIf(!PEER_GIT)("with a recent Git", () => {
  test("a long rebase with a hook does not ask the monitor for each commit", async () => {
    const repository = await coveredRepository({ git: PEER_GIT });
    repository.sh(`for n in $(seq 60); do echo step $n >top; git commit -qam $n; done; git config tgit.writes always
      echo 'git config core.fsmonitor >../monitor' >.git/hooks/post-commit; chmod +x .git/hooks/post-commit`);
    const hasMonitor = (line) => {
      repository.expectAnswered(["status"]);
      return /tgit|true/.test(repository.sh(`${line}; cat ../monitor`));
    };
    expect(hasMonitor("tgit -c tgit.writes=never commit -q --allow-empty -m one")).toBe(true);
    expect(hasMonitor("TGIT_TRACE=1 tgit rebase -qf HEAD~60 2>../said")).toBe(false);
    expect(repository.sh("cat ../said")).toContain("hooks run so often");
  });

  test("a commit with an editor lists few directories, and its template is right", async () => {
    const repository = await coveredRepository({ git: PEER_GIT });
    repository.sh(
      "for n in $(seq 30); do mkdir e$n; echo 1 >e$n/f; done; touch -t 202001010000 e*/f; git add -A; tgit commit -qm e",
    );
    traced(repository, "echo 2 >top; tgit commit -qa");
    const trace = traced(
      repository,
      "echo 33 >top; echo 1 >e7/new; GIT_EDITOR='cp \"$1\" ../template; echo m >' tgit commit -qa",
    );
    expect(trace).toMatch(/opendir:\d\b/);
    expect(repository.sh("cat ../template")).toContain("e7/new");
  });

  test("after a hand-off, a large index is primed with nobody waiting, and misses no change since", async () => {
    const repository = await coveredRepository({ git: PEER_GIT });
    const isPrimed = () =>
      fs.readdirSync(repository.file(".git/fsmonitor--daemon/cookies")).join() === "tgit-primed-index";
    const hasCopyOfItsOwn = () => isPrimed() && repository.sh("cat .git/fsmonitor--daemon/cookies/*").includes("+-");
    repository.sh(`for n in $(seq 50); do mkdir e$n; (cd e$n; seq 100 | xargs touch -t 202001010000); done
      git add -A; git commit -qm e; mkdir emptied; touch emptied/f; git config tgit.writes never`);
    repository.expectAnswered(["status"]);
    repository.tgit("reset", "-q");
    await until(hasCopyOfItsOwn, "the primed copy");
    const trace = traced(
      repository,
      "echo 33 >top; touch e7/new; rm emptied/f; GIT_EDITOR='cp \"$1\" ../template; echo m >' tgit commit -q --allow-empty",
    );
    expect(trace).toMatch(/opendir:\d\b/);
    expect(sum(trace, "sum_lstat")).toBeLessThan(100);
    expect(repository.sh("cat ../template")).toMatch(/modified: +top\n#\n# Untracked files:\n#\te7\/new\n#\n/);
    repository.sh("git update-index --no-untracked-cache; tgit status; tgit reset -q");
    await until(hasCopyOfItsOwn, "the second copy");
    expect(repository.sh("git add e7/new; tgit read-tree --dry-run HEAD; git diff --cached --name-only")).toBe(
      "e7/new\n",
    );
  });

  test("a directory that was emptied is not listed by a Git whose index has a cache and no token", async () => {
    const repository = await coveredRepository({ git: PEER_GIT });
    repository.sh(`mkdir emptied; touch emptied/f; touch -t 202001010000 . emptied
      git -c core.untrackedCache=true status; git -c core.untrackedCache=true status; rm emptied/f`);
    expect(extensionsOf(repository)).toEqual(["UNTR"]);
    expect(repository.sh("TGIT_TRACE=$PWD/../trace tgit commit --dry-run || :")).toContain(
      "nothing to commit, working",
    );
  });

  test("a merge keeps what a hook on refs has edited", async () => {
    const repository = await coveredRepository({ git: PEER_GIT });
    repository.sh(`git config tgit.writes never; git switch -qc ahead; echo 2 >top; git commit -qam ahead
      git switch -q -; touch -t 202001010000 top; tgit reset -q; tgit reset -q`);
    writeScript(
      repository.sandbox,
      "repo/.git/hooks/reference-transaction",
      "[ -e ../done ] || echo precious >top; : >../done",
    );
    expect(repository.run("tgit", ["merge", "ahead"]).stderr).toContain("would be overwritten");
    expect(repository.sh("cat top")).toBe("precious\n");
  });

  test("am has the monitor only while it waits for nobody", async () => {
    const repository = await coveredRepository({ git: PEER_GIT });
    repository.sh("git format-patch -1 --stdout other >../mail; git tag base; git config tgit.writes never");
    const lookedAt = (line) => {
      repository.sh("tgit reset -q --hard base; tgit reset -q; tgit reset -q");
      return sum(traced(repository, line), "sum_lstat");
    };
    expect(lookedAt("tgit am -q ../mail")).toBeLessThan(100);
    expect(lookedAt("tgit am -q <../mail")).toBeGreaterThan(1000);
    lookedAt("tgit reset -q");
    writeScript(repository.sandbox, "repo/.git/hooks/applypatch-msg", "echo mine >top");
    expect(repository.run("tgit", ["am", "../mail"]).status).not.toBe(0);
    expect(repository.sh("cat top")).toBe("mine\n");
  });

  test("an entry that is as new as the index is named to Git only if its file may differ", async () => {
    const repository = await coveredRepository({ git: PEER_GIT });
    const named = () => sum(traced(repository, "tgit read-tree --dry-run --reset HEAD"), "apply_count");
    repository.sh(`git config tgit.writes never; printf '$Id: 1 $\\n' >top; touch -t 203701010000 top
      tgit commit -qa --amend --no-edit; tgit reset -q; tgit reset -q`);
    expect(named()).toBe(0);
    repository.sh("echo 'top ident' >.git/info/attributes");
    expect(named()).toBe(1);
  });

  test("after an add on a private index it keeps its listings, and still sees a later edit", async () => {
    const repository = await coveredRepository({ git: PEER_GIT });
    repository.sh("git config tgit.writes always");
    for (const text of ["2", "33"]) traced(repository, `echo ${text} >top; tgit commit -qa`);
    repository.sh("touch -t 202001010000 top; tgit status; echo 444 >d/f; tgit add d/f; echo 5555 >d/f");
    const trace = traced(repository, "GIT_EDITOR='cp \"$1\" ../template; echo m >' tgit commit -q");
    expect(trace).toContain("directory-invalidation:0");
    expect(repository.sh("cat ../template")).toMatch(/not staged for commit:\n#\tmodified: +d\/f\n/);
  });

  test.for(["--all", "--global", ""])(
    "disable %s leaves nothing in the index or the runtime directory",
    async (option) => {
      const repository = await coveredRepository({ git: PEER_GIT });
      traced(repository, "echo 2 >top; tgit commit -qa");
      expect(extensionsOf(repository)).toEqual(["UNTR", "FSMN"]);
      const entries = repository.git(...SCANNING, "ls-files", "--debug");
      repository.sh(`tgit disable ${option}; git fsck`);
      expect([extensionsOf(repository), repository.git("ls-files", "--debug")]).toEqual([[], entries]);
      expect(fs.readdirSync(repository.sandbox.runtime).filter((name) => /lent|withheld/.test(name))).toEqual([]);
    },
  );
});
