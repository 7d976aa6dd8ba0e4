import { expect, test } from "vitest";
import { connect } from "../../../client/library/index.ts";
import { workInProgress } from "../../support/read-scenes.ts";
import { busyRepository, enterSandbox } from "../../support/tool-scenes.ts";

const letters = (files) => files.map(({ status, path }) => `${status} ${path}`);

test("the changed files against HEAD or the index come from memory", async () => {
  const repo = workInProgress({}, { sandbox: enterSandbox() });
  repo.sh("mv top 'moved é' && git add top 'moved é' && git config diff.relative true");
  const library = await connect(`${repo.path}/d`);
  expect(letters(await library.changedFiles())).toEqual(["M d/f", "M e/staged", "A moved é", "D top"]);
  expect(letters(await library.changedFiles({ against: "index" }))).toEqual(["M d/f"]);
  expect(letters(await library.changedFiles({ staged: true, pathspecs: ["d", "e"] }))).toEqual(["M e/staged"]);
  expect(repo.info()).toMatchObject({ work: { answers: 3, handOffs: 0 }, handOffs: [] });
  for (const options of [
    { against: "index", mergeBase: true },
    { against: "index", staged: true },
  ])
    await expect(library.changedFiles(options)).rejects.toMatchObject({ code: "USAGE" });
});

test("a conflicted file is named once, and before the first commit every file is new", async () => {
  const sandbox = enterSandbox();
  const busy = await connect(busyRepository(sandbox).path);
  expect(letters(await busy.changedFiles({ against: "index" }))).toEqual(["M both", "U conflict", "M edited"]);
  const unborn = sandbox.repository({}, { name: "unborn" });
  unborn.sh("echo 1 >a && git add a");
  expect(letters(await (await connect(unborn.path)).changedFiles())).toEqual(["A a"]);
});

test("the changed files against any commit, or against the point where HEAD forked from it", async () => {
  const repo = enterSandbox().repository({ ours: "1\n", theirs: "1\n", edited: "1\n", "pkg/staged": "1\n" });
  repo.sh(`git checkout -qb base && echo 2 >theirs && git commit -qam upstream && git tag -am v1 v1
    git checkout -q main && echo 2 >ours && git commit -qam topic
    echo 2 >pkg/staged && git add pkg && echo 2 >edited && touch base`);
  const library = await connect(repo.enable().path);
  const changed = async (options) => letters(await library.changedFiles(options));
  for (const against of ["base", "v1", ":/upstream"]) {
    expect(await changed({ against })).toEqual(["M edited", "M ours", "M pkg/staged", "M theirs"]);
    expect(await changed({ against, mergeBase: true })).toEqual(["M edited", "M ours", "M pkg/staged"]);
  }
  expect(await changed({ against: "base", mergeBase: true, staged: true })).toEqual(["M ours", "M pkg/staged"]);
  expect(await changed({ against: "HEAD~", pathspecs: ["pkg"] })).toEqual(["M pkg/staged"]);
  expect(repo.info().work).toMatchObject({ answers: 8, handOffs: 0 });

  for (const against of ["missing", "--output=x", "base..main", "^base", "HEAD:ours", "0".repeat(40)])
    await expect(changed({ against })).rejects.toMatchObject({
      code: "USAGE",
      message: expect.stringContaining(against),
    });
  const unrelated = repo.git("commit-tree", "-m", "root", "HEAD^{tree}").trim();
  await expect(changed({ against: unrelated, mergeBase: true })).rejects.toThrow("no merge base");
});
