import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { CAN_WRITE, Pair } from "./pair.ts";

/** 5,400 more entries: 600 sibling directories in `wide`, and 60 directories of 80 files in `many`. */
const LARGER = String.raw`
  git config tgit.writes auto; mkdir -p wide/{1..600} many/{1..60}; touch wide/{1..600}/f many/{1..60}/{1..80}; save larger
  git switch -qc scattered; edit many/*/1; save scattered; git switch -q main
`;

/** A racy entry would open its directory. */
const SETTLE = "find * -type f -mmin -60 -exec touch -d yesterday {} +; git update-index -q --refresh";

describe.skipIf(!CAN_WRITE)("a write goes the way that costs less", () => {
  let pair;
  beforeAll(async () => {
    pair = new Pair({ disposeWithTest: false });
    pair.prepare(LARGER + SETTLE);
    await pair.start();
  });
  afterAll(() => pair.sandbox.dispose());

  test.each([
    ["edit many/1/1", "git commit -qam few", true],
    ["edit wide/1/f", "git add wide/1/f", true],
    ["edit wide/1/f", "git commit -qam wide", false],
    ["edit many/1/1", "git commit -qm path many/1/1", true],
    ["edit many/1/1 many/2/1; git add many/2", "git commit -qm path many/1/1", false],
    ["edit many/1/1", "git commit -qim included many/1/1", true],
    ["for file in many/{1..20}/*; do echo 1 >>$file; done; git add -u", "git commit -qm staged", false],
    [":", "git switch -q scattered", false],
    ["git config tgit.writes always", "git switch -q main", true],
  ])("%s | %s", (setUp, line, isPrivate) => {
    pair.prepare(`${setUp}; ${SETTLE}`);
    const { ours, theirs, ways } = pair.play(line);
    expect(ours).toBe(theirs);
    expect(ways[0]).toContain(isPrivate ? TRACE.WRITTEN : "Git is quicker alone");
  });
});
