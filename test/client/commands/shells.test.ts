import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { stripVTControlCharacters } from "node:util";
import { expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../../protocol/installation.ts";
import { Sandbox } from "../../support/sandbox.ts";

/** A branch's name cannot hold a space, so the ones that would make the file `x` do without. */
const HOSTILE = [
  "$(touch${IFS}x)",
  "`touch${IFS}x`",
  "$(true>x)",
  "(true>x)",
  "%F{red}",
  "%s%)!!",
  "';true>x;'\"$HOME",
];

/** util-linux's `script` gives the shell a terminal. */
const has = (shell) =>
  process.platform === "linux" && [shell, "script"].every((p) => !spawnSync(p, ["--version"]).error);

/** The line that the manual tells a user to add. */
function setUpLine(shell) {
  const manual = fs.readFileSync(`${PACKAGE_ROOT}/docs/reference/prompt.md`, "utf8");
  return new RegExp(`^\\| ${shell} \\|.*\`(.*)\` \\|$`, "m").exec(manual)[1].replace("\\|", "|");
}

const STARTUP_FILES = { bash: ".bashrc", zsh: ".zshrc", fish: ".config/fish/config.fish" };

/** Types `lines` into an interactive shell in an enabled repository, and returns what its terminal shows. */
function typeInto(shell, startup, lines) {
  const sandbox = new Sandbox();
  const repository = sandbox.repository({ a: "1\n" }).enable();
  // The second keeps fish from indexing the machine's manual pages in the background.
  for (const directory of [".config/fish", ".local/share/fish/generated_completions"]) {
    fs.mkdirSync(`${sandbox.home}/${directory}`, { recursive: true });
  }
  fs.writeFileSync(`${sandbox.home}/${STARTUP_FILES[shell]}`, `${startup}\n`);
  // Names come from files, so that what the terminal echoes cannot pass for the prompt.
  HOSTILE.forEach((name, at) => fs.writeFileSync(`${sandbox.root}/name${at}`, name));
  const command = `stty cols 200 rows 50; exec ${shell} ${shell === "zsh" ? "--no-globalrcs " : ""}-i`;
  const options = { input: [...lines, "exit", ""].join("\n"), env: { TERM: "xterm", SHELL: "/bin/sh" } };
  const { stdout } = repository.run("script", ["--quiet", "--command", command, "/dev/null"], options);
  return { screen: stripVTControlCharacters(stdout), ranAName: fs.existsSync(repository.file("x")) };
}

const VISIT_EACH = HOSTILE.map((_, at) => `xargs -0 git checkout -qb <../name${at}`);

test.for([
  ["bash", ""],
  ["bash", "set -o posix -o nounset"],
  ["zsh", ""],
  ["zsh", "setopt prompt_subst prompt_bang no_unset ksh_arrays"],
  ["fish", ""],
])("%s shows hostile branch names as text, after %j", ([shell, options], { skip }) => {
  skip(!has(shell), `${shell} or script is missing`);
  const { screen, ranAName } = typeInto(shell, `${options}\n${setUpLine(shell)}`, VISIT_EACH);
  for (const name of HOSTILE) expect(screen).toContain(`(${name})`);
  expect(ranAName).toBe(false);
});

test.runIf(has("bash"))("the same names do run in a prompt that the manual warns of", () => {
  expect(typeInto("bash", `PROMPT_COMMAND='PS1="$(tgit prompt)"'`, VISIT_EACH.slice(0, 1)).ranAName).toBe(true);
});

test.runIf(has("zsh"))("--escape zsh keeps names as text where zsh expands the output", () => {
  const startup = `setopt prompt_subst; PROMPT='$(tgit prompt --escape zsh --format "%B<{head}>%b")'`;
  const { screen, ranAName } = typeInto("zsh", startup, VISIT_EACH);
  for (const name of HOSTILE) expect(screen).toContain(`<${name}>`);
  expect(screen).not.toContain("%B");
  expect(ranAName).toBe(false);
});

test.for([
  ["bash", `PS1='<$?> '; PROMPT_COMMAND='true;'`, "(main) <1> "],
  ["bash", `PS1='<$? \${tgit_prompt}> '`, "<1 main> "],
  ["zsh", `PROMPT='<%?> '`, "(main) <1> "],
  ["zsh", `PROMPT='<%? %9v> '`, "<1 main> "],
  ["fish", "function fish_prompt; printf '<%s%s> ' $status (fish_vcs_prompt); end", "<1 (main)> "],
])("%s keeps the user's %j, follows the work tree, and may be set up twice", ([shell, own, shown], { skip }) => {
  skip(!has(shell), `${shell} or script is missing`);
  const startup = [own, setUpLine(shell), setUpLine(shell)].join("\n");
  const format = `${shell === "fish" ? "set TGIT_PROMPT_FORMAT " : "TGIT_PROMPT_FORMAT="}'{untracked} new'`;
  const { screen } = typeInto(shell, startup, ["false", "touch b", format, "cd ..", "sh -c 'exit 7'"]);
  for (const text of [shown, "main ?1", "1 new"]) expect(screen).toContain(text);
  expect(screen).not.toMatch(/main\) \(?main|\(main\) <\d main/);
  expect(screen).toMatch(/(?<!\) )<7 ?> /);
});

test("starship's module runs the prompt, with its output left to starship's escaping", () => {
  const repository = new Sandbox().repository({ a: "1\n" });
  const module = repository.tgit("prompt", "--init", "starship");
  expect(module).toContain("\nunsafe_no_escape = false\n");
  const setting = (key) => JSON.parse(new RegExp(`^${key} = (.*)$`, "m").exec(module)[1]);
  expect(repository.run(setting("shell")[0], [], { input: setting("command") }).stdout).toBe("main\n");
});
