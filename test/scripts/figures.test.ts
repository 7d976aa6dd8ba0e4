import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";
import { BENCHMARK_PAGE, splitPage } from "../../scripts/bench/markdown.ts";

const NUMBER = String.raw`\d+(?:,\d{3})*(?:\.\d+)?`;

/** What a number measures, by the words after it. Versions and settings have none of these. */
const KINDS = {
  ms: "ms",
  s: "s|seconds",
  MB: "MB",
  ratio: String.raw`×|times|of (?:the|that|its|Git's)[\w' ]* time`,
  files: "files",
  lines: "lines",
};

/** Such as "2.5 ratio". Both ends of "3 to 6 times" and of "2 of 52 lines" count. */
function figuresIn(text) {
  const prose = text
    .replace(/^```[^]*?^```/gm, "")
    .replace(/\*\*/g, "")
    .replace(/\s+/g, " ");
  return Object.entries(KINDS).flatMap(([kind, words]) => {
    const pattern = new RegExp(String.raw`(?<![\w.,])(${NUMBER})(?: (?:to|of) (${NUMBER}))? ?(?:${words})(?!\w)`, "g");
    return [...prose.matchAll(pattern)].flatMap(([, ...ends]) => ends.filter(Boolean).map((end) => `${end} ${kind}`));
  });
}

test("figures are told from versions", () => {
  const text = "Git 2.56 takes 1,200 ms on 78,653 files, 3 to 6.5 times as long, or 0.48 of the peer's\ntime.";
  expect(figuresIn(text)).toEqual(["1,200 ms", "3 ratio", "6.5 ratio", "0.48 ratio", "78,653 files"]);
});

test("every figure in the README is in the benchmark's tables", () => {
  const [, tables] = splitPage(fs.readFileSync(BENCHMARK_PAGE, "utf8"));
  // The ends of a spread, in "5× (4 to 6)", are ratios too.
  const measured = figuresIn(tables.replace(/× \(([^)]*)\)/g, "× $1×"));
  const claimed = figuresIn(fs.readFileSync(path.join(PACKAGE_ROOT, "README.md"), "utf8"));
  expect(claimed.length).toBeGreaterThan(0);
  expect(claimed.filter((figure) => !measured.includes(figure))).toEqual([]);
});
