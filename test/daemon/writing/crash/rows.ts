import { afterAll, beforeAll, expect, test } from "vitest";
import { TRACE } from "../../../../protocol/wire/trace.ts";
import { Pair } from "../pair.ts";

/**
 * Makes a test of each row: a name, the set-up by plain Git, and a line that must print and leave what it does under Git
 * alone. `shows` is in that outcome, and proves that the scene is as meant. `handOff` starts the reason for one.
 */
export function sameAsGit(rows) {
  let pair;
  beforeAll(async () => void (pair = await new Pair({ disposeWithTest: false }).start()));
  afterAll(() => pair.sandbox.dispose());
  test.each(rows)("%s", (_, setUp, line, { shows = "", handOff } = {}) => {
    pair.prepare("[ ! -L .git/hooks ] || rm .git/hooks; mkdir -p .git/hooks; rm -f .git/config.worktree");
    pair.startOver(setUp);
    const { ours, theirs, ways } = pair.play(line);
    expect(theirs).toMatch(shows);
    expect(ours).toBe(theirs);
    expect(ways[0]).toMatch(handOff ? `handed to Git: ${handOff}` : TRACE.WRITTEN);
    expect(pair.sandbox.faultLogs()).toBe("");
  });
}
