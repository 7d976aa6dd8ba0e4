import fs from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { until } from "../../support/sandbox.ts";
import { Dice } from "../../twin/dice.ts";
import { CAN_WRITE } from "../writing/pair.ts";
import { Scene } from "./scene.ts";

const FRESH = "git read-tree HEAD; git add -A; git write-tree";
const ALL_WRITTEN = ["written", "written", "written"];
const COPY = 'cp .git/index "$GIT_INDEX_FILE"';

/** Edits of each kind, staged and not, and files that one index tracks and another ignores. */
const WORK = String.raw`
  edit a/one b/one; git add b; edit b/one x/new b/x.o out/kept out/other b/kept.o; rm c/one; chmod +x g/two
  rm -r e/deep; edit e/deep; rm f/one; edit f/one/inner; touch d/two; edit g/forced.o; git add -f g/forced.o
  edit intended; git add -N intended
`;

describe.skipIf(!CAN_WRITE)("a command on another index", () => {
  let scene;
  beforeAll(async () => void (scene = await new Scene({ disposeWithTest: false }).start(WORK)));
  afterAll(() => scene.sandbox.dispose());

  test.each([
    "git read-tree HEAD",
    "git read-tree side",
    "git read-tree 'side~1^{tree}'",
    "git -c index.version=4 read-tree side; git add -A; git write-tree",
    "umask 077; git read-tree HEAD; git write-tree",
    FRESH,
    "git read-tree side; git add -A -v -- .; git write-tree",
    "git read-tree side; git add -u; git write-tree",
    "git read-tree HEAD; git add --all -- a/one b/two; git write-tree",
    "git read-tree HEAD; git add '*two' ':!g'; git write-tree",
    "git read-tree HEAD; git add '[id]/one'",
    "git read-tree HEAD; cd a; git add .; git write-tree",
    "git read-tree HEAD; git update-index --add --remove -- a/one c/one x/new; git write-tree",
    "git read-tree HEAD; printf 'a/one\\0x/new\\0' | git update-index -z --add --stdin; git write-tree",
    "git read-tree HEAD; git update-index --cacheinfo 100644,$(git rev-parse HEAD:top),g/one; git write-tree",
    "git read-tree HEAD; git add -n .",
    "git read-tree HEAD; git add -N .; git write-tree",
    "git read-tree HEAD; git add -f b; git write-tree",
    "git read-tree HEAD; printf 'a\\0x/new\\0' | git add --pathspec-from-file=- --pathspec-file-nul; git write-tree",
    "git read-tree HEAD; cd a; GIT_INDEX_FILE=../ours/../${BOX##*/}/index git add -A; git write-tree",
    'git read-tree HEAD; ln -s index "$BOX/link"; GIT_INDEX_FILE=$BOX/link git add -A',
  ])("is written at the cost of what differs: %s", (line) => {
    expect(new Set(scene.expectSameAsGit(line))).toEqual(new Set(["written"]));
  });

  test.each(["git -c core.fsmonitor=false --no-optional-locks add --all; git write-tree", "git write-tree"])(
    "is written on a copy of the real index: %s",
    (line) => expect(new Set(scene.expectSameAsGit(line, { before: COPY }))).toEqual(new Set(["written"])),
  );

  test.each([
    ["git stash create", `${COPY}; git rm -q --cached intended`],
    ["cd a; git stash create two words", `${COPY}; git add -A; git rm -q --cached g/one; git reset -q -- a`],
    ["git --git-dir .git stash create", "git read-tree HEAD; git add -A"],
    ["git stash create", "git read-tree side~1; git update-index -q --refresh"],
    ["git stash create", "git read-tree HEAD"],
  ])("makes Git's stash commit on a folded index: %s, after %s", (line, before) => {
    expect(scene.expectSameAsGit(line, { before })).toEqual(["written"]);
    expect(fs.readdirSync(scene.sandbox.runtime).filter((name) => name.endsWith(".cone"))).toEqual([]);
  });

  test("leaves a command that asks the user to Git", () => {
    expect(scene.expectSameAsGit("echo y | git add -p a/one", { before: COPY })[0]).not.toBe("written");
  });

  test("refreshes another index", () => {
    expect(scene.expectSameAsGit("git update-index -q --refresh", { before: COPY })).toEqual(["written"]);
  });

  test.each([
    "git --no-optional-locks status --porcelain=v2 -uall --no-renames",
    "git --no-optional-locks status --ignored -s --no-renames",
    "git --no-optional-locks status -v --no-renames",
    "git diff-files --name-status",
    "git diff-files -p",
    "git diff --staged --raw -z --no-renames",
    "git diff --cached --stat",
    "git diff-index HEAD",
    "git ls-files -s",
    "git ls-files --deleted --modified",
    "git ls-files --others --exclude-standard",
  ])("is read without a scan: %s", (line) => {
    for (const before of ["git read-tree side; git update-index -q --refresh", "git read-tree HEAD; git add -A"])
      expect(scene.expectSameAsGit(line, { before })).toEqual([expect.stringMatching(/^(memory|narrowed)$/)]);
  });

  test.each([
    ["git status -s", "git read-tree side"],
    ["git diff", "git read-tree HEAD"],
    ["git diff-files --name-only", "git read-tree HEAD"],
    ["git status -s", COPY],
    ["git add", "git read-tree HEAD"],
    ["git stash create", COPY],
    ["git stash create", "git read-tree side; git update-index -q --refresh"],
    ["git stash list", COPY],
    ["git add nothing", COPY],
    ["printf 'a\\nnothing\\n' | git add --pathspec-from-file=-", COPY],
    ["printf 'a/one\\nnothing\\n' | git update-index --stdin", COPY],
    ["git update-index --again", "git read-tree side; git update-index -q --refresh"],
    ["git add a b/x.o", COPY],
    ["git read-tree nothing", COPY],
    ["git add -A; git write-tree", ""],
    ["git ls-files", ""],
    [FRESH, `${COPY}; : >"$GIT_INDEX_FILE.lock"`],
    ["git add -A; git write-tree; git status", 'head -c 300 .git/index >"$GIT_INDEX_FILE"'],
    ["git add -A; git write-tree", ': >"$GIT_INDEX_FILE"'],
    [FRESH, 'mkdir "$GIT_INDEX_FILE"'],
    ["GIT_INDEX_FILE=$BOX/no/index git read-tree HEAD", ""],
    ["git write-tree", `${COPY}; git update-index --add --cacheinfo 100644,${"1".repeat(40)},a/lost`],
  ])("has Git's own effects and errors: %s, after %s", (line, before) => void scene.expectSameAsGit(line, { before }));

  test.each([".git", ".GIT", "..", "git~1"])("refuses a tree with a file named %s", (name) => {
    const tree = `$(printf '100644 blob %s\\t${name}\\n' $(git rev-parse HEAD:top) | git mktree)`;
    expect(scene.expectSameAsGit(`git read-tree ${tree}`).at(-1)).toBe("revision");
  });

  test("goes on while the real index is locked", () => {
    scene.prepare(": >.git/index.lock");
    try {
      expect(scene.expectSameAsGit(FRESH)).toEqual(ALL_WRITTEN);
    } finally {
      scene.prepare("rm .git/index.lock");
    }
  });
});

describe.skipIf(!CAN_WRITE)("a checkpoint", () => {
  test.each([[[]], [["--object-format=sha256"]]])(
    "follows the work tree on an index that is kept: %j",
    async (init) => {
      const scene = await new Scene({ init }).start("edit out/kept b/kept.o");
      scene.expectSameAsGit("git read-tree side");
      for (const change of [
        "edit a/one x/y/new",
        // The daemon does not watch these.
        "edit out/kept b/kept.o",
        "git checkout a/one; rm -r x",
        "rm -r out; edit b/two; git commit -qam next",
        "echo g >>.gitignore; git rm -qr --cached g; edit g/one g/new",
        "git switch -qf clash",
        ":",
      ]) {
        scene.prepare(change);
        expect(scene.expectSameAsGit("git add -A; git write-tree", { keeps: true })).toEqual(["written", "written"]);
      }
    },
  );

  test("by stash create may be empty, and has the identity that the git directory chooses", async () => {
    const scene = await new Scene().start("edit a/one; git switch -q --detach");
    expect(scene.expectSameAsGit("git stash create", { before: COPY })).toEqual(["written"]);
    scene.prepare("git checkout -q a/one");
    expect(scene.expectSameAsGit("git stash create", { before: COPY })).toEqual(["written"]);
    scene.prepare(`edit a/one; printf '[user]\\nname = at work\\n' >~/work
      git config --global "includeIf.gitdir:$PWD/.path" ~/work`);
    expect(scene.expectSameAsGit("git stash create", { before: COPY })).toEqual(["config"]);
  });

  test("has Git hash only the files that differ", async () => {
    const scene = await new Scene().start("edit a/one");
    // Git would write this blob again if it hashed the file.
    const blob = scene.prepare("git rev-parse HEAD:g/one").trim();
    const file = scene.repository.file(`.git/objects/${blob.slice(0, 2)}/${blob.slice(2)}`);
    fs.utimesSync(file, 1, 1);
    const { ways } = scene.throughTgit(FRESH, { GIT_INDEX_FILE: `${scene.sandbox.root}/index` });
    expect([ways, fs.statSync(file).mtimeMs]).toEqual([ALL_WRITTEN, 1000]);
  });

  test.each([
    ["is assumed unchanged", "git update-index --assume-unchanged g/one; edit g/one"],
    ["is skipped", "git update-index --skip-worktree g/one g/two; edit g/one; rm g/two"],
    ["has a conflict", "git merge clash"],
    [
      "was made under other attributes",
      "echo '* text' >.git/info/attributes; printf 'x\\r\\n' >a/crlf; save crlf; settle; rm .git/info/attributes",
    ],
    [
      "was made by a filter",
      "echo 'one filter=f' >.git/info/attributes; git -c filter.f.clean='tr a-y b-z' add --renormalize .; git commit -qm f",
    ],
    ["would now be warned of", "git config core.autocrlf true"],
    [
      "hides an edit",
      "git config core.trustctime false; settle; cp -p g/one .git/was; sed 's/g/G/' .git/was >g/one; touch -r .git/was g/one",
    ],
  ])("takes nothing from a real entry that %s", async (_, script) => {
    const scene = await new Scene().start(script);
    expect(scene.expectSameAsGit(FRESH)).toEqual(ALL_WRITTEN);
    scene.expectSameAsGit("git add -A; git write-tree", { before: COPY });
  });

  test("goes by the rules of the moment", async () => {
    const scene = await new Scene().start("printf 'x\\r\\n' >a/crlf; echo '$Id: x $' >a/id; save crlf");
    for (const change of [
      ":",
      "echo '* text' >.git/info/attributes",
      "rm .git/info/attributes",
      "echo 'id ident' >a/.gitattributes",
      "echo .gitattributes >>.git/info/exclude; : >a/.gitattributes",
      "echo '* text eol=crlf' >a/.gitattributes",
    ]) {
      scene.prepare(change);
      expect(scene.expectSameAsGit(FRESH), change).toEqual(ALL_WRITTEN);
    }
  });

  test("takes an edit in the second of the last checkpoint", async () => {
    const scene = await new Scene().start();
    const line =
      "git read-tree HEAD; for n in 1 2 3; do echo $n >top; git add -A; git write-tree; done; sleep 1; git write-tree";
    const { stdout } = scene.throughTgit(`${line}; echo 4 >top; git add -A; git cat-file blob :top`, {
      GIT_INDEX_FILE: `${scene.sandbox.root}/index`,
    });
    expect(new Set(stdout.trim().split("\n")).size).toBe(4);
    expect(stdout).toMatch(/\n4\n$/);
  });

  test("is left to Git where a tree that the index knows has been pruned", async () => {
    const scene = await new Scene().start("edit b/one");
    scene.expectSameAsGit(FRESH);
    scene.prepare("git prune; git hash-object -w b/one; edit top");
    expect(scene.expectSameAsGit("git add top; git write-tree", { keeps: true })).toEqual(["written", "git-complains"]);
  });

  test("runs a hook and a filter once", async () => {
    const scene = await new Scene().start("edit a/one; hook post-index-change 'echo hook'");
    expect(scene.expectSameAsGit(FRESH)).toEqual(["hook", "hook", "hook"]);
    scene.prepare(
      "rm .git/hooks/post-index-change; echo 'two filter=f' >.gitattributes; git config filter.f.clean 'tr a b'",
    );
    expect(scene.expectSameAsGit(FRESH)).toEqual(["written", "filter", "written"]);
  });

  test("is quick once the daemon has hashed what it had no time for at first", async () => {
    const scene = await new Scene().start("mkdir many; cd many; seq 6500 | xargs touch; cd ..; save many");
    const env = { GIT_INDEX_FILE: `${scene.sandbox.root}/index` };
    const first = scene.throughTgit(FRESH, env);
    expect(first.ways[1]).not.toBe("written");
    await until(() => scene.throughTgit(FRESH, env).ways[1] === "written");
    expect(scene.throughTgit(FRESH, env)).toMatchObject({ stdout: first.stdout, ways: ALL_WRITTEN });
  });

  test("is read again only if it is not among the last few", async () => {
    const scene = await new Scene().start("edit a/one");
    const readsFor = (names) => {
      const before = scene.repository.info().work.indexReads;
      scene.throughTgit(
        `for n in ${names}; do export GIT_INDEX_FILE=$HOME/$n; [ -f ~/$n ] || git read-tree HEAD; git add -A; done`,
      );
      return scene.repository.info().work.indexReads - before;
    };
    expect([readsFor("1 2 3 4 5"), readsFor("5"), readsFor("1")]).toEqual([0, 0, 1]);
  });
});

describe.skipIf(!CAN_WRITE)("a second git directory", () => {
  const env = (box) => ({ GIT_DIR: `${box}/second`, GIT_INDEX_FILE: `${box}/second/index`, GIT_WORK_TREE: "." });
  const before = "env -u GIT_WORK_TREE git init -q --bare; git add -A";
  const LINE =
    "git diff-files --name-only; git ls-files -o --exclude-standard; git add -A; git write-tree; git fsck --no-dangling";

  test("is served by the work tree's daemon, and gets every object", async () => {
    const scene = await new Scene().start();
    scene.expectSameAsGit(":", { env, before });
    for (const change of ["edit a/one x/new; rm c/one", "git switch -qf side", "touch top; git add -A"]) {
      scene.prepare(change);
      expect(scene.expectSameAsGit(LINE, { env, keeps: true })).toEqual(["memory", "memory", "written", "written"]);
    }
    scene.prepare("edit top");
    const outside = "unset GIT_INDEX_FILE GIT_WORK_TREE; cd ..; git --work-tree repo add . --ignore-errors";
    expect(scene.expectSameAsGit(outside, { env, keeps: true })).toEqual(["written"]);
    scene.prepare("edit b/one");
    const configured =
      "git config core.bare false; git config core.worktree $PWD; unset GIT_WORK_TREE; cd b; git add .";
    expect(scene.expectSameAsGit(configured, { env, keeps: true })).toEqual(["written"]);
    expect(scene.sandbox.daemonPids()).toHaveLength(1);
  });

  test("goes by its own rules", async () => {
    const scene = await new Scene().start("echo /hidden >.git/info/exclude");
    scene.expectSameAsGit(":", { env, before });
    // Git warns of the line ends again for as long as the entry is racy, which the clock would decide.
    scene.prepare("edit hidden b/new; printf 'x\\r\\n' >a/crlf; touch -d '1 hour ago' a/crlf; chmod +x top");
    for (const [change, way] of [
      [":", "rule-file"],
      [
        "echo /hidden >$GIT_DIR/info/exclude; echo '* text' >$GIT_DIR/info/attributes; git rm -q --cached a/crlf",
        "written",
      ],
      ["git config core.filemode false", "config"],
      ["git config --unset core.filemode; git read-tree $(git write-tree)", "written"],
    ])
      expect(scene.expectSameAsGit(LINE, { env, keeps: true, before: change })[2], change).toBe(way);
  });
});

test.skipIf(!CAN_WRITE)("checkpoints have Git's index after random work, with time for entries to vouch", async () => {
  const scene = await new Scene().start();
  const dice = new Dice(Number(process.env.CHECKPOINT_SEED ?? 1), 0);
  const file = () =>
    dice.oneOf("top", "link", "a/one", "a/deep", "a/deep/two", "b/x.o", "out/kept", "c", "c/one", "x/y/z");
  const changes = [
    () => `edit ${file()} ${file()}`,
    () => `rm -rf ${file()}`,
    () => `touch -c ${file()}; chmod +x ${file()}`,
    () => `ln -sfn b ${file()}`,
    () => `printf 'x\\r\\n' >${file()}`,
    () => `git add -f ${dice.oneOf("", "-N")} ${file()}`,
    () => `git rm -qrf --cached ${file()}`,
    () => `git update-index --${dice.oneOf("", "no-")}${dice.oneOf("assume-unchanged", "skip-worktree")} ${file()}`,
    () =>
      `echo '${dice.oneOf("* text", "* text=auto", "* -text", "", "one eol=crlf")}' >${dice.oneOf("a/.gitattributes", ".git/info/attributes")}`,
    () => `echo '${dice.oneOf("deep", "x", "!*.o", "", "c/")}' >${dice.oneOf("a/.gitignore", ".git/info/exclude")}`,
    () => `git checkout -qf ${dice.oneOf("main", "side")}`,
    () => "save more",
    () => "settle",
  ];
  scene.expectSameAsGit("git read-tree HEAD");
  const ways = [];
  for (let step = 0; step < Number(process.env.CHECKPOINT_STEPS ?? 15); step++) {
    const change = `${dice.pick(changes)()}; ${dice.pick(changes)()}`;
    scene.prepare(change);
    const start = dice.oneOf("", "", "git read-tree HEAD; ", "git read-tree side; ");
    const line = `${start}git add ${dice.oneOf("-A", "-A", "-u", "a", file())} 2>/dev/null; git write-tree`;
    const started = new Date(Date.now() - 20);
    ways.push(...scene.expectSameAsGit(line, { keeps: true }));
    // Git hashes a racy entry anew under the next rules, so the second in which each index was written must not decide.
    for (const side of ["ours", "theirs"]) fs.utimesSync(`${scene.sandbox.root}/${side}/index`, started, started);
  }
  expect(ways.filter((way) => way === "written").length / ways.length).toBeGreaterThan(0.8);
});
