// Types the guide's commands into a shell, page after page, as a reader would.
import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { ScalarSandbox } from "../client/scalar/scalar-sandbox.ts";
import { hasTrait } from "../support/git-traits.ts";
import { Repository } from "../support/sandbox.ts";
import { blocksOf, linksOf, PAGES } from "./pages.ts";

const isGuide = (page) => page.startsWith("docs/guide/");

/** In the order of the README's last links, its table. */
const GUIDE = linksOf("README.md")
  .filter(({ file, anchor }) => isGuide(file) && !anchor)
  .map(({ file }) => file);

/** A `console` block has commands with their output. An `sh` block has only commands, which must print nothing. */
function commandsOf(page) {
  return blocksOf(page).flatMap(({ language, text }) => {
    if (language === "sh") return [{ command: text, output: "" }];
    expect(language, page).toBe("console");
    return text
      .split(/^\$ /m)
      .slice(1)
      .map((part) => /^(?<command>.*?)\n(?<output>.*)$/s.exec(part).groups);
  });
}

/** `...` stands for anything, also on a line of its own for no line at all. */
function patternOf(output) {
  const parts = output.split(/^\.\.\.\n|\.\.\./m).map((part) => part.replace(/[^\w\s]/g, "\\$&"));
  return new RegExp(`^${parts.join("[^]*")}$`);
}

/** The guide's `~/project`, of the size at which the defaults turn tgit on. It also stands behind the guide's URL. */
function layOut(sandbox) {
  const project = sandbox.repository(
    { README: "Read me.\n", "src/parser.c": "int parse();\n" },
    { name: "home/project" },
  );
  for (let at = 0; at < 10_000; at++) project.write(`lib/${at % 20}/${at}.c`, "");
  // Files as old as a real repository's, which Git need not compare by content.
  project.sh("find README src lib -type f -exec touch -t 202001010000 {} +");
  project.commit();
  project.git("config", "uploadpack.allowFilter", "true");
  project.git("config", "--global", `url.file://${project.path}.insteadOf`, "https://example.com/big.git");
  sandbox.env.GIT_ALLOW_PROTOCOL = "file";
}

test("the README's table has the whole guide", () => {
  expect(GUIDE.toSorted()).toEqual(PAGES.filter(isGuide).toSorted());
});

test.runIf(process.platform === "linux")("the guide's commands succeed, and print what it shows", async (context) => {
  const sandbox = new ScalarSandbox();
  if (!hasTrait(sandbox.open("."), "writesOnPrivateIndex")) context.skip();
  layOut(sandbox);
  const saved = path.join(sandbox.root, "environment");
  let env = { PWD: sandbox.home };

  for (const page of GUIDE) {
    for (const { command, output } of commandsOf(page)) {
      // A reader is slower than the daemon.
      if (/TGIT_TRACE=|^tgit disable/.test(command)) {
        const here = new Repository(sandbox, env.PWD);
        await here.untilWarm();
        here.untilCaughtUp();
      }
      const script = `set -eo pipefail; exec 2>&1\n${command}\nenv -0 >"$0"`;
      const { status, stdout } = sandbox.run("bash", ["-c", script, saved], { cwd: env.PWD, env });
      expect({ status, stdout }, `${page}: ${command}`).toEqual({
        status: 0,
        stdout: expect.stringMatching(patternOf(output)),
      });
      const entries = fs.readFileSync(saved, "utf8").split("\0").slice(0, -1);
      env = Object.fromEntries(entries.map((entry) => entry.split(/=(.*)/s, 2)));
    }
  }
  expect(sandbox.faultLogs()).toBe("");
  expect(sandbox.daemonPids()).toEqual([]);
});
