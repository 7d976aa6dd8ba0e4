// What users do after a crash, before tgit has had a chance to finish. The oracle is a copy of the crashed repository, in
// which tgit finishes first. That copy is itself held to what a Git that is killed can leave.
import { expect } from "vitest";
import { TGIT_COMMAND } from "../../../../protocol/installation.ts";
import { SCANNING } from "../../../support/sandbox.ts";
import { litterIn } from "./scene.ts";

const GIT = "git -c core.fsmonitor=false -c core.hooksPath=/dev/null";
const UNLOCK = "find .git -name tgit-writes -prune -o -name '*.lock' -exec rm {} +";
const TOLD = /^error: git [\w-]+: the command was cut short.*\nhint: .*'git status'/m;

/** Each with the way in which the copy is made, and whether it may work from an index that is behind. */
const ACTS = {
  "removes the lock": { script: ":", copy: "-r" },
  "runs git status": { script: `touch top; ${GIT} status`, copy: "-rL" },
  "runs git add": { script: `echo mine | tee mine >far/one; ${GIT} add mine far/one`, copy: "-a" },
  "runs git commit": { script: `echo mine >mine; ${GIT} add mine; ${GIT} commit -m mine`, copy: "-r", mayUndo: true },
  "aborts with Git": { script: `${GIT} rebase --abort || ${GIT} merge --abort`, copy: "-rL", mayUndo: true },
};

/** `cp -L` complains of the links that lead nowhere, and makes a lock that a hook was lent a plain file. */
function finishedCopy(scene, option) {
  scene.repo.sh(`rm -rf ../copy; cp ${option} . ../copy || [ ${option} = -rL ]; rm ../copy/.git/tgit-enabled`);
  const copy = scene.sandbox.open("copy");
  copy.sh(`if [ ! -L .git/index.lock ] && grep -qs ^DIRC .git/index.lock; then rm .git/index.lock; fi`);
  expect(scene.expectCleanAfter(undefined, copy).stderr, `in the copy by cp ${option}`).toBe("");
  expect([...scene.halfway], `in the copy by cp ${option}`).toContain(scene.state(copy));
  // Its files have new inodes, for which Git would refuse to abort a merge.
  copy.sh(`${GIT} update-index -q --unmerged --refresh || :`);
  return copy;
}

const filesAt = (repo, revision) => repo.git("ls-tree", "-r", revision).split("\n");

function expectNothingLost(scene, { script, copy: option, mayUndo }) {
  const { repo } = scene;
  const [copy, committed] = [finishedCopy(scene, option), filesAt(repo, "HEAD")];
  // With no daemon to start, each command of tgit's is over when it returns.
  repo.sh("rm .git/tgit-enabled");
  for (const each of [copy, repo]) each.sh(`${UNLOCK}; { ${script}; } 2>&1 || :`);
  const filesBefore = repo.sh("find . -name .git -prune -o -type f -exec cksum {} +");
  const { stderr } = scene.expectCleanAfter();
  expect(repo.sh("find . -name .git -prune -o -type f -exec cksum {} +"), "the files").toBe(filesBefore);
  if (stderr !== "") {
    expect(stderr).toMatch(TOLD);
    return expect(mayUndo || scene.merges, `no cause for this: ${stderr}`).toBe(true);
  }
  const withoutRefs = (each) => scene.state(each).replace(/^\.git\/.*\n/gm, "");
  expect(withoutRefs(repo)).toBe(withoutRefs(copy));
  // A commit may lack what was about to be staged, as long as that is staged now. It must undo nothing.
  const [actual, expected] = [filesAt(repo, "HEAD"), filesAt(copy, "HEAD")];
  expect([...committed, ...expected]).toEqual(expect.arrayContaining(actual));
  expect(actual).toEqual(expect.arrayContaining(committed.filter((line) => expected.includes(line))));
}

const crash = {
  at: ({ picture }, at, steps) => picture !== steps[at - 1]?.picture,
  strike: (scene) => scene.killAll(),
};

export const GOING_ON = {
  ...Object.fromEntries(
    Object.entries(ACTS).map(([name, act]) => [
      `all are killed, and the user ${name}`,
      { ...crash, check: (scene) => expectNothingLost(scene, act) },
    ]),
  ),
  "all are killed, and the user disables tgit": {
    ...crash,
    prepare: async ({ repo }) => {
      repo.sh("rm .git/tgit-enabled; tgit enable");
      await repo.untilWarm();
    },
    check: (scene) => {
      const { repo } = scene;
      expect(repo.run(TGIT_COMMAND, ["disable", "--all"])).toMatchObject({ status: 0, stderr: "" });
      expect([litterIn(repo), repo.sh("ls .git")]).toEqual([[], expect.not.stringContaining("tgit")]);
      expect([...scene.halfway]).toContain(scene.state());
      expect(repo.run("git", [...SCANNING, "status"]).stderr).toBe("");
      scene.expectCleanAfter();
    },
  },
};
