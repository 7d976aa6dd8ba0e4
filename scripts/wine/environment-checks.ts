import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { describe, it, type TestContext } from "node:test";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { ANSWERED } from "../lab/workspace.ts";
import { expectAnswered, NEEDS_GIT, watched } from "./watched-repository.ts";
import { LAUNCHER, shortPath, WorkTree } from "./work-tree.ts";

/** A daemon with these variables in its own environment, and in that of each command, until the test ends. */
async function watchedWith(t: TestContext, variables: NodeJS.ProcessEnv): Promise<WorkTree> {
  const before = { ...process.env };
  Object.assign(process.env, variables);
  try {
    return await watched(t);
  } finally {
    t.after(() => {
      for (const name of Object.keys(variables)) delete process.env[name];
      Object.assign(process.env, before);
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
