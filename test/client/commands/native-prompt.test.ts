import fs from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { COMPLETION_SCRIPTS, PROMPT_SCRIPTS } from "../../../client/process/shell-scripts.ts";
import { fromText } from "../../../protocol/bytes.ts";
import { PACKAGE_ROOT, TGIT_COMMAND } from "../../../protocol/installation.ts";
import { findOperation } from "../../../protocol/prompt/find-operation.ts";
import { NO_COUNTS, renderPrompt } from "../../../protocol/prompt/render-prompt.ts";
import { HAS_COMPILER, useClients } from "../../support/installations.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { busyRepository } from "../../support/tool-scenes.ts";

const [sanitized] = useClients("sanitized");
const IS_NATIVE = HAS_COMPILER && process.platform !== "win32";

/** Node refuses to start with this, and says so by its exit code. */
const NO_NODE = { NODE_OPTIONS: "--no-such-option" };
const LEFT_TO_NODE = "left to Node";

function withoutNode(repository, args, { command = sanitized.command, env, cwd } = {}) {
  const { status, stdout, stderr } = repository.run(command, args, { cwd, env: { ...env, ...NO_NODE } });
  return status === 9 ? LEFT_TO_NODE : stdout + stderr;
}

test.runIf(IS_NATIVE)("with no daemon the launcher prints the Node client's line, from two runs of Git", () => {
  const repository = busyRepository(new Sandbox());
  repository.sh("git mv edited '? renamed'");
  for (const args of [["prompt"], ["-C", "fresh", "-c", "status.showUntrackedFiles=no", "prompt", "--json"]]) {
    const { stdout } = repository.run("node", [`${PACKAGE_ROOT}/dist/cli.cjs`, ...args]);
    expect(withoutNode(repository, args)).toBe(stdout);
  }
  const trace = `${repository.sandbox.root}/trace`;
  withoutNode(repository, ["prompt"], { env: { GIT_TRACE: trace } });
  expect(fs.readFileSync(trace, "utf8").match(/(?<=built-in: git )\S+/g)).toEqual(["rev-parse", "status"]);
  expect(withoutNode(repository, ["prompt"], { cwd: ".git" })).toBe("");
  const env = { GIT_DIR: `${repository.path}/.git`, GIT_WORK_TREE: repository.path };
  expect(withoutNode(repository, ["prompt", "--format", "{head}"], { env })).toBe("main\n");
});

test.runIf(IS_NATIVE)("it finds each operation as the Node client does", () => {
  const repository = new Sandbox().repository({ a: "0\n" });
  repository.sh(`git branch other; for b in other main; do
    git checkout -q $b; for n in 1 2; do echo $b$n >a; git commit -qam $b$n; done; done; git tag start`);
  for (const [script, ending] of [
    ["git merge other", "merge --abort"],
    ["git rebase --merge other", "rebase --abort"],
    ["git rebase --apply other", "rebase --abort"],
    ["git format-patch -2 --stdout other | git am", "am --abort"],
    ["git cherry-pick other", "cherry-pick --abort"],
    ["git cherry-pick other~ other || git commit -qam resolved", "cherry-pick --quit"],
    ["git revert --no-edit HEAD~", "revert --abort"],
    ["git revert --no-edit HEAD~ HEAD || git commit -qam resolved", "revert --quit"],
    ["git bisect start", "bisect reset"],
  ]) {
    repository.run("sh", ["-c", script]);
    const { name, step, steps } = findOperation(`${repository.path}/.git`);
    const line = withoutNode(repository, ["prompt", "--format={head} {operation} {step} {steps}"]);
    expect(line, script).toBe(`main ${name} ${step} ${steps}\n`);
    repository.sh(`git ${ending}; git reset -q --hard start`);
  }
  repository.git("checkout", "-q", "--detach");
  expect(withoutNode(repository, ["prompt"])).toBe(`@${repository.git("rev-parse", "HEAD").slice(0, 7)}\n`);
});

test.runIf(IS_NATIVE)("it fills in any format as the Node client does, and leaves each mistake to it", () => {
  const repository = new Sandbox().repository();
  repository.sh("git symbolic-ref HEAD 'refs/heads/50%' && touch new");
  const pieces = [
    "{",
    "}",
    "}",
    "}",
    "{{",
    "}}",
    "?",
    "é",
    "{head}",
    "{oid}",
    "{hea}",
    "{head?",
    "{oid?",
    "{ahead?",
    "{untracked?",
  ];
  const formats = fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((each) => each.join(""));
  const nested = [32, 33].map((depth) => ["{head?".repeat(depth) + "x" + "}".repeat(depth)]);
  const property = fc.property(formats, (format) => {
    const args = ["--escape=zsh", "--format", format];
    let expected = LEFT_TO_NODE;
    try {
      expected = renderPrompt(
        args.map(fromText),
        { ...NO_COUNTS, branch: "50%", untracked: 1 },
        `${repository.path}/.git`,
      );
    } catch {
      // The Node client words the mistake.
    }
    expect(withoutNode(repository, ["prompt", ...args], { command: TGIT_COMMAND })).toBe(expected);
  });
  fc.assert(property, { numRuns: 150, examples: [...nested, ["{ahead?{head?a}b}c{untracked?{oid?d}{{e}}}"]] });
});

test.runIf(IS_NATIVE)("it prints a name only if that needs no escape", () => {
  const repository = new Sandbox().repository();
  const printable = ['a"b', "é", "枝", "😀", "\u00a0\u202f\u2065\u206a"].map(fromText);
  const controls = ["\u009b", "\u061c", "\u200f", "\u2028", "\u202e", "\u2066"].map(fromText);
  const malformed = ["\xff", "\x80", "\xc3", "\xc1\xa1", "\xed\xa0\x80", "\xf4\x90\x80\x80"];
  for (const branch of [...printable, ...controls, ...malformed]) {
    repository.write(".git/HEAD", `ref: refs/heads/${branch}\n`);
    const json = renderPrompt(["--json"], { ...NO_COUNTS, branch }, `${repository.path}/.git`);
    expect(withoutNode(repository, ["prompt", "--json"])).toBe(printable.includes(branch) ? json : LEFT_TO_NODE);
  }
});

test.runIf(IS_NATIVE)("the lines for a shell's start-up file start no Node", () => {
  const repository = new Sandbox().repository();
  const run = (...args) => withoutNode(repository, args, { command: TGIT_COMMAND });
  const shared = (file) => fs.readFileSync(`${PACKAGE_ROOT}/share/${file}`, "latin1");
  for (const [shell, file] of COMPLETION_SCRIPTS) expect(run("completion", shell)).toBe(shared(`completions/${file}`));
  for (const [shell, file] of PROMPT_SCRIPTS) {
    expect([run("prompt", "--init", shell), run("prompt", `--init=${shell}`)]).toEqual(
      Array(2).fill(shared(`prompt/${file}`)),
    );
  }
  expect([run("prompt", "--init"), run("prompt", "--init", "zsh", "x"), run("completion", "csh")]).toEqual(
    Array(3).fill(LEFT_TO_NODE),
  );
});
