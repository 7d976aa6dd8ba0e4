// A branch moves after the plan is made, so that Git changes a directory which is folded.
import { describe, expect, test } from "vitest";
import { Scene } from "./scene.ts";

/** `moved` edits `far/one`, removes `far/away/one`, and adds `far/new` and `far/deep/new`. */
const SWITCH = {
  prepare: `git switch -qc moved topic; echo moved >far/one; git rm -q far/away/one; mkdir far/deep
    echo new >far/new; echo deep >far/deep/new; git add .; git commit -qm moved; git switch -q main`,
  args: ["switch", "-q", "topic"],
};

const isPlanned = ({ call }) => call === "symlink";
const filesOf = ({ repo }) => repo.sh("find far -type l -printf '%p>%l\\n' -o -type f -exec grep -H '' {} + | sort");

async function switchAfter(scene, script) {
  await scene.ready();
  const result = await scene.strikeAt(isPlanned, () => scene.meanwhile(`git branch -f topic moved; ${script}`));
  expect([scene.wasWritten, scene.litter()]).toEqual([true, []]);
  expect(scene.repo.git("diff", "--cached", "--name-only"), "the index is at HEAD").toBe("");
  return result;
}

/** What is saved meanwhile, the line of `filesOf` that must stay, and the path that the error must name. */
const SAVES = [
  ["echo mine >far/one", "far/one:mine", "far/one"],
  ["echo mine >far/away/one", "far/away/one:mine", "far/away/one"],
  ["echo mine >far/new", "far/new:mine", "far/new"],
  ["echo new >.git/info/exclude; echo mine >far/new", "far/new:mine", "far/new"],
  ["echo mine >far/deep", "far/deep:mine", "far/deep/new"],
  ["ln -s away far/deep", "far/deep>away", "far/deep/new"],
  ["echo '*.o' >.git/info/exclude; mkdir far/new; echo mine >far/new/x.o", "far/new/x.o:mine", "far/new"],
  ["rm far/one; mkdir far/one; echo mine >far/one/x", "far/one/x:mine", "far/one"],
  ["echo '*.o' >.git/info/exclude; rm far/one; mkdir far/one; echo mine >far/one/x.o", "far/one/x.o:mine", "far/one"],
  ["rm -r far/away; echo mine >far/away", "far/away:mine", "far/away/one"],
];

describe("the repair of stray files", () => {
  test("brings those in line that nobody has touched", async (context) => {
    const scene = await Scene.of(context, SWITCH);
    expect(await switchAfter(scene, ":")).toMatchObject({ status: 0, stderr: "" });
    expect(filesOf(scene)).toBe("far/deep/new:deep\nfar/new:new\nfar/one:moved\n");
  });

  test("keeps whatever is in no object, and names it", async (context) => {
    const scene = await Scene.of(context, SWITCH);
    for (const [script, kept, named] of SAVES) {
      const { status, stderr } = await switchAfter(scene, script);
      expect.soft(filesOf(scene).split("\n"), script).toContain(kept);
      expect.soft([status, stderr], script).toEqual([128, expect.stringMatching(`could not update .*'${named}'`)]);
    }
  });

  test("that fails is reported, with what to do", async (context) => {
    const scene = await Scene.of(context, SWITCH);
    const refusing = "git config filter.no.smudge false; git config filter.no.required true";
    const { status, stderr } = await switchAfter(scene, `${refusing}; echo 'far/new filter=no' >.git/info/attributes`);
    expect([status, stderr]).toEqual([128, expect.stringMatching(/could not update .*'far\/new'.*\nhint: .*restore/)]);
  });
});
