import fs from "node:fs";
import { expect, test } from "vitest";
import { entryPieces } from "../../../daemon/git/index/entry-bytes.ts";
import { parseIndex, parseNextIndex } from "../../../daemon/git/index/index-parser.ts";
import { Sandbox } from "../../support/sandbox.ts";

const EMPTY = "100644 e69de29bb2d1d6434b8b29ae775ad8c2e48c5391";
const put = (...lines) =>
  `printf '${lines.map((line) => `${EMPTY} ${line}\\n`).join("")}' | git update-index --index-info`;

const STEPS = [
  "git update-index --force-write-index",
  "git update-index --chmod=+x d3/f17",
  put("0\\ta-first", "0\\td3/f170x", "0\\tz-last"),
  "git rm -q --cached a-first d1/f1 z-last",
  put("1\\td5/both", "2\\td5/both", "3\\td5/both"),
  put("0\\td5/both"),
  "git update-index --skip-worktree d2/f2 d2/f3; git update-index --assume-unchanged d4/f4",
  "git rm -qr --cached d6",
  put(`0\\td7/${"long".repeat(1100)}`),
  "git -c index.threads=3 update-index --force-write-index",
];

test("each later version of a compressed index reads as it does alone, and shares the entries that stayed", () => {
  const repo = new Sandbox().repository();
  repo.sh(`for d in 1 2 3 4 5 6 7; do mkdir d$d; (cd d$d; seq -f f%g 400 | xargs touch); done
    git add -A; git update-index --index-version 4`);
  const file = () => fs.readFileSync(repo.file(".git/index"));
  const contentOf = (index) => [Buffer.concat(entryPieces(index, 0, index.count)).toString("hex"), index.extensions];
  let { compressed } = parseNextIndex(file(), 20, 0, undefined);
  const { buffer } = compressed.index.data;
  for (const step of [...STEPS, "touch new; git add -N new", "git rm -qrf --cached ."]) {
    const [before, was] = [compressed.index, contentOf(compressed.index)];
    repo.sh(step);
    ({ compressed } = parseNextIndex(file(), 20, 0, compressed));
    expect(contentOf(compressed.index), step).toEqual(contentOf(parseIndex(file(), 20, 0)));
    expect(contentOf(before), step).toEqual(was);
    expect(compressed.index.data.buffer === buffer, step).toBe(STEPS.includes(step));
  }
});
