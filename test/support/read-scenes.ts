import { expect } from "vitest";
import { TRACE } from "../../protocol/wire/trace.ts";
import { served, TEXT, words } from "./status-scenes.ts";

const FILES = {
  ".gitignore": "*.o\nout/\n",
  top: TEXT,
  "d/f": TEXT,
  "d/same": "same\n",
  "d/deep/g": "g\n",
  "e/staged": "staged\n",
  "quiet/h": "h\n",
  "quiet/er/i": "i\n",
};

/** No entry is racy, so `git update-index --refresh` has nothing to write. */
export const SETTLE = "git ls-files -z | xargs -0 touch -ch -t 202001010000 && git update-index -q --refresh";

/** `e/staged` is staged, `d/f` modified and `x.o` ignored, and a daemon runs. */
export function workInProgress(files = {}, options = {}) {
  const repo = served({ ...FILES, ...files }, options);
  repo.sh(`echo more >>e/staged && git add e/staged && ${SETTLE} && echo seven >>d/f && touch x.o`);
  return repo;
}

function expectWay(way, repo, line, options) {
  const result = repo.askCaughtUp(() => repo.expectSameAsGit(Array.isArray(line) ? line : words(line), options));
  expect(result.trace, `tgit ${line}`).toContain(`tgit: ${way}`);
  return result;
}

/** Each expects a scanning Git's result, by that way. A line is a list of arguments, or words between spaces. */
export const expectFromMemory = expectWay.bind(null, TRACE.MEMORY);
export const expectNarrowed = expectWay.bind(null, TRACE.NARROWED);
export const expectHandedOff = expectWay.bind(null, TRACE.HAND_OFF);
