import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { TGIT_COMMAND } from "../../../protocol/installation.ts";
import { until } from "../../support/sandbox.ts";
import { CAN_WRITE, Pair } from "../writing/pair.ts";
import { Scene } from "./scene.ts";

describe.skipIf(!CAN_WRITE)("a hook on the temporary index of a commit", () => {
  const HOOK = `hook pre-commit '{ git diff --staged --raw; git status -s; git ls-files --deleted
    echo hooked >>b/one; git add -- b/one; git write-tree; git diff-files --name-only; } >>.git/seen 2>&1'`;

  test.each(["git commit -am all", "git commit -m one -- b/one", "git commit -i -m more b/one"])(
    "reads and writes it through the daemon: %s",
    async (line) => {
      const pair = new Pair();
      pair.prepare("sleep 1.1; git update-index --refresh --force-write-index");
      await pair.start();
      pair.prepare(`edit a/one; git add a; edit b/one c/one; rm g/one; ${HOOK}`);
      const { ours, theirs, ways } = pair.play(line);
      expect(ours).toBe(theirs);
      expect(ways.filter((way) => way.startsWith("handed to Git") && !way.includes("times to refresh"))).toEqual([]);
    },
  );
});

describe.skipIf(!CAN_WRITE)("while Git runs for another index", () => {
  /** Git opens the FIFO when it first looks for an object, and waits there. */
  async function heldUp() {
    const scene = await new Scene().start("edit a/one");
    const { repository, sandbox } = scene;
    const [index, fifo] = [`${sandbox.root}/index`, repository.file(".git/objects/info/alternates")];
    const env = { GIT_INDEX_FILE: index };
    scene.throughTgit("git read-tree HEAD; git add -n -A", env);
    const before = fs.readFileSync(index);
    repository.sh("mkfifo .git/objects/info/alternates");
    const running = sandbox.start(TGIT_COMMAND, ["add", "-Av"], { cwd: repository.path, env });
    const { pid } = running.child;
    await until(() => fs.readFileSync(`/proc/${pid}/task/${pid}/children`, "latin1") !== "", "Git to start");
    const letGo = () => {
      const descriptor = fs.openSync(fifo, "r+");
      fs.rmSync(fifo);
      fs.closeSync(descriptor);
    };
    const left = () => fs.readdirSync(sandbox.root).filter((name) => name.startsWith("index"));
    return { scene, env, before, running, letGo, left };
  }

  test("a signal leaves the index as it was, and no lock", async () => {
    const { env, before, running, left } = await heldUp();
    running.child.kill("SIGTERM");
    expect(await running).toMatchObject({ signal: "SIGTERM", stdout: "" });
    expect([left(), fs.readFileSync(env.GIT_INDEX_FILE)]).toEqual([["index"], before]);
  });

  test("the index is locked, and the daemon's end loses nothing", async () => {
    const { scene, env, running, letGo, left } = await heldUp();
    expect(left()).toContain("index.lock");
    process.kill(scene.sandbox.daemonPids()[0], "SIGKILL");
    letGo();
    expect(await running).toMatchObject({ status: 0, stdout: "add 'a/one'\n", stderr: "" });
    expect(left()).toEqual(["index"]);
    expect(scene.repository.run("git", ["diff-files", "--quiet"], { env }).status).toBe(0);
  });
});

test.skipIf(!CAN_WRITE || process.getuid() !== 0)("another user's index is left to Git", async () => {
  const scene = await new Scene().start("edit a/one");
  const before = 'git read-tree HEAD; chown 65534 "$GIT_INDEX_FILE"';
  expect(scene.expectSameAsGit("git add -A", { before })).toEqual(["index-format"]);
});
