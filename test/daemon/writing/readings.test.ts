import { createHash } from "node:crypto";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { hasTrait } from "../../support/git-traits.ts";
import { CAN_WRITE, Pair } from "./pair.ts";

const RESET = String.raw`
  rm -rf .git/info/grafts .git/shallow .git/remotes .git/up; git config core.useReplaceRefs true
  git for-each-ref --format='delete %(refname)' refs/remotes refs/replace refs/tags/side refs/heads/o | git update-ref --stdin
`;
const REMOTE_G = "git remote add origin .; git update-ref refs/remotes/origin/g side";
const UP = "git clone -q --bare . .git/up; git -C .git/up branch -f main ahead; git remote add origin .git/up";

/** The set-up by plain Git, the command line, and the start of the reason where it is handed off. */
const SETTINGS = [
  [`${REMOTE_G}; git config checkout.guess false; edit g/one`, "git checkout g"],
  [`${REMOTE_G}; edit g/one`, "git checkout --no-guess g"],
  [`${REMOTE_G}; edit g/one top`, "git checkout g top"],
  [
    `${REMOTE_G}; git remote add two .; git update-ref refs/remotes/two/g side; rm -r g`,
    "git checkout g",
    "'g' is both",
  ],
  ["git remote add origin .; git update-ref refs/remotes/origin/o side", "git checkout o"],
  [
    `for r in one two; do git remote add $r .; done; git update-ref refs/remotes/one/o side
     git update-ref refs/remotes/two/o clash; git config checkout.defaultRemote two`,
    "git checkout o",
  ],
  ["git tag side clash", "git checkout side"],
  ["git tag side clash; git switch -q side; git switch -q main", "git checkout -"],
  ["git tag side clash", "git checkout side -- .", "'side' is ambiguous"],
  ["git tag side clash", "git restore --source side .", "'side' is ambiguous"],
  ["git tag side clash", "git reset side -- ."],
  ["edit face/one @x/one; save words; edit face/one @x/one", "git checkout face && git checkout @x/one"],
  [":", "git -c push.default=current reset --hard @{push}", "the revision '@{push}'"],
  [
    `${UP}; git config remote.origin.fetch '+refs/heads/*:refs/heads/*'`,
    "git pull -q origin main",
    "a remote's refspec",
  ],
  [`${UP}; git config remote.origin.fetch main:main`, "git pull -q origin main", "a remote's refspec"],
  [`${UP}; git config --add remote.origin.fetch 'refs/notes/*:refs/notes/*'`, "git pull -q origin main"],
  [UP, "git pull -q --refmap=refs/heads/main:refs/heads/main origin main", "a refspec may move"],
  [
    `${UP}; mkdir .git/remotes; printf 'URL: .git/up\\nPull: main:main\\n' >.git/remotes/old`,
    "git pull -q old",
    "a remote's refspec",
  ],
  [
    "git config branch.main.remote .; for b in side ahead; do git config --add branch.main.merge refs/heads/$b; done",
    "git merge --no-edit",
    "a branch has several upstreams",
  ],
  ["git config merge.renormalize true", "git merge --no-edit side", "merge.renormalize is set"],
  ["git merge clash; git config rebase.autoStash true", "git rebase side", "there are conflicts"],
  ["edit top; hook reference-transaction 'echo more >>g/one'", "git stash", "a reference-transaction hook"],
  [
    "edit top; hook reference-transaction 'echo more >>g/one'",
    "git merge --autostash ahead",
    "a reference-transaction",
  ],
  [`${UP}; hook reference-transaction :`, "git pull -q origin main", "a reference-transaction hook"],
  [
    "git switch -q ahead; git config rebase.instructionFormat '%s%nexec git ls-files -v >>.git/seen'",
    "git rebase -q --onto clash main",
    "rebase.instructionFormat",
  ],
  ["git switch -q ahead; git config rebase.instructionFormat '[%an] %s'", "git rebase -q --onto clash main"],
  ["git config checkout.workers 3; git config checkout.thresholdForParallelism 1", "git switch side"],
  [
    "git config rerere.autoUpdate true; git config rerere.enabled true; git merge clash; echo mended >a/one; save m; git reset --hard HEAD~",
    "git merge clash; rm -r .git/rr-cache",
  ],
  ["git config stash.index true; edit a/one b/one; git add a; git stash", "git stash pop"],
];

const HISTORIES = [
  [
    "git switch ahead; echo $(git rev-parse ahead side) >.git/info/grafts",
    "git rebase clash",
    "the history has grafts",
  ],
  ["echo $(git rev-parse ahead side) >.git/info/grafts; edit a/one", "git add a/one"],
  ["git switch ahead; git replace --graft ahead side~2", "git reset --hard HEAD~"],
  [
    "git replace --graft ahead side~2; git pack-refs --all",
    "git switch -qd ahead~; git replace -d ahead; git switch -qd ahead~",
  ],
  [
    "git replace --graft ahead side~2",
    "git switch -qd ahead~; git config core.useReplaceRefs false; git switch -qd ahead~",
  ],
  ["git replace $(git rev-parse main:g main:f)", "git switch side", "a tree has been replaced"],
  ["git rev-parse ahead >.git/shallow; git switch -q clash", "git cherry-pick -n ahead", "a commit has no parent"],
  [
    "git rev-parse ahead >.git/shallow; git switch -q ahead",
    "git switch -q main; rm .git/shallow; git checkout -q ahead~2",
  ],
  ["git rev-parse main >.git/shallow; edit a/one", "git commit --amend -am only"],
  [
    "git rev-parse main~ >.git/shallow; git switch -q ahead",
    "git rebase -q --onto clash main && git merge --no-edit side~2",
  ],
];

describe.skipIf(!CAN_WRITE)("a plan reads the repository as Git does", () => {
  let pair;
  beforeAll(async () => void (pair = await new Pair({ disposeWithTest: false }).start()));
  afterAll(() => pair.sandbox.dispose());

  function play(setUp, line) {
    pair.prepare(RESET);
    pair.startOver(setUp);
    const { ours, theirs, ways } = pair.play(line);
    expect(ours).toBe(theirs);
    expect(pair.ours.info().work.foldIncidents).toBe(0);
    return ways;
  }

  test.each([...SETTINGS, ...HISTORIES])("%s | %s", (setUp, line, reason) => {
    expect(play(setUp, line)[0]).toContain(reason ? TRACE.HAND_OFF + reason : TRACE.WRITTEN);
  });

  test("a short id that is ambiguous is a path", () => {
    const prefix = pair.ours.git("rev-parse", "side").slice(0, 4);
    const content = blobStartingWith(prefix);
    const ways = play(
      `mkdir ${prefix}; printf ${content} >${prefix}/one; save short; rm -r ${prefix}`,
      `git checkout ${prefix}`,
    );
    expect(ways[0]).toContain("ambiguous");
  });

  test.each(["always", "never"])("a wildcard keeps add out of a nested repository, with writes %s", (writes) => {
    const nested = "git init -q n/m; git -C n/m commit -q --allow-empty -m one";
    play(`git config tgit.writes ${writes}; ${nested}; edit x.c`, "git add '*.c' n");
    expect(pair.ours.git("ls-files", "n", "x.c")).toBe("x.c\n");
  });

  test("a refresh writes an index anew that has racy entries, though all are clean", () => {
    const old =
      "git ls-files -z | xargs -0 touch -d 2020-01-01; git update-index --refresh; touch -d 2020-01-01 .git/index";
    expect(play(old, "git update-index --refresh; test .git/index -nt top")).toEqual([TRACE.WRITTEN]);
  });

  test.each([
    ["edit a/one b/new; git add -N b/new", "git stash push -- a/one"],
    ["edit a/one b/new; git add -N b/new; git add a", "git stash push --staged a/one"],
    ["edit a/one; git add -u; git stash; edit b/new; git add -N b/new", "git stash pop --index"],
    [
      "git rm -qr a c d e f g '[id]'; save small; git switch -c o; edit top; save o; git switch main; edit b/new; git add -N b/new",
      "git switch o",
    ],
    ["git rm -qr a c d e f g '[id]'; save small; edit b/new; save new", "git reset -N HEAD~"],
    ["git switch side", "git reset -N HEAD~3"],
  ])("no entry is lost beside one that is intended to be added: %s | %s", (setUp, line) => {
    const isFaulty = hasTrait(pair.sandbox, "crashesOnSparseIndex");
    expect(play(setUp, line)[0]).toContain(isFaulty ? "this Git can lose entries" : TRACE.WRITTEN);
  });
});

describe.skipIf(!CAN_WRITE)("in a clone that lacks objects", () => {
  async function cloned(options) {
    const pair = new Pair();
    pair.prepare(`git config uploadpack.allowFilter true; git config uploadpack.allowAnySHA1InWant true
      up=$(dirname "$PWD")/up; [ -e "$up" ] || cp -r .git "$up"; find . -mindepth 1 -delete
      git clone -q --single-branch ${options} "file://$up" .`);
    await pair.start();
    return (line) => {
      const { ours, theirs, ways } = pair.play(line.replace(/<(\w+)>/, "$(git -C ../up rev-parse $1)"));
      expect(ours).toBe(theirs);
      expect(pair.ours.info().work.foldIncidents).toBe(0);
      return ways.filter((way) => !way.endsWith("not a command that the daemon answers"));
    };
  }
  const ORDINARY = `git switch -qc o; echo 1 >>b/one; git add b; git commit -qm o; git switch -q main; echo 1 >>c/one
    git commit -qam c; git switch -q o; git rebase -q main; git switch -q main; git merge -q o`;

  test.each(["--depth=1", "--filter=blob:none"])("ordinary writes stay on a private index: %s", async (options) => {
    const play = await cloned(options);
    expect(play(ORDINARY)).toEqual(Array(8).fill(TRACE.WRITTEN));
  });

  test("a commit or a blob that Git has to fetch is left to Git", async () => {
    const play = await cloned("--filter=blob:none");
    expect(play("git checkout -q HEAD~ -- a")[0]).toContain("Git may have to fetch");
    expect(play("git checkout -qf <side>")[0]).toContain(TRACE.HAND_OFF);
    expect(play("git reset -q --hard <clash>~0")[0]).toContain(TRACE.HAND_OFF);
  });

  test("a blob that the plan did not ask for is fetched all the same", async () => {
    const play = await cloned("--filter=blob:none");
    expect(play("git reset -q HEAD~ && git restore a/one")).toContain(TRACE.WRITTEN);
  });

  test("the history that a fetch has added is known at once", async () => {
    const play = await cloned("--depth=1");
    expect(play("git pull -q --unshallow; git checkout -q HEAD~").at(-1)).toBe(TRACE.WRITTEN);
  });

  test("so are the objects of an alternate", async () => {
    const play = await cloned("");
    play("git switch -qd HEAD~; echo $(dirname $PWD)/up/objects >.git/objects/info/alternates");
    expect(play("git checkout -qf <side>")).toEqual([TRACE.WRITTEN]);
  });
});

function blobStartingWith(prefix) {
  for (let content = 0; ; content++) {
    const id = createHash("sha1")
      .update(`blob ${String(content).length}\0${content}`)
      .digest("hex");
    if (id.startsWith(prefix)) return content;
  }
}
