import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { hasTrait } from "../../support/git-traits.ts";
import { CAN_WRITE, Pair } from "./pair.ts";

const CONE = "a b e/deep new";
const NO_HINT = "git config advice.sparseIndexExpanded false";
const STATE = "git ls-files --sparse -t; cat .git/info/sparse-checkout; grep -ac sdir .git/index";

/** The set-up by plain Git, and the command line. */
const WRITTEN = [
  ["edit a/one b/new new/dir/file; rm b/one", "git add -Av"],
  ["edit a/one e/new", "git add ."],
  ["edit a/one", "git add -u"],
  ["edit a/new", "git add -N a/new"],
  ["edit a/one", "git add --refresh a"],
  [":", "git add --chmod=+x a"],
  ["edit a/one", "git add --renormalize a/one"],
  [":", "git rm -r a/deep top"],
  [NO_HINT, "git mv a/two top e/deep/"],
  [NO_HINT, "git mv a/deep b"],
  [NO_HINT, "cd a; git rm deep/one; cd .."],
  ["edit a/one b/one", "git restore ."],
  ["edit a/one b/new; git add -A", "git restore --staged ."],
  ["edit a/one b/new; git add -A", "git reset a"],
  [":", "git checkout side -- b"],
  ["edit a/one b/one", "printf 'y\\nn\\n' | git add -p"],
  ["edit a/one b/one", "printf 'y\\nn\\n' | git restore -p"],
  ["edit a/one b/one; git add -u", "printf 'y\\nn\\n' | git reset -p"],
  ["edit a/one b/one; git add a", "printf 'y\\ny\\n' | git checkout -p HEAD"],
  ["edit a/one; git diff >.git/patch", "git apply --cached .git/patch"],
  ["git diff main~ clash >.git/patch", "git apply --3way .git/patch"],
  [`${NO_HINT}; git format-patch --stdout main..side~2 >.git/patch; edit a/one`, "git am .git/patch"],
  ["edit a/one e/new; rm b/one", "git update-index --add --remove a/one b/one e/new"],
  ["touch -d yesterday a/one", "git update-index --refresh"],
  ["edit a/one; git add a; edit a/one", "git update-index --again"],
];

const HANDED_OFF = [
  [":", "git add c/one"],
  [":", "git add c"],
  ["edit a/one c/new", "git add -A"],
  ["edit c/one", "git add -u"],
  ["edit a/one", "git add --sparse a"],
  ["edit c", "git add -A"],
  [":", "git rm -r c"],
  [":", "git rm '*one'"],
  [":", "git mv a/one c/moved"],
  [":", "git restore c/one"],
  [":", "git restore -s side -SW ."],
  [":", "yes | git checkout -p side"],
  ["git diff main ahead >.git/patch", "git apply --cached .git/patch"],
  ["git format-patch --stdout main..side >.git/patch", "git am .git/patch"],
  [":", "git update-index --force-remove c/one"],
  ["edit a/new", "git clean -f"],
  ["edit a/one", "git commit -am two"],
];

/** Git expands a sparse index for these, and says so or leaves it so. */
const HINTED = [
  [":", "git mv a/deep b"],
  [":", "cd a; git rm deep/one; cd .."],
  ["edit a/one; git add a", "git reset -- :/a/one"],
  ["git format-patch --stdout main..side~2 >.git/patch", "git am .git/patch"],
  [`${NO_HINT}; git merge clash; echo mended >a/one; git add a`, "git checkout -m a/one"],
];

describe.skipIf(!CAN_WRITE).each(["--no-sparse-index", "--sparse-index"])("in a sparse checkout with %s", (kind) => {
  let pair;
  beforeAll(async () => void (pair = await new Pair({ disposeWithTest: false }).start()));
  afterAll(() => pair.sandbox.dispose());
  const wayOf = (setUp, line, { skip }) => {
    if (kind === "--sparse-index" && hasTrait(pair.sandbox, "crashesOnSparseIndex")) skip("this Git can damage one");
    pair.prepare("rm -f .git/config.worktree");
    pair.startOver(`git sparse-checkout set --cone ${kind} ${CONE}; ${setUp}`);
    const { ours, theirs, ways } = pair.play(`${line}; echo $?; ${STATE}`);
    expect(ours).toBe(theirs);
    return ways[0];
  };

  test.for(WRITTEN)("a command in the cone runs on a partial index: %s | %s", ([setUp, line], context) => {
    expect(wayOf(setUp, line, context)).toBe(TRACE.WRITTEN);
  });

  test.for(HINTED)("an expansion that shows is Git's: %s | %s", ([setUp, line], context) => {
    expect(wayOf(setUp, line, context) === TRACE.WRITTEN).toBe(kind === "--no-sparse-index");
  });

  test.for(HANDED_OFF)("any other is Git's: %s | %s", ([setUp, line], context) => {
    expect(wayOf(setUp, line, context)).not.toBe(TRACE.WRITTEN);
  });
});
