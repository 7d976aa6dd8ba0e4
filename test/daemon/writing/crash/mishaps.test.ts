import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { TGIT_COMMAND } from "../../../../protocol/installation.ts";
import { isAlive, until } from "../../../support/sandbox.ts";
import { childrenOf, signal } from "./gate.ts";
import { COMMANDS, isFirstOfGit, Scene, storesAfterGit, storesIndex } from "./scene.ts";

const COMMIT_ALL = COMMANDS["commit -a with a hook that stages"];
const REBASE = COMMANDS["rebase with a hook"];

function expectAsAfter(scene, args) {
  scene.expectCleanAfter(args);
  expect(scene.state()).toBe(scene.after);
  expect(scene.whatRan()).toEqual(scene.history);
}

describe("when client and daemon are both killed", () => {
  async function crashed(context) {
    const scene = await Scene.learned(context, COMMANDS.stash);
    await scene.strikeAt(storesAfterGit, () => (signal(scene.client.pid, "SIGKILL"), scene.killDaemon()));
    expect(scene.repo.git("diff", "--cached", "--name-only"), "the index is behind").toBe("a/two\n");
    expect(scene.litter()).toEqual(["tgit-writes", "index.lock", "info/sparse-checkout"]);
    return scene;
  }

  test.for([["doctor"], ["write-tree"], ["status"]])("tgit %s finishes from the record", async (args, context) => {
    const scene = await crashed(context);
    fs.rmSync(scene.repo.file(".git/tgit-enabled"));
    expectAsAfter(scene, args);
  });

  test("a new daemon finishes unasked", async (context) => {
    const scene = await crashed(context);
    scene.repo.tgit("fsmonitor--daemon", "start");
    await until(() => scene.litter().length === 0);
    expect(scene.state()).toBe(scene.after);
  });

  test("a command waits for a new daemon that is in the middle of finishing", async (context) => {
    const scene = await crashed(context);
    // It gives the daemon up, and starts the stand-in.
    const waitsOrEnded = ({ pid }) =>
      !isAlive(pid) || childrenOf(pid).some((child) => openFiles(child).some((file) => file.endsWith("/tgit-writes")));
    let listed;
    const onStep = async (step) => {
      if (!storesIndex(step)) return;
      listed = scene.start(TGIT_COMMAND, ["diff", "--cached", "--name-only"]);
      await until(() => waitsOrEnded(scene.client));
    };
    await scene.gate.during(onStep, async () => {
      await scene.start(TGIT_COMMAND, ["fsmonitor--daemon", "start"]);
      await until(() => listed);
      expect(await listed).toMatchObject({ status: 0, stdout: "" });
    });
  });

  test("an index that has changed since keeps that change, and gets the command's too", async (context) => {
    const scene = await crashed(context);
    scene.repo.sh("rm .git/index.lock; git add c/new");
    expect(scene.expectCleanAfter()).toMatchObject({ stdout: "A  c/new\n", stderr: "" });
  });

  test("another Git's lock is left to it", async (context) => {
    const scene = await crashed(context);
    scene.repo.sh("rm .git/index.lock; echo other >.git/index.lock");
    scene.repo.run(TGIT_COMMAND, ["status"]);
    expect(scene.repo.sh("cat .git/index.lock; rm .git/index.lock")).toBe("other\n");
    expectAsAfter(scene);
  });

  test("a new daemon that finds another Git at work finishes unasked after it", async (context) => {
    const scene = await crashed(context);
    scene.repo.sh("rm .git/index.lock; echo other >.git/index.lock; tgit fsmonitor--daemon start");
    await scene.repo.untilWarm();
    scene.repo.sh("rm .git/index.lock");
    await until(() => scene.litter().length === 0);
    expect(scene.state()).toBe(scene.after);
  });

  test("a transaction that was only half laid out is cleared away", async (context) => {
    const scene = await Scene.learned(context, COMMANDS.switch);
    const isHalfway = ({ file }) => file.endsWith("/given");
    await scene.strikeAt(isHalfway, () => (signal(scene.client.pid, "SIGKILL"), scene.killDaemon()));
    expect(scene.expectCleanAfter().stderr).not.toContain("fatal");
    expect(scene.state()).toBe(scene.before);
  });

  test("another Git's lock is not taken for the index that a hook was lent", async (context) => {
    const scene = await Scene.learned(context, COMMIT_ALL);
    const isInHook = ({ file }) => file.endsWith("/lock.lock");
    await scene.strikeAt(isInHook, () => scene.killAll());
    scene.repo.sh("rm .git/index.lock .git/tgit-enabled; touch .git/index.lock");
    scene.repo.run(TGIT_COMMAND, ["status"]);
    expect([scene.state(), scene.litter()]).toEqual([scene.before, ["index.lock"]]);
  });

  test("a lock that the user removes stays away, though the private index is damaged", async (context) => {
    const scene = await crashed(context);
    scene.repo.sh("rm .git/index.lock .git/tgit-enabled; truncate -s 0 .git/tgit-writes/*/private");
    const result = scene.repo.run(TGIT_COMMAND, ["reset", "-q"]);
    expect(result).toMatchObject({ status: 0, stderr: expect.stringContaining("has left the index as it was") });
    scene.expectCleanAfter();
  });
});

function openFiles(pid) {
  try {
    return fs.readdirSync(`/proc/${pid}/fd`).map((each) => fs.readlinkSync(`/proc/${pid}/fd/${each}`));
  } catch {
    return [];
  }
}

describe("a frozen daemon", () => {
  test("is replaced for each step, and does no harm when it thaws", async (context) => {
    const scene = await Scene.learned(context, COMMIT_ALL);
    expect(await scene.strikeAt(isFirstOfGit, () => signal(scene.daemon, "SIGSTOP"))).toEqual(scene.result);
    expect([scene.state(), scene.litter()]).toEqual([scene.after, []]);
    scene.repo.sh("git rm -q --cached top");
    const state = scene.state();
    signal(scene.daemon, "SIGCONT");
    await scene.repo.untilWarm();
    scene.expectCleanAfter();
    expect(scene.state()).toBe(state);
  });

  test("in the middle of the splice is given up, and finishes when it thaws", async (context) => {
    const scene = await Scene.learned(context, COMMANDS.stash);
    const result = await scene.strikeAt(storesAfterGit, () => signal(scene.daemon, "SIGSTOP"));
    expect(result).toMatchObject({ status: 128, stderr: expect.stringMatching(/is stopped.*Nothing is lost/s) });
    signal(scene.daemon, "SIGCONT");
    await until(() => scene.litter().length === 0);
    expectAsAfter(scene);
  });

  test("at a checkpoint has Git ended there, and the command fails", async (context) => {
    const scene = await Scene.learned(context, COMMANDS.switch);
    const head = scene.repo.git("rev-parse", "HEAD");
    const result = await scene.strikeAt(storesIndex, () => signal(scene.daemon, "SIGSTOP"));
    expect(result).toMatchObject({ status: 128, stderr: expect.stringMatching(/is stopped.*Nothing is lost/s) });
    signal(scene.daemon, "SIGCONT");
    await until(() => scene.litter().length === 0);
    expect(scene.repo.git("rev-parse", "HEAD")).toBe(head);
    // Git had switched the files, so the index has them too.
    scene.expectCleanAfter();
    expect(scene.repo.git("diff", "--cached", "--name-only", "topic")).toBe("a/two\n");
  });

  test("whose begin comes too late takes no lock, and the command runs once", async (context) => {
    const scene = await Scene.learned(context, COMMIT_ALL);
    const laysOut = ({ file }) => file.endsWith("/private");
    expect(await scene.strikeAt(laysOut, () => signal(scene.daemon, "SIGSTOP"))).toEqual(scene.result);
    expect(scene.wasWritten).toBe(false);
    signal(scene.daemon, "SIGCONT");
    await scene.repo.untilWarm();
    expect(scene.litter()).toEqual(["tgit-writes"]);
    expectAsAfter(scene);
  });
});

describe("the client", () => {
  /** The launcher is linked statically, so the gate does not see it. */
  const injecting = (scene, fault) =>
    scene.start("strace", ["-qq", "-o", "/dev/null", "-e", `inject=${fault}`, TGIT_COMMAND, ...scene.args]);
  const CALLS = ["flock", "ftruncate", "?symlink,symlinkat:when=1", "?symlink,symlinkat:when=2", "?fork,clone"];

  test("that is killed, or finds the disk full, at each call by which it takes the lock", async (context) => {
    const scene = await Scene.learned(context, COMMANDS.switch);
    for (const call of CALLS) {
      expect((await injecting(scene, `${call}:signal=KILL`)).signal, call).toBe("SIGKILL");
      scene.expectCleanAfter();
      expect(scene.state(), call).toBe(scene.before);
      expect(await injecting(scene, `${call}:error=ENOSPC`), call).toEqual(scene.result);
      expect(scene.wasWritten, call).toBe(false);
      expectAsAfter(scene);
      await scene.ready();
    }
  });

  test("does not start Git after a Ctrl-C", async (context) => {
    const scene = await Scene.learned(context, COMMANDS.switch);
    expect((await injecting(scene, "flock:signal=INT")).signal).toBe("SIGINT");
    expect([scene.state(), scene.litter()]).toEqual([scene.before, []]);
  });

  test("passes SIGTERM on to Git, and ends by it", async (context) => {
    const scene = await Scene.learned(context, COMMANDS.switch);
    const result = await scene.strikeAt(isFirstOfGit, async ({ pid }) => {
      signal(scene.client.pid, "SIGTERM");
      await until(() => !isAlive(pid));
    });
    expect([result.signal, scene.state(), scene.litter()]).toEqual(["SIGTERM", scene.before, []]);
  });
});

describe("another Git", () => {
  test("that takes the lock just before the start brings Git's own error", async (context) => {
    const scene = await Scene.learned(context, COMMANDS.add);
    const result = await scene.strikeAt(
      ({ call }) => call === "symlink",
      () => scene.repo.write(".git/index.lock"),
    );
    expect(result).toEqual(await scene.start("git"));
    expect([result.status, scene.state(), scene.litter()]).toEqual([128, scene.before, ["index.lock"]]);
  });

  test("that writes the index just before the start loses nothing", async (context) => {
    const scene = await Scene.learned(context, COMMANDS.add);
    await scene.strikeAt(
      ({ call }) => call === "symlink",
      () => scene.repo.run("git", ["rm", "--cached", "c/one", "top"], { env: { GATE_ROOT: "/none" } }),
    );
    expect(scene.repo.git("diff", "--cached", "--name-status")).toBe("M\ta/two\nA\tc/new\nM\tc/one\nD\ttop\n");
  });

  const LOCKS = "echo other >.git/index.lock";
  test.for([
    ["commit", { ...COMMANDS.commit, hooks: { "pre-commit": LOCKS } }],
    ["switch", { ...COMMANDS.switch, hooks: { "post-checkout": LOCKS } }],
    ["rebase", { ...REBASE, hooks: { "post-commit": LOCKS } }],
  ])("that takes the lock during a hook of %s keeps it", async ([, command], context) => {
    const scene = await Scene.learned(context, command);
    const result = await scene.start();
    expect(scene.wasWritten).toBe(true);
    expect([result.status, result.stdout, scene.state()]).toEqual([
      scene.result.status,
      scene.result.stdout,
      scene.after,
    ]);
    expect(scene.repo.sh("cat .git/index.lock; rm .git/index.lock")).toBe("other\n");
    expectAsAfter(scene);
  });
});

describe("a hook", () => {
  const SLEEPS = 'echo $$ >"$HOME/hook"; exec sleep 100 >&- 2>&-';
  const HANGS = `git add c/new; ${SLEEPS}`;
  const hanging = {
    "pre-commit": { ...COMMANDS.commit, hooks: { "pre-commit": HANGS } },
    "pre-commit of commit -a": { ...COMMIT_ALL, hooks: { "pre-commit": HANGS } },
    "post-commit of rebase": { ...REBASE, hooks: { "post-commit": `test -e "$HOME/hook" && exit; ${SLEEPS}` } },
  };
  /** Git's child is the hook as far as Git knows, though here it is tgit. */
  const ENDINGS = {
    "Ctrl-C": ({ client }) => signal(-client.pid, "SIGINT"),
    "its being killed": (_, hook) => signal(hook, "SIGKILL"),
    "a kill of Git's child": (scene, hook, git) => signal(childrenOf(git)[0], "SIGKILL"),
  };

  /** What `end` leaves when the hook hangs. */
  async function interrupted(scene, program, end) {
    const file = `${scene.sandbox.home}/hook`;
    fs.rmSync(file, { force: true });
    const running = scene.start(program);
    await until(() => fs.existsSync(file) && fs.statSync(file).size > 0, "the hook");
    const hook = Number(fs.readFileSync(file, "latin1"));
    await end(scene, hook, program === "git" ? scene.client.pid : childrenOf(scene.client.pid)[0]);
    const result = await running;
    await until(() => !isAlive(hook), "the hook's end");
    return { result, state: scene.state(), ran: scene.whatRan(), litter: scene.litter() };
  }

  test.for(Object.keys(hanging))("%s that hangs ends as under plain Git", async (name, context) => {
    const scene = await Scene.of(context, hanging[name]);
    for (const [ending, end] of Object.entries(ENDINGS)) {
      scene.reset();
      const expected = await interrupted(scene, "git", end);
      await scene.ready();
      const actual = await interrupted(scene, TGIT_COMMAND, end);
      expect(scene.wasWritten).toBe(true);
      // Git names the file that it has started, and a bridge that is killed cannot speak for it.
      if (ending === "a kill of Git's child")
        actual.result.stderr = actual.result.stderr.replace(/\S*tgit-writes\/[\w-]+/, ".git/hooks");
      expect(actual, ending).toEqual(expected);
    }
  });

  test("keeps what it has staged, though Git goes on without the tgit that started it", async (context) => {
    const hooks = {
      "post-commit": `test -e "$HOME/hook" && exit; echo new | tee c/new >c/one; git add c/one; git rm -q far/one; ${HANGS}`,
    };
    const scene = await Scene.of(context, { ...REBASE, hooks });
    await scene.ready();
    const { result, litter } = await interrupted(scene, TGIT_COMMAND, ENDINGS["a kill of Git's child"]);
    expect([result.status, litter, scene.repo.git("status", "-s")]).toEqual([
      0,
      [],
      "A  c/new\nM  c/one\nD  far/one\n",
    ]);
  });

  test("that hangs does not hold up a client which is told to end", async (context) => {
    const scene = await Scene.of(context, hanging["pre-commit"]);
    await scene.ready();
    const { result, litter } = await interrupted(scene, TGIT_COMMAND, async ({ client }, hook) => {
      expect(openFiles(hook).join()).not.toContain("tgit-writes");
      signal(client.pid, "SIGTERM");
      await until(() => !isAlive(client.pid));
      signal(hook, "SIGKILL");
    });
    expect([result.signal, litter]).toEqual(["SIGTERM", []]);
    expect(scene.repo.git("diff", "--cached", "--name-only")).toBe("a/two\nc/new\n");
  });
});
