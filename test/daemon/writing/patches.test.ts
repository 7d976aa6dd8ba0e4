import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { CAN_WRITE, Pair } from "./pair.ts";

const answers = (letters) => `printf '%s\\n' ${[...letters].join(" ")} |`;
/** Answers once Git has asked so many questions, which it does not end with a new line. */
const afterQuestions = (count) => `until [ $(grep -o ']? ' .git/asked | wc -l) -ge ${count} ]; do sleep 0.02; done`;
const conversation = (script, line) => `: >.git/asked; { ${script}; } | ${line} >.git/asked; cat .git/asked`;
const PATCH = ".git/patch";
const MAIL = `git >${PATCH} format-patch --stdout main..side`;
const TWO_HUNKS = "seq 40 >a/one; save long; sed -i '2s/$/ first/;39s/$/ last/' a/one";
const LOOK = `git ls-files -v; git config -l | grep -i "sparse\\|hooks\\|tgit.write="; ls .git/*.lock; echo "$GIT_EDITOR"`;

/** The set-up by plain Git, and the command line. */
const WRITTEN = [
  ["edit a/one b/one", `${answers("yn")} git add -p`],
  [TWO_HUNKS, `cd b; ${answers("ny")} git add -up ../a`],
  ["edit a/new; git add -N a; rm b/one; chmod +x c/one", `${answers("yyy")} git add -p`],
  ["git merge clash; edit b/one", `${answers("y")} git add -p`],
  ["touch -d yesterday g/one", "git add -p; git diff-files"],
  ["edit a/one b/one", `${answers("y")} git -c color.ui=always add -p '*one'`],
  ["edit a/one", `${answers("e")} GIT_EDITOR='{ ${LOOK}; } >.git/seen 2>&1; sed -i s/^+more/+less/' git add -p`],
  ["edit a/one b/one", `${answers("ny")} git restore -p`],
  ["edit a/one b/one b/new; git add -A; edit c/one", `${answers("yny")} git restore -p --staged`],
  ["edit a/one", `${answers("yyyy")} git restore -p --source side -SW a b new`],
  ["edit a/one b/one", `${answers("y")} git checkout -p -- b`],
  ["edit a/one b/one; git add a", `${answers("yy")} git checkout -p HEAD`],
  [":", `${answers("yynyyyyyyy")} git checkout -p side`],
  ["git rm -q g/one; save gone", `${answers("y")} git checkout -p HEAD~; git diff-files`],
  ["git rm -q --cached g/one", `${answers("y")} git reset -p; git diff-files`],
  [":", `${answers("yy")} git checkout -p side -- '*one' ':!d'`],
  ["edit a/one b/one; git add -u", `${answers("yn")} git reset -p`],
  ["git rm -qr g; edit g; git add g", `${answers("yyy")} git reset -p`],
  [":", "git reset -p"],
  [":", `cd b; ${answers("y")} git reset -p side -- .`],
  ["edit a/one b/one", `${answers("yn")} git stash -p`],
  [`${TWO_HUNKS}; edit c/one; git add c; rm g/one`, `${answers("nyyy")} git stash push -p -m some; git stash show -p`],
  ["edit a/one b/one", `${answers("n")} git stash -p -- b`],
  ["edit a/one", `${answers("e")} GIT_EDITOR='sed -i s/^+more/+more/' git stash -p`],
  [
    "edit a/one b/one",
    conversation(`echo y; ${afterQuestions(2)}; echo 1 >c/new; git add c/new; git rm -q g/one; echo y`, "git add -p"),
  ],
  ["edit a/one b/one", conversation(`${afterQuestions(1)}; git add a/one; echo y; echo y`, "git add -p")],
  ["edit a/one b/one", conversation(`${afterQuestions(1)}; git commit -qm meanwhile a; echo n; echo y`, "git add -p")],
  ["edit a/one b/one", conversation(`${afterQuestions(1)}; : >.git/index.lock; echo y; echo n`, "git restore -p")],
  ["edit a/one b/one", conversation(`${afterQuestions(1)}; git add b; echo y; echo n`, "git stash -p")],

  [`${MAIL}; edit g/one; touch -d yesterday f/one`, `git am ${PATCH}`],
  [MAIL, `cd b; git am -q --signoff <../${PATCH}`],
  [`${MAIL}; edit new/dir/file`, `git am ${PATCH}; git status; git am --abort`],
  [`${MAIL}; edit b/one`, `git am ${PATCH}; git checkout b; git am --skip`],
  [`git format-patch --stdout main..clash >${PATCH}`, `git am ${PATCH}; git am --show-current-patch; git am --quit`],

  [`edit a/one b/one; git diff a >${PATCH}`, `git apply --cached ${PATCH}`],
  [`edit a/one; git add a; git diff --cached --no-prefix >${PATCH}`, `git apply -R -p0 --cached - <${PATCH}`],
  [`git diff main side >${PATCH}`, `git apply --index -v <${PATCH}`],
  [`git format-patch --stdout main..side >${PATCH}`, `cd b; git apply --index ../${PATCH}`],
  [`git diff main side >${PATCH}; edit b/one`, `git apply --index ${PATCH}`],
  [`git diff main side >${PATCH}`, `git apply --cached --check --stat ${PATCH}`],
  [`git diff main~ clash >${PATCH}`, `git apply --3way ${PATCH}`],
  [
    `git diff main~ clash >${PATCH}; git config rerere.enabled true`,
    `git apply -3 ${PATCH}; rm -r .git/rr-cache .git/MERGE_RR`,
  ],
  [
    `edit 'b/a b' 'b/ü"' g/one; : >empty; chmod +x top; git add -A; git diff HEAD >${PATCH}; git reset`,
    `git apply --cached ${PATCH}`,
  ],
  [`printf '\\0\\1' >b/one; git diff --binary >${PATCH}`, `git apply --cached <${PATCH}`],
  [`echo 'loose ' >>b/one; git diff >${PATCH}`, `git apply --cached <${PATCH}`],
  [`echo 'loose ' >>b/one; git diff >${PATCH}`, `git apply --cached --whitespace=nowarn ${PATCH}`],
  [`edit a/deep/one; cd a; git diff --relative | tail -n+3 >../${PATCH}`, `cd a; git apply --cached ../${PATCH}`],
  [`printf -- '--- /dev/null\\n+++ b/g\\n@@ -0,0 +1 @@\\n+file\\n' >${PATCH}`, `git apply --cached ${PATCH}`],

  ["edit a/one", "git update-index --cacheinfo 100644 $(git rev-parse :top) a/one"],
  [":", "cd a; git update-index --add --cacheinfo 100755,$(git rev-parse :top),x/y,z"],
  [":", "git update-index --add --cacheinfo 100644,$(git rev-parse :top),a"],
  [":", "git update-index --add --replace --cacheinfo 100644,$(git rev-parse :top),a"],
  ["edit a/one x/new; rm b/one", `printf 'a/one\\nb/one\\n"x/n\\\\145w"\\n' | git update-index --add --remove --stdin`],
  ["edit a/one a/new", "cd a; printf 'one\\0new\\0' | git update-index -z --add --stdin"],
  ["edit a/one a/new", "git update-index a/one a/new"],
  ["edit a/one", "git update-index --verbose --chmod=+x a/one --force-remove -- b/one"],
  [":", "git update-index --add a"],
  ["git merge clash; echo mended >a/one", "git update-index a/one"],

  ["edit a/one x/new; git add -A; git rm -qr c", "git write-tree"],
  ["edit a/one; git add a; git reset a", "git write-tree"],
  ["edit e/new; git add -N e", "git write-tree"],
  ["git ls-files -s >.git/list; rm .git/index; git update-index --index-info <.git/list", "git write-tree"],
];

/** As above, with the start of the reason. */
const HANDED_OFF = [
  [
    "edit a/one; git config interactive.diffFilter cat",
    `${answers("y")} git -c color.ui=always add -p`,
    "the program of",
  ],
  ["edit a/one", `${answers("y")} git stash -p --no-keep-index`, "the option '--no-keep-index'"],
  ["echo '* text' >.gitattributes; save text; edit a/one", `${answers("y")} git stash -p`, "Git may find changes"],
  [`${MAIL}; edit g/one; git add g`, `git am ${PATCH}; git am --abort`, "Git refuses to apply mail"],
  [`${MAIL}; hook pre-applypatch '${LOOK}'`, `git am ${PATCH}`, "there is a pre-applypatch hook"],
  [`${MAIL} --attach=boundary`, `git am ${PATCH}`, "the mail is not as"],
  [
    `${MAIL}; sed -i 's/^Date.*/&\\nContent-Transfer-Encoding: quoted-printable/' ${PATCH}`,
    `git am ${PATCH}`,
    "the mail is not as",
  ],
  [`edit a/one; git diff >${PATCH}`, `git apply -R ${PATCH}`, "not a command that the daemon answers"],
  [`echo 'loose ' >>b/one; git diff >${PATCH}`, `git apply --cached ${PATCH}`, "Git may have something to say"],
  [`echo >>b/one; git diff >${PATCH}`, `git apply --cached ${PATCH}`, "Git may have something to say"],
  [`edit a/one; git diff | head -n -1 >${PATCH}`, `git apply --cached <${PATCH}`, "the patch is not of a regular form"],
  [
    `edit a/one; git diff | sed 4s/one/two/ >${PATCH}`,
    `git apply --cached <${PATCH}`,
    "the patch is not of a regular form",
  ],
  [`printf 'x\\0y\\n' >>a/one; git diff -a >${PATCH}`, `git apply --cached <${PATCH}`, "the patch has a NUL"],
  [":", "git update-index --add --cacheinfo 40000,$(git rev-parse HEAD:a),x", "Git explains"],
  ["git merge clash", "git write-tree", "the index does not know its tree"],
];

describe.skipIf(!CAN_WRITE)(
  "a command that stages hunks or single entries prints and leaves what Git alone does",
  () => {
    let pair;
    beforeAll(async () => void (pair = await new Pair({ disposeWithTest: false }).start()));
    afterAll(() => pair.sandbox.dispose());
    const waysOf = (setUp, line) => {
      pair.startOver(setUp);
      const { ours, theirs, ways } = pair.play(line);
      expect(ours).toBe(theirs);
      return ways.filter((way) => !way.includes("not a command") || !line.includes("rev-parse"));
    };

    test.each(WRITTEN)("on a private index: %s | %s", (setUp, line) => {
      expect(waysOf(setUp, line)[0]).toBe(TRACE.WRITTEN);
    });

    test.each(HANDED_OFF)("handed off: %s | %s", (setUp, line, reason) => {
      expect(waysOf(setUp, line)[0]).toContain(TRACE.HAND_OFF + reason);
    });

    test("write-tree is answered from memory once the index knows its tree", () => {
      expect(waysOf("edit a/one; git add a", "git write-tree; git write-tree")).toEqual([TRACE.WRITTEN, TRACE.MEMORY]);
    });

    test("an interrupt at a question keeps what has been staged", () => {
      const asking = "exec setsid env --default-signal=INT sh -c 'echo $$ >.git/group; exec git add -p'";
      const line = conversation(`echo y; ${afterQuestions(2)}; kill -INT -- -$(cat .git/group)`, `(${asking})`);
      expect(waysOf("edit a/one b/one", line)[0]).toBe(TRACE.WRITTEN);
      expect(pair.ours.git("diff", "--cached", "--name-only")).toBe("a/one\n");
    });

    test("and Git never changed a folded directory", () => {
      expect(pair.ours.info().work.foldIncidents).toBe(0);
    });
  },
);
