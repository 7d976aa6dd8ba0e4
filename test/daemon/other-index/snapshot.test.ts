import fs from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { PACKAGE_ROOT, TGIT_COMMAND } from "../../../protocol/installation.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { CAN_WRITE } from "../writing/pair.ts";
import { Scene } from "./scene.ts";

const WORK = "edit a/one b/one; git add b; edit b/one x/new b/x.o a/deep/new; rm c/one; chmod +x g/two";

/** Each has the arguments of `snapshot`, those of the `add` that it stands for, and a directory. */
const LINES = [
  ["", "-A", "."],
  ["--no-untracked", "-u", "."],
  ["a c", "-A a c", "."],
  ["--no-untracked -- '*one' ':!b'", "-u '*one' ':!b'", "."],
  ["f", "-A f", "."],
  ["", "-A", "a"],
  [".", "-A .", "a"],
];

const byGit = (scene, add, directory = ".") =>
  scene.prepare(
    `cp -p .git/index ~/copy; export GIT_INDEX_FILE=~/copy; cd ${directory}; git add ${add} && git write-tree`,
  );

const traces = (scene) =>
  scene.prepare("stat -c '%i %z' .git/index; git for-each-ref; ls -A .git $TGIT_RUNTIME_DIR/snap*");

describe.skipIf(!CAN_WRITE).each([
  ["the daemon", ":", /written on a private index/],
  ["Git alone", "git config tgit.writes never; hook post-index-change 'echo hook >&2'", /handed to Git/],
])("a snapshot by %s", (_, setUp, way) => {
  let scene;
  beforeAll(async () => void (scene = await new Scene({ disposeWithTest: false }).start(`${WORK}; ${setUp}`)));
  afterAll(() => scene.sandbox.dispose());
  const snapshot = (args, cwd = ".") =>
    scene.repository.run("bash", ["-c", `TGIT_TRACE=1 tgit snapshot ${args}`], { cwd });

  test.each(LINES)("'%s' has the tree of add %s in %s, and leaves no trace", (args, add, directory) => {
    const before = traces(scene);
    const { stdout, stderr, status } = snapshot(args, directory);
    expect([status, traces(scene)]).toEqual([0, before]);
    expect(stderr).toMatch(way);
    expect(stderr).not.toContain("hook\n");
    expect(scene.repository.run("git", ["archive", stdout.trim()]).status, "all objects exist").toBe(0);
    expect(stdout).toBe(byGit(scene, add, directory));
  });

  test.each([
    ["nothing", 128, "did not match any files"],
    ["b/x.o", 1, "ignored"],
    ["--nonsense", 129, "unknown option '--nonsense'"],
  ])("'%s' fails, and prints no tree", (args, status, message) => {
    expect(snapshot(args)).toMatchObject({ status, stdout: "", stderr: expect.stringContaining(message) });
  });

  test("is in the library", () => {
    const program = `const repository = await (await import(process.argv[1])).connect();
      for (const options of [undefined, { includeUntracked: false, pathspecs: ["a"] }, { pathspecs: ["nothing"] }, { untracked: 1 }])
        console.log(await repository.snapshot(options).catch((error) => error.code));`;
    const { exports } = JSON.parse(fs.readFileSync(`${PACKAGE_ROOT}/package.json`, "utf8"));
    const library = `${PACKAGE_ROOT}/${JSON.stringify(exports).match(/dist\/[\w/.-]+\.m?js/)[0]}`;
    const { stdout } = scene.repository.run("node", ["--input-type=module", "-e", program, library]);
    expect(stdout).toBe(`${byGit(scene, "-A")}${byGit(scene, "-u a")}GIT_FAILED\nUSAGE\n`);
  });
});

test.skipIf(!CAN_WRITE)("a snapshot in a conflict has the files as they are", async () => {
  const scene = await new Scene().start("git merge clash");
  expect(scene.repository.tgit("snapshot")).toBe(byGit(scene, "-A"));
  expect(scene.repository.run(TGIT_COMMAND, ["snapshot", "b"])).toMatchObject({ status: 128, stdout: "" });
});

test("a snapshot needs no daemon, commit or index", () => {
  const repository = new Sandbox().repository();
  repository.write("first");
  expect(repository.git("ls-tree", "--name-only", repository.tgit("snapshot").trim())).toBe("first\n");
  expect(fs.existsSync(repository.file(".git/index"))).toBe(false);
});
