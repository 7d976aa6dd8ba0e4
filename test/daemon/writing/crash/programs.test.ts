// Hooks and other programs get what Git alone gives them, and none is skipped.
import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { TGIT_COMMAND } from "../../../../protocol/installation.ts";
import { withPatchedDaemon } from "../../../support/patched-daemon.ts";
import { Sandbox } from "../../../support/sandbox.ts";
import { CAN_WRITE } from "../pair.ts";
import { sameAsGit } from "./rows.ts";
import { litterIn } from "./scene.ts";

const STAGED = "edit a/one; git add -u";
const REFUSED = { shows: /^refused\n(.*\n)*exit 1$/m };
const refusing = (name) =>
  String.raw`printf "#!/bin/sh\necho refused; exit 1\n" >.git/hooks/${name}; chmod +x .git/hooks/${name}`;
const TRACKED_HOOK = String.raw`git switch side; mkdir h; printf '#!/bin/sh\necho ran\n' >h/post-merge; chmod +x h/*; save hooks`;

describe.skipIf(!CAN_WRITE)("a hook", () => {
  sameAsGit([
    [
      "stages in index.lock during a commit of paths",
      "edit a/one; hook pre-commit 'echo tidy >>a/one; git add a/one; GIT_INDEX_FILE=.git/index.lock git add a/one'",
      "git commit -m two a/one",
    ],
    [
      "reads index.lock during a commit of paths",
      "edit a/one b/one; git add b; hook pre-commit 'GIT_INDEX_FILE=.git/index.lock git diff --cached --name-only'",
      "git commit -m two a/one",
      { shows: /^a\/one\nb\/one\n/ },
    ],
    ["adds another", `edit a/one; hook pre-commit '${refusing("commit-msg")}'`, "git commit -am two", REFUSED],
    [
      "adds another between two picks",
      `hook post-commit '${refusing("prepare-commit-msg")}'`,
      "git cherry-pick main..side",
      { shows: "refused" },
    ],
    [
      "removes another",
      `${STAGED}; hook commit-msg 'exit 1'; hook pre-commit 'rm .git/hooks/commit-msg'`,
      "git commit -m two",
      { shows: "exit 0" },
    ],
    [
      "rewrites another",
      `${STAGED}; hook commit-msg :; hook pre-commit '${refusing("commit-msg")}'`,
      "git commit -m two",
      REFUSED,
    ],
    [
      "puts another folder of hooks in the place of its own",
      `${STAGED}; hook pre-commit 'rm -r .git/hooks; mkdir .git/hooks; ${refusing("commit-msg")}'`,
      "git commit -m two",
      REFUSED,
    ],
    [
      "adds a post-commit, where Git stops anyway",
      `edit a/one; hook pre-commit '${refusing("post-commit")}'`,
      "git commit -am two",
      { shows: "refused" },
    ],
    [
      "adds a post-index-change",
      `git switch side; hook post-checkout '${refusing("post-index-change")}'`,
      "git rebase -q main 2>&1 | uniq",
      { shows: "refused" },
    ],
    [
      "is a link to a file that a rebase brings",
      `${TRACKED_HOOK}; ln -s ../../h/post-merge .git/hooks/prepare-commit-msg`,
      "git rebase main",
      { handOff: "the command may change the hooks" },
    ],
    [
      "is in a linked folder that a merge brings",
      `${TRACKED_HOOK}; git switch main; rm -r .git/hooks; ln -s ../h .git/hooks`,
      "git merge --no-edit side",
      { shows: /^ran$/m, handOff: "the command may change the hooks" },
    ],
    [
      "finds the user's line on its parent",
      String.raw`${STAGED}; hook pre-commit 'tr "\0" " " </proc/$PPID/cmdline; echo'`,
      "git commit --amend -m two",
      { shows: /^git commit --amend -m two $/m },
    ],
    [
      "finds Git's own programs on PATH",
      `${STAGED}; hook pre-commit 'command -v git-sh-setup git-submodule'`,
      "git commit -m two",
    ],
    [
      "that dies is named by its own path",
      `${STAGED}; hook pre-commit 'kill -9 $$'`,
      "git commit -m two",
      { shows: "error: .git/hooks/pre-commit died of signal 9" },
    ],
    [
      "that signs is named from the home directory",
      `edit a/one; printf '#!/bin/sh\\nexit 1\\n' >~/sign; chmod +x ~/sign; git config gpg.program '~/sign'`,
      "git commit -S -am two",
      { handOff: "gpg.program may not be a plain path" },
    ],
  ]);
});

const HAS_LFS = spawnSync("git-lfs", ["version"]).status === 0;
const HOOK = String.raw`hook() { printf '#!/bin/sh\n%s\n' "$2" >".git/hooks/$1"; chmod +x ".git/hooks/$1"; }`;

/** A small repository with a warm daemon, after `script`. */
async function prepared(sandbox, script, command = TGIT_COMMAND) {
  const repo = sandbox.repository({ top: "1\n", "d/f": "1\n", "far/f": "1\n" });
  repo.sh(`${HOOK}; git config tgit.writes always; ${script}`);
  repo.run(command, ["enable"]);
  await repo.untilWarm();
  return repo;
}

const TRACED = { env: { TGIT_TRACE: "1" } };

describe.skipIf(!CAN_WRITE)("a commit that a hook refuses is not made", () => {
  const SECRET = "hook pre-commit '! git diff --cached | grep SECRET'; echo SECRET >>d/f";

  function expectRefused(repo, { status, stderr }, words) {
    expect(stderr).toMatch(words);
    expect([status > 0, repo.git("rev-list", "--count", "HEAD"), litterIn(repo)]).toEqual([true, "1\n", []]);
  }

  test("where Git's program has another name", async () => {
    const sandbox = new Sandbox();
    const sh = (script) => sandbox.run("sh", ["-ec", script]).stdout.trim();
    const GIT_EXEC_PATH = sh("git --exec-path");
    sh(
      `mkdir bin; git=$(realpath "$(command -v git)"); cp "$git" bin/git-2; ln -s git-2 bin/git; ln -s "\${git%/*}/../lib" lib`,
    );
    Object.assign(sandbox.env, { GIT_EXEC_PATH, PATH: `${sandbox.root}/bin:${sandbox.env.PATH}` });
    const repo = await prepared(sandbox, SECRET);
    expectRefused(repo, repo.run(TGIT_COMMAND, ["commit", "-qam", "two"], TRACED), "+SECRET");
  });

  test("where the client has process ids of its own", async ({ skip }) => {
    if (spawnSync("unshare", ["-pf", "true"]).status !== 0) skip("cannot make a namespace of process ids");
    const repo = await prepared(new Sandbox(), SECRET);
    expectRefused(repo, repo.run("unshare", ["-pf", "sh", "-c", "tgit commit -qam two; exit $?"]), "+SECRET");
  });

  test("where tgit is removed in the middle of it", async () => {
    const sandbox = new Sandbox();
    const command = withPatchedDaemon(sandbox);
    const root = command.replace("/dist/bin/tgit", "");
    const script = `echo 2 >top; hook pre-commit 'mv ${root} ${root}.gone'; hook commit-msg 'echo refused; exit 1'`;
    const repo = await prepared(sandbox, script, command);
    const result = repo.run(command, ["commit", "-qam", "two"], TRACED);
    repo.sh(`mv ${root}.gone ${root}; tgit status`);
    expectRefused(repo, result, /^tgit: written.*(refused|fatal: tgit)/s);
  });

  test("where the bridge finds neither a daemon nor Node.js, though Git ignores how that hook ends", async () => {
    const sandbox = new Sandbox();
    const command = withPatchedDaemon(sandbox);
    const standIn = command.replace("bin/tgit", "stand-in.cjs");
    const repo = await prepared(sandbox, "echo 2 >top; git add top", command);
    repo.sh(
      `${HOOK}; hook pre-commit 'mv ${standIn} ${standIn}.gone; kill -9 ${sandbox.daemonPids()[0]}'; rm .git/tgit-enabled`,
    );
    const result = repo.run(command, ["commit", "-qm", "two"]);
    repo.sh(
      `git config --unset core.fsmonitor; ${command} doctor >/dev/null || :; mv ${standIn}.gone ${standIn}; tgit status`,
    );
    expect(result.status).toBe(128);
    expectRefused(repo, result, "fatal: tgit cannot bring the index up to date");
  });
});

describe.skipIf(!CAN_WRITE || !HAS_LFS)("Git LFS stores a file", () => {
  const TRACK = "git lfs install >/dev/null; git lfs track '*.bin'; git add .; git commit -qm track";

  function expectStored(repo) {
    for (const [content, line] of [
      ["large", "add d/x.bin"],
      ["larger", "commit -qam two"],
    ]) {
      repo.write("d/x.bin", content);
      expect(repo.run(TGIT_COMMAND, line.split(" "), TRACED), line).toMatchObject({
        status: 0,
        stderr: expect.stringMatching(/^tgit: written.*\n(tgit: .*\n)*$/),
      });
      expect(repo.git("cat-file", "blob", ":d/x.bin")).toMatch(`\nsize ${content.length}\n`);
    }
    expect([repo.git("status", "-s"), litterIn(repo)]).toEqual(["", []]);
  }

  test("where its filter is spelled as a command of Git's", async () => {
    expectStored(await prepared(new Sandbox(), `${TRACK}; git config filter.lfs.process 'git lfs filter-process'`));
  });

  test("where it lies among Git's own programs, and not on PATH", async () => {
    const sandbox = new Sandbox();
    sandbox.run("bash", [
      "-c",
      `mkdir core path; ln -s "$(git --exec-path)"/* core; ln -sf "$(command -v git-lfs)" core
       IFS=:; for folder in $PATH; do cp -sn "$folder"/* path; done; rm path/git-lfs`,
    ]);
    Object.assign(sandbox.env, { GIT_EXEC_PATH: `${sandbox.root}/core`, PATH: `${sandbox.root}/path` });
    expectStored(await prepared(sandbox, TRACK));
  });
});
