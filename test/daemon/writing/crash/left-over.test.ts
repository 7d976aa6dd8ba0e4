// What a crash has left can be cleared, whatever has happened to it since.
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { parseIndex } from "../../../../daemon/git/index/index-parser.ts";
import { refoldedIndex } from "../../../../daemon/private-index/private-entries.ts";
import { TGIT_COMMAND } from "../../../../protocol/installation.ts";
import { COMMANDS, litterIn, patternsIn, Scene, storesAfterGit, storesIndex } from "./scene.ts";

const MERGE = COMMANDS["merge beside the user's own patterns"];

async function crashed(context, command, isTime = storesIndex) {
  const scene = await Scene.of(context, command);
  await scene.ready();
  await scene.strikeAt(isTime, () => scene.killAll());
  scene.repo.sh("rm .git/tgit-enabled");
  return scene;
}

describe("the user's own sparse-checkout file", () => {
  test.for([
    "rm -r .git/tgit-writes",
    "rm .git/info/sparse-checkout",
    "rm -r .git/tgit-writes .git/index.lock .git/info/sparse-checkout",
  ])("comes back after a crash and: %s", async (script, context) => {
    const scene = await crashed(context, MERGE);
    scene.repo.sh(script);
    scene.expectCleanAfter(["doctor"]);
  });

  test.for([":", "rm .git/info/sparse-checkout"])(
    "stays as Git has set it since the crash: %s",
    async (script, context) => {
      const scene = await crashed(context, MERGE);
      const { repo } = scene;
      repo.sh(`rm .git/index.lock; ${script}; git reset -q --hard; git sparse-checkout set --cone --sparse-index a`);
      const patterns = patternsIn(repo);
      expect(repo.run(TGIT_COMMAND, ["write-tree"]).stderr).toContain("has become a sparse checkout");
      expect([patternsIn(repo), repo.sh("ls .git/info | grep sparse")]).toEqual([patterns, "sparse-checkout\n"]);
      expect([litterIn(repo), repo.git("status", "-s")]).toEqual([["info/sparse-checkout"], "?? d/\n"]);
    },
  );
});

test("a record with a hole in it is cleared, and the user is told that the index may be behind", async (context) => {
  const scene = await crashed(context, COMMANDS.stash, storesAfterGit);
  const record = scene.repo.sh("ls $PWD/.git/tgit-writes/*/record").trim();
  fs.writeFileSync(record, fs.readFileSync(record).fill(0, 600, 700));
  expect(scene.expectCleanAfter().stderr).toMatch(/^error: the machine stopped.*\nhint: .*'git reset'/);
});

test("a commit that undoes a pick, made on the index that a crash has left behind, is pointed out", async (context) => {
  const isLastPick = ({ by, file }) => by === "git" && file === "d/new" && ++creations === 2;
  let creations = 0;
  const scene = await crashed(context, { prepare: "", args: ["cherry-pick", "main..topic"] }, isLastPick);
  scene.repo.sh("rm .git/index.lock; echo mine >mine; git add mine; git commit -qm mine");
  expect(scene.expectCleanAfter().stderr).toMatch(/^error: git cherry-pick: .* lacked its changes to 'a\/one'/);
});

describe("a transaction of tgit 0.3", () => {
  const FOLDER = ".git/tgit-writes/6294-my9adoxr-0";
  const SPARSE = [
    "core.sparseCheckout",
    "core.sparseCheckoutCone",
    "index.sparse",
    "sparse.expectFilesOutsideOfPatterns",
  ];
  const PRIVATE_GIT = `GIT_INDEX_FILE=$PWD/${FOLDER}/private git ${SPARSE.map((key) => `-c ${key}=true`).join(" ")}`;

  /** Lays a folder out as that release did, takes its claims, and runs `script`. `changes` are added to its record. */
  async function leftBehind(context, prepare, script, changes = () => []) {
    const scene = await Scene.of(context, { prepare, args: [] });
    const { repo } = scene;
    const cone = ["", "a", "b", "c", "d"];
    repo.write(
      `${FOLDER}/cone`,
      `/*\n!/*/\n${cone
        .slice(1)
        .map((name) => `/${name}/\n!/${name}/*/\n`)
        .join("")}`,
    );
    const folded = refoldedIndex(parseIndex(fs.readFileSync(repo.file(".git/index")), 20, Date.now() / 1000), cone);
    fs.writeFileSync(repo.file(`${FOLDER}/private`), folded);
    repo.sh(`rm .git/tgit-enabled; cd ${FOLDER}; : >lock; echo >running; ln -s /no/such/tgit git
      ln lock ../../index.lock; ln cone ../../info/sparse-checkout; cd ../../..
      ln ${FOLDER}/private ${FOLDER}/given; ${script}`);
    expect(fs.readFileSync(repo.file(`${FOLDER}/given`), "latin1")).toContain("far/\0");
    const { ino, size, mtimeNs } = fs.statSync(repo.file(".git/index"), { bigint: true });
    const [worktree, gitDir] = [repo.path, `${repo.path}/.git`];
    const first = {
      ...{ location: { worktree, gitDir, commonDir: gitDir }, hashLength: 20, indexStamp: `${ino}:${size}:${mtimeNs}` },
      ...{ cone, updatesFiles: true, syncs: false, dropsCaches: false, madeInfo: false, programs: {} },
      ...{ execPath: "/usr/lib/git-core", callersIndexFile: null },
    };
    repo.write(`${FOLDER}/record`, [first, ...changes(repo)].map((change) => `\n${JSON.stringify(change)}`).join(""));
    return scene;
  }

  const inRebase = (context) =>
    leftBehind(context, "git switch -q topic", `${PRIVATE_GIT} rebase -q --exec false main 2>&1 || :`);

  test("that was killed in a rebase is finished, and the rebase can go on", async (context) => {
    const scene = await inRebase(context);
    expect(scene.repo.git("diff", "--cached", "--name-only"), "the index is behind").not.toBe("");
    expect(scene.expectCleanAfter()).toMatchObject({ stdout: "", stderr: "" });
    scene.repo.sh("sed -i /^exec/d .git/rebase-merge/git-rebase-todo; git rebase --continue");
    expect(scene.repo.git("log", "--format=%s")).toBe("second\nfirst\nthird\nbase\n");
  });

  test("undoes nothing after Git has aborted that rebase", async (context) => {
    const scene = await inRebase(context);
    scene.repo.sh("rm .git/index.lock; git rebase --abort");
    // The index that Git has aborted on knew nothing of that file.
    expect(scene.expectCleanAfter().stderr).toMatch(/lacked its changes to .*'b\/one'/);
    scene.repo.sh("rm b/one");
    expect(scene.state()).toBe(scene.before);
  });

  test("is finished in a copy, which parts its links, once the lock is removed", async (context) => {
    const scene = await inRebase(context);
    scene.repo.sh("cp -r . ../copy; rm ../copy/.git/index.lock");
    expect(scene.expectCleanAfter(undefined, scene.sandbox.open("copy"))).toMatchObject({ stdout: "", stderr: "" });
    expect(scene.litter(), "the original").toEqual(["tgit-writes", "index.lock", "info/sparse-checkout"]);
  });

  test("is cleared by disable", async (context) => {
    const scene = await inRebase(context);
    expect(scene.repo.run(TGIT_COMMAND, ["disable"]).stderr).toBe("");
    expect([scene.litter(), scene.repo.git("status", "-s")]).toEqual([[], ""]);
  });

  test.for([
    ["record", "error: the machine stopped"],
    ["private", "error: tgit has left the index as it was"],
    ["given", "error: tgit has left the index as it was"],
    ["record private given cone running", "error: the machine stopped"],
  ])("is cleared with an error after a power cut has emptied: %s", async ([names, error], context) => {
    const scene = await inRebase(context);
    const state = scene.state();
    scene.repo.sh(`cd ${FOLDER}; truncate -s 0 ${names}`);
    expect(scene.expectCleanAfter().stderr).toContain(error);
    expect(scene.state()).toBe(state);
  });

  test("whose Git has dropped a folded directory costs no entry and no file", async (context) => {
    const drops = `cp .git/index ../damaged; GIT_INDEX_FILE=../damaged git rm -qr --cached far; mv ../damaged ${FOLDER}/private`;
    const scene = await leftBehind(context, "", drops);
    expect(scene.expectCleanAfter().stderr).toContain("it lacks 'far/");
    expect(scene.state()).toBe(scene.before);
  });

  test("that was killed while a hook of commit -a had index.lock is cleared, with that lock", async (context) => {
    const lends = `rm .git/info/sparse-checkout; cp .git/index ../lent; GIT_INDEX_FILE=../lent git add -u
      mv ../lent .git/index.lock; cp ${FOLDER}/private ${FOLDER}/folded; ln ${FOLDER}/folded ${FOLDER}/private.lock`;
    const changes = ({ path }) => [
      { pausedFor: "6545-3164897", isShutOut: false },
      { lent: { source: `${path}/${FOLDER}/private.lock`, target: `${path}/.git/index.lock`, stamp: "1:2:3" } },
    ];
    const scene = await leftBehind(context, COMMANDS.commit.prepare, lends, changes);
    expect(scene.expectCleanAfter().stderr).toBe("");
    expect(scene.state()).toBe(scene.before);
  });
});
