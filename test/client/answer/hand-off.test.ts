import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { OWN_COMMAND_NAMES } from "../../../client/process/own-command-names.ts";
import { GIT_BUILTINS } from "../../../client/process/git-builtins.ts";
import { VERSION } from "../../../protocol/installation.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { copyInstallation, HAS_COMPILER, useClients } from "../../support/installations.ts";

const HAS_SCRIPT = process.platform === "linux" && spawnSync("script", ["--version"]).status === 0;

for (const client of useClients("native", "node")) {
  /** Runs a script with Git as `$0`, and again with the client. Returns the result that both gave. */
  function expectSameScript(script, repository = new Sandbox().repository({ file: "" })) {
    const expected = repository.run("sh", ["-c", script, "git"]);
    expect(repository.run("sh", ["-c", script, client.command])).toEqual(expected);
    return expected;
  }

  describe.skipIf(client.missing)(`a hand-off by the ${client.name} client`, () => {
    test("keeps arguments, variables and a directory that are not UTF-8", () => {
      const { stdout } = expectSameScript(`
        odd=$(printf 'a\\377'); mkdir -p "$odd"; cd "$odd"
        "$0" rev-parse --sq-quote "$odd" '' ' * ' '$(x)' "'"
        "$0" rev-parse --show-prefix
        GIT_AUTHOR_NAME=$odd GIT_AUTHOR_DATE='1000000000 +0000' "$0" var GIT_AUTHOR_IDENT`);
      expect(stdout.match(/a\xff/g)).toHaveLength(3);
    });

    test("appends its trace to a file that TGIT_TRACE names, and goes on if it cannot", () => {
      const { stdout } = expectSameScript(`
        for file in "$HOME/trace" "$HOME/trace" "$HOME/missing/trace"; do TGIT_TRACE=$file "$0" rev-parse --git-dir; done
        [ "$0" = git ] && echo 2 || grep -c '^tgit: handed to Git: ' "$HOME/trace"`);
      expect(stdout).toBe(".git\n.git\n.git\n2\n");
    });

    test("keeps exit codes and messages", () => {
      const { stdout } = expectSameScript(`
        "$0" -c 'alias.x=!exit 42' x; echo $?
        "$0" no-such-command; echo $?
        "$0" -C missing status; echo $?
        "$0" -C 2>/dev/null; echo $?
        "$0" >/dev/null; echo $?`);
      expect(stdout).toBe("42\n1\n128\n129\n1\n");
    });

    test.skipIf(process.platform !== "linux")("keeps stdin and further descriptors", () => {
      const { stdout } = expectSameScript(`
        echo one | "$0" hash-object --stdin
        echo two | "$0" -c 'alias.x=!cat <&3; echo three >&7' x 3<&0 7>&1`);
      expect(stdout).toMatch(/^[0-9a-f]{40}\ntwo\nthree\n$/);
    });

    test.skipIf(!HAS_SCRIPT)("keeps the terminal", () => {
      const { stdout } = expectSameScript('TERM=xterm script -qec "$0 --no-pager branch" /dev/null');
      expect(stdout).toContain("\x1b[32mmain");
    });

    test.for(["SIGTERM", "SIGINT", "SIGKILL"])("lets %s end Git", async (signal) => {
      const repository = new Sandbox().repository({ file: "" });
      const running = repository.sandbox.start(client.command, ["cat-file", "--batch-check"], { cwd: repository.path });
      running.child.stdin.write("HEAD\n");
      await once(running.child.stdout, "data");
      running.child.kill(signal);
      expect(await running).toMatchObject({ status: null, signal });
    });

    test("finds the real Git when installed under its name, and gives Git's version there", () => {
      const sandbox = new Sandbox();
      fs.mkdirSync(`${sandbox.root}/bin`);
      fs.symlinkSync(client.command, `${sandbox.root}/bin/git`);
      const env = { PATH: `${sandbox.root}/bin:${sandbox.env.PATH}`, TGIT_TRACE: "1" };
      const version = sandbox.run("git", ["--version"]).stdout;
      const stderr = "tgit: handed to Git: not a command that the daemon answers\n";
      expect(sandbox.run("git", ["--version"], { env })).toMatchObject({ stdout: version, stderr });
      expect(sandbox.run(client.command, ["--version"]).stdout).toBe(`tgit version ${VERSION}\n${version}`);

      fs.symlinkSync(process.execPath, `${sandbox.root}/bin/node`);
      const alone = sandbox.run("git", ["log"], { env: { PATH: `${sandbox.root}/bin` } });
      expect(alone).toMatchObject({ status: 127, stderr: expect.stringContaining("cannot find git") });
    });

    test("asks the daemon first about a command that uses the index, also by an alias", () => {
      const repository = new Sandbox().repository({ file: "" }).enable();
      repository.git("config", "alias.b", "blame");
      for (const name of ["blame", "b"]) {
        const { stderr } = repository.run(client.command, [name, "file"], { env: { TGIT_TRACE: "1" } });
        expect(stderr).toContain("Git runs 'blame' itself");
      }
    });

    test("starts no daemon where the repository is not enabled", () => {
      const repository = new Sandbox().repository({ file: "" });
      const { stderr } = repository.run(client.command, ["status"], { env: { TGIT_TRACE: "1" } });
      expect(stderr).toBe("tgit: handed to Git: the repository is not enabled\n");
      expect(fs.existsSync(repository.sandbox.runtime)).toBe(false);
    });
  });
}

test("without koffi, the Node client stands in for Git as its parent", async () => {
  const sandbox = new Sandbox();
  const command = copyInstallation(path.join(sandbox.root, "copy"));
  fs.rmSync(path.join(sandbox.root, "copy/node_modules"));
  const repository = sandbox.repository({ file: "" });
  expect(repository.run(command, ["-c", "alias.x=!exit 42", "x"]).status).toBe(42);
  const running = sandbox.start(command, ["cat-file", "--batch-check"], { cwd: repository.path });
  running.child.stdin.write("HEAD\n");
  await once(running.child.stdout, "data");
  running.child.kill("SIGTERM");
  expect(await running).toMatchObject({ status: null, signal: "SIGTERM" });
});

test("--help lists tgit's own commands", () => {
  const { stdout } = new Sandbox().run("tgit", ["--help"]);
  for (const name of OWN_COMMAND_NAMES) expect(stdout).toContain(`\n   ${name} `);
});

test("every word that skips the daemon is a command of Git's, which no alias can replace", () => {
  const commands = new Sandbox().run("git", ["--list-cmds=main"]).stdout.split("\n");
  expect(GIT_BUILTINS.filter((name) => !commands.includes(name))).toEqual([]);
});

test.skipIf(!HAS_COMPILER)(
  "outside a repository, the launcher starts Node for prompt only if it has something to say",
  () => {
    const sandbox = new Sandbox();
    // No Node gets past this option.
    const env = { NODE_OPTIONS: "--no-such-option" };
    const prompt = (...args) => sandbox.run("tgit", ["prompt", ...args], { env });
    for (const args of [[], ["--json"], ["--format", "--help", "--escape=zsh"]]) {
      expect(prompt(...args)).toMatchObject({ status: 0, stdout: "", stderr: "" });
    }
    for (const args of [["--help"], ["--init", "csh"], ["--format"]])
      expect(prompt(...args).stderr).toContain("NODE_OPTIONS");
  },
);
