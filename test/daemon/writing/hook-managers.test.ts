import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../../protocol/installation.ts";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { CAN_WRITE, Pair } from "./pair.ts";

const HAS_PRE_COMMIT = spawnSync("pre-commit", ["--version"]).status === 0;

/** A formatter that edits the files that it is given, and a check that refuses some. */
const TOOLS = String.raw`
  printf '%s\n' 'echo "format $*" >>.git/seen' 'sed -i s/ugly/pretty/ "$@"' >format.sh
  printf '%s\n' 'echo "check $*" >>.git/seen' '! grep forbidden "$@"' >check.sh
`;

const MANAGERS = [
  {
    name: "husky with lint-staged",
    files: {
      ".husky/pre-commit": "lint-staged",
      ".lintstagedrc.json": JSON.stringify({ "{one,two}": ["sh format.sh", "sh check.sh"] }),
    },
    install: "husky",
  },
  {
    name: "lefthook",
    files: {
      "lefthook.yml": JSON.stringify({
        // The summary has times in it.
        output: ["execution_out"],
        "pre-commit": {
          piped: true,
          jobs: [{ run: "sh format.sh {staged_files}", stage_fixed: true }, { run: "sh check.sh {staged_files}" }],
        },
      }),
    },
    install: "lefthook install",
  },
  {
    name: "pre-commit",
    isMissing: !HAS_PRE_COMMIT,
    // It stages nothing, and refuses a commit whose files a hook has edited.
    refusesEdits: true,
    files: {
      ".pre-commit-config.yaml": JSON.stringify({
        repos: [
          {
            repo: "local",
            hooks: ["format", "check"].map((id) => {
              return { id, name: id, entry: `sh ${id}.sh`, language: "system", require_serial: true };
            }),
          },
        ],
      }),
    },
    install: "pre-commit install",
  },
];

/** `a/one` is partly staged, with `word` in its staged part. `b/one` is staged, and `c/one` is only edited. */
const work = (word) => `sed -i '1s/$/ ${word}/' a/one; edit b/one; git add a b; edit a/one c/one`;

const CASES = ["git commit -m new", "git commit -am new", "git commit -m new a/one"].flatMap((line) => [
  { line, word: "plain", hooks: "pass" },
  { line, word: "ugly", hooks: "edit a file" },
  { line, word: "forbidden", hooks: "refuse" },
]);

/** pre-commit names its patch for the time and its process. */
const timeless = (text) => text.replace(/patch\d+-\d+/g, "patch");

for (const { name, files, install, isMissing, refusesEdits } of MANAGERS) {
  describe.skipIf(!CAN_WRITE || isMissing)(`under ${name}`, () => {
    let pair;
    beforeAll(async () => {
      pair = new Pair({ disposeWithTest: false });
      pair.sandbox.env.PATH += `${path.delimiter}${path.join(PACKAGE_ROOT, "node_modules/.bin")}`;
      for (const repository of [pair.ours, pair.theirs])
        for (const [file, content] of Object.entries(files)) repository.write(file, `${content}\n`);
      pair.prepare(`${TOOLS} save tools; git tag start`);
      for (const repository of [pair.ours, pair.theirs]) repository.sh(install);
      await pair.start();
    });
    afterAll(() => pair?.sandbox.dispose());

    test.for(CASES)("$line gives Git's result when the hooks $hooks", ({ line, word }) => {
      pair.prepare(`git reset -q --hard start; git stash clear; rm -f .git/seen; ${work(word)}`);
      const { ours, theirs, ways } = pair.play(line);
      expect(timeless(ours)).toBe(timeless(theirs));
      expect(ways[0]).toBe(TRACE.WRITTEN);

      expect(fs.readFileSync(pair.ours.file(".git/seen"), "utf8")).toMatch(/^format .*a\/one.*\ncheck .*a\/one/);
      const isRefused = word === "forbidden" || (word === "ugly" && refusesEdits);
      const committed = isRefused ? "" : ` ${word.replace("ugly", "pretty")}`;
      expect(pair.ours.git("show", "HEAD:a/one").split("\n")[0]).toBe(`a/one 1${committed}`);
      expect(pair.ours.sh("tail -n 2 a/one; tail -n 1 c/one"), "the unstaged edits").toBe("more\nmore\nmore\n");
    });
  });
}
