import { expect, test } from "vitest";
import { Tree } from "../model/tree.ts";
import { namespacedSandbox } from "../support/confined-sandbox.ts";
import { RawClient } from "../support/raw-client.ts";
import {
  behindDaemonsBack,
  expectNothingUnheard,
  expectStagedAsByGit,
  settle,
  settledRepository,
} from "../support/settled-repository.ts";

async function expectHeard(repository, script, status) {
  settle(repository);
  repository.sh(script);
  expect(repository.expectStatus("-uall")).toBe(status);
  await expectNothingUnheard(repository);
}

test.for([
  ["one outside", "../next", "d"],
  ["one outside, named second", "d", "../next"],
  ["one inside", "e", "d"],
])("a directory that is exchanged with %s stays watched", async ([, one, other]) => {
  const repository = settledRepository("cp -r d e; cp -r d ../next");
  new Tree(repository.path).apply("exchange", one, other);
  await expectHeard(repository, "echo 2 >>d/f; echo 2 >>e/f", " M d/f\n M e/f\n");
});

test.for(["touch d", "chmod 750 d", "mv d x; mv x d"])(
  "a tree that is no longer ignored after '%s' is watched",
  async (step) => {
    const repository = settledRepository("mkdir d/gen; echo gen/ >d/.gitignore; echo 1 >d/gen/a");
    behindDaemonsBack(repository, `${step}; : >d/.gitignore`);
    await expectHeard(repository, "echo 1 >d/gen/b", " M d/.gitignore\n?? d/gen/a\n?? d/gen/b\n");
    expect(expectStagedAsByGit(repository, "-A")).toBe("M\td/.gitignore\nA\td/gen/a\nA\td/gen/b\n");
  },
);

test("a tree that an ignore file in the index alone lets go is watched", async () => {
  const repository = settledRepository("mkdir gen; echo gen/ >.gitignore; echo 1 >gen/a");
  repository.sh("git update-index --skip-worktree .gitignore; tgit status; rm .gitignore; tgit status");
  repository.sh("git rm -q --cached --sparse .gitignore");
  await expectHeard(repository, "echo 1 >gen/b", "D  .gitignore\n?? gen/a\n?? gen/b\n");
});

test("a file system that is mounted again under the same id is watched", async (context) => {
  const repository = settledRepository("mkdir m; mount -t tmpfs none m", await namespacedSandbox(context));
  await expectHeard(repository, "echo 1 >m/old", "?? m/old\n");
  behindDaemonsBack(repository, "umount m; mount -t tmpfs none m");
  await expectHeard(repository, "echo 1 >m/new", "?? m/new\n");
});

test("a tracked file that is a mount point is followed through both names", async (context) => {
  const repository = settledRepository(
    "cp top ../outside; mount --bind ../outside top",
    await namespacedSandbox(context),
  );
  await expectHeard(repository, "echo 2 >>top", " M top\n");
  await expectHeard(repository, "echo 1 >../outside", "");
  await expectHeard(repository, "echo 2 >>../outside", " M top\n");
});

test("a file that is a mount point is followed when another namespace renames it", async (context) => {
  const repository = settledRepository(
    "cp top ../outside; mount --bind ../outside top",
    await namespacedSandbox(context),
  );
  await expectHeard(repository, "true", "");
  new Tree(repository.path).apply("rename", "top", "moved");
  await expectHeard(repository, "git add -A", "R  top -> moved\n");
  await expectHeard(repository, "echo 2 >>../outside", "RM top -> moved\n");
});

test.for(["node_modules/f", "../outside"])("a tracked file is followed through a hard link at %s", async (link) => {
  const repository = settledRepository(`echo node_modules/ >.gitignore; mkdir node_modules; ln d/f ${link}`);
  await expectHeard(repository, `echo 2 >>${link}`, " M d/f\n");
  // A link is followed whatever happens to the watches.
  expect(await new RawClient(repository).call("forget")).toEqual({ result: {} });
  repository.sh("mv d x; mv x d");
  await expectHeard(repository, `echo 1 >${link}`, "");
});

test("a new link is followed after its name has left the work tree", async () => {
  const repository = settledRepository();
  await expectHeard(repository, "ln top twin", "?? twin\n");
  await expectHeard(repository, "mv twin ../outside", "");
  await expectHeard(repository, "mv ../outside ../elsewhere", "");
  await expectHeard(repository, "echo 2 >>../elsewhere", " M top\n");
});

test("an untracked ignore file is followed through its other name", async () => {
  const repository = settledRepository();
  await expectHeard(repository, "echo '*' >../rules; ln ../rules d/.gitignore; echo 1 >d/new", "");
  await expectHeard(repository, "echo .gitignore >../rules", "?? d/new\n");
});

test("a second name for a tracked symbolic link is heard as a change of its ctime", async () => {
  await expectHeard(settledRepository("ln -s top link"), "ln -P link twin", "?? twin\n");
});
