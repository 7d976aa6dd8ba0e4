import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { describe, it, type TestContext } from "node:test";
import { findGit } from "../../protocol/git/run-git.ts";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { ANSWERED } from "../lab/workspace.ts";
import { expectAnswered, NEEDS_GIT, watched } from "./watched-repository.ts";
import { LAUNCHER, shortPath, WorkTree } from "./work-tree.ts";

/** A daemon with these variables in its own environment, and in that of each command, until the test ends. */
async function watchedWith(t: TestContext, variables: NodeJS.ProcessEnv): Promise<WorkTree> {
  const before = Object.keys(variables).map((name) => [name, process.env[name]] as const);
  Object.assign(process.env, variables);
  try {
    return await watched(t);
  } finally {
    t.after(() => {
      for (const [name, value] of before) {
        if (value === undefined) delete process.env[name];
        else process.env[name] = value;
      }
    });
  }
}

void describe("the variables of Windows", NEEDS_GIT, () => {
  void it("the home is HOMEDRIVE and HOMEPATH before it is USERPROFILE", async (t) => {
    const home = new WorkTree().scratch;
    fs.mkdirSync(path.join(home, ".config", "git"), { recursive: true });
    fs.writeFileSync(path.join(home, ".config", "git", "ignore"), "*.log\n");
    const tree = await watchedWith(t, { HOMEDRIVE: home.slice(0, 2), HOMEPATH: home.slice(2) });
    for (const name of ["build.log", "new"]) tree.write(name);
    assert.equal(await expectAnswered(tree), "?? new\n");
  });

  void it("a daemon started from Git Bash answers PowerShell, whose PATH leads to cmd\\git.exe", async (t) => {
    const root = new WorkTree().scratch;
    const [real, wrapper] = [path.join(root, "mingw64", "bin"), path.join(root, "cmd")];
    for (const folder of [real, wrapper]) fs.cpSync(path.dirname(findGit()!), folder, { recursive: true });
    // Git for Windows' wrapper is another program, of another size.
    fs.appendFileSync(path.join(wrapper, "git.exe"), "\0");
    const others = process.env["PATH"];
    const tree = await watchedWith(t, { PATH: `${real};${others}` });
    assert.equal(await expectAnswered(tree), "");
    const variables = { PATH: `${wrapper};${others}`, TGIT_TRACE: "1" };
    assert.equal((await tree.run(LAUNCHER, ["status", "-s"], variables)).stderr, ANSWERED);
  });

  void it("the short and the long form of TEMP lead to one daemon", async (t) => {
    const long = path.join(new WorkTree().scratch, "a long name");
    fs.mkdirSync(long);
    const tree = await watchedWith(t, { TEMP: long });
    assert.equal(await expectAnswered(tree), "");
    const variables = { TEMP: shortPath(long), TGIT_TRACE: "1" };
    assert.match(variables.TEMP, /~/);
    assert.equal((await tree.run(LAUNCHER, ["status", "-s"], variables)).stderr, ANSWERED);
    assert.equal((await tree.run(process.execPath, [TGIT_COMMAND, "status", "-s"], variables)).stderr, ANSWERED);
  });
});
