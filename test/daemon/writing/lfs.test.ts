import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { CAN_WRITE, Pair } from "./pair.ts";

const HAS_LFS = spawnSync("git-lfs", ["version"]).status === 0;

/**
 * Only the hooks of Git LFS make a lockable file read-only. That changes its ctime, and whether plain Git then goes on with
 * a rebase depends on whether the second has changed.
 */
const LARGE_FILES = `
  git config core.trustCtime false; git lfs install --local; git lfs track --lockable '*.bin'; edit a/large.bin; save large
  git switch -qc larger; edit a/large.bin b/other.bin; save larger; git switch -q main`;

const LINES = [
  "echo new >c/new.bin; git add c/new.bin",
  "git commit -m new",
  "chmod u+w c/new.bin; echo again >>c/new.bin; git commit -am again",
  "git switch larger",
  "chmod u+w a/large.bin; echo edit >>a/large.bin; git stash",
  "git rebase main",
  "git stash pop",
];

test.skipIf(!CAN_WRITE || !HAS_LFS)("the filter and the hooks of Git LFS work as under plain Git", async () => {
  const pair = new Pair();
  pair.prepare(LARGE_FILES);
  await pair.start();
  for (const line of LINES) {
    const { ours, theirs, ways } = pair.play(line);
    expect(ours, line).toBe(theirs);
    expect(ways[0], line).toBe(TRACE.WRITTEN);
  }
  expect(pair.ours.git("cat-file", "blob", "HEAD:c/new.bin")).toMatch(/^version .*\noid sha256:/);
  expect(pair.ours.sh("cat c/new.bin")).toBe("new\nagain\n");
});
