import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { expect, test } from "vitest";
import { TGIT_COMMAND } from "../../../protocol/installation.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { CAN_WRITE } from "./pair.ts";

const PYTHON = ["/usr/bin/python3", "python3"].find((each) => spawnSync(each, ["-c", "import pygit2"]).status === 0);

/** libgit2 checks the checksum as it reads, and makes the tree from the cache-tree wherever that is valid. */
const READ = `
import pygit2
index = pygit2.Repository(".").index
for entry in index: print("%o %s %s" % (entry.mode, entry.id, entry.path))
if index.conflicts is None: print(index.write_tree())`;

/** The tree is made anew from the entries. */
const READ_BY_GIT = String.raw`
  git ls-files -s >../entries; sed 's/ [0-3]\t/ /' ../entries
  export GIT_INDEX_FILE=../fresh; rm -f ../fresh
  git -c core.fsmonitor=false update-index --index-info <../entries; git write-tree 2>/dev/null || true`;

const HISTORY = `
  mkdir -p a/deep b far; for name in top a/one a/deep/one b/one far/one far/two; do echo $name >$name; done
  echo long >far/${"n".repeat(200)}; ln -s top link
  # A file as new as the index is one for Git to look at, and no merge is written beside a skipped one.
  touch -d '1 hour ago' far/*; git add .; git commit -qm base
  git switch -qc side; echo side >a/one; git commit -qam side
  git switch -q main; echo main >a/one; git commit -qam main
  git config tgit.writes always; git config core.untrackedCache true`;

const STEPS = [
  ["echo new >b/new", "add b/new"],
  ["", "commit -m new"],
  ["", "merge side"],
  ["echo both >a/one", "add a/one"],
  ["", "commit --no-edit"],
  ["", "rm a/deep/one"],
];

test.skipIf(!CAN_WRITE || !PYTHON).for([2, 3, 4])(
  "libgit2 reads an index of version %i that tgit wrote",
  async (version) => {
    const repo = new Sandbox().repository();
    repo.sh(HISTORY);
    if (version > 2) repo.git("update-index", "--skip-worktree", "far/two");
    repo.git("update-index", `--index-version=${version}`);
    await repo.enable().untilWarm();
    repo.git("status");
    const extensions = new Set();
    for (const [edit, line] of STEPS) {
      repo.sh(edit);
      // A daemon that is still catching up with the last step would leave this one to Git.
      repo.askCaughtUp(() => repo.expectSameAsGit(["--no-optional-locks", "status", "-s"]));
      const writesBefore = repo.info().work.indexWrites;
      const { stderr } = repo.run(TGIT_COMMAND, line.split(" "), { env: { TGIT_TRACE: "1" } });
      expect(repo.info().work.indexWrites, `${line}\n${stderr}`).toBeGreaterThan(writesBefore);
      const bytes = fs.readFileSync(repo.file(".git/index"));
      expect(bytes.readUInt32BE(4), line).toBe(version);
      for (const name of ["TREE", "REUC", "UNTR", "FSMN"]) if (bytes.includes(name)) extensions.add(name);
      expect(repo.run(PYTHON, ["-c", READ]), line).toMatchObject({
        status: 0,
        stderr: "",
        stdout: repo.sh(READ_BY_GIT),
      });
    }
    expect(extensions).toEqual(new Set(["TREE", "REUC", "UNTR", "FSMN"]));
  },
);
