// The lock is held only while Git would hold it, and a kill ends the command.
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { TGIT_COMMAND } from "../../../../protocol/installation.ts";
import { isAlive, until } from "../../../support/sandbox.ts";
import { CAN_WRITE } from "../pair.ts";
import { childrenOf, signal } from "./gate.ts";
import { sameAsGit } from "./rows.ts";
import { COMMANDS, Scene } from "./scene.ts";

/** More than a pipe holds, as a list of names or as one subject. */
const MANY = "mkdir -p long; (cd long; seq -f %0200g 450 | xargs touch)";
const LONG = "printf %090000d 0 >.git/subject";
const ON_BRANCH = (script) => `git switch ahead; ${script}; git switch main`;

/** The reader stages a file when it has had the first screen, and the command cannot end before that. */
const paged = (line) => `${line} | { head -c 2000 >/dev/null; git add g/one; echo "added: $?"; wc -c; }`;
const ADDED = { shows: /^added: 0\n([7-9]\d{4}|\d{6})\n/ };

describe.skipIf(!CAN_WRITE)("another command can stage", () => {
  const SIGNS = String.raw`cat >/dev/null; printf "\n[GNUPG:] SIG_CREATED \n" >&2; echo signature`;
  sameAsGit([
    ["while commit waits for a pager", `${MANY}; git add long; edit g/one`, paged("git commit -m two"), ADDED],
    ["while commit -a waits for a pager", `${LONG}; edit a/one`, paged("git commit -aF .git/subject"), ADDED],
    [
      "while commit <path> waits for a pager",
      `${LONG}; edit a/one g/one`,
      paged("git commit -F .git/subject a"),
      ADDED,
    ],
    [
      "while switch waits for a pager",
      `${MANY}; git add long; edit g/one`,
      paged("git switch side 2>/dev/null"),
      ADDED,
    ],
    [
      "while a fast-forward waits for a pager",
      `${ON_BRANCH(`${MANY}; save many`)}; edit g/one`,
      paged("git merge ahead"),
      ADDED,
    ],
    [
      "while a merge waits for a pager",
      `${ON_BRANCH(`${MANY}; save many`)}; edit top; save top; edit g/one`,
      paged("git merge --no-edit ahead"),
      ADDED,
    ],
    [
      "while reset waits for a pager",
      `${LONG}; ${ON_BRANCH("git commit --amend -qF .git/subject")}`,
      paged("git reset --hard ahead"),
      ADDED,
    ],
    [
      "while a single pick waits for a pager",
      `${ON_BRANCH(`${MANY}; save many`)}; edit g/one`,
      paged("git cherry-pick ahead"),
      ADDED,
    ],
    ["while clean waits for a pager", `${MANY}; edit long/kept g/one; git add long/kept`, paged("git clean -n"), ADDED],
    [
      "while a commit is signed",
      `edit a/one g/one; git add a; git config gpg.program .git/hooks/gpg
       hook gpg 'env -u GIT_INDEX_FILE git add g/one; echo "added: $?" >.git/seen; ${SIGNS}'`,
      "git commit -S -m two",
      { shows: "added: 0" },
    ],
  ]);
});

const WAITS = 'echo $$ >"$HOME/at"; until [ -e "$HOME/go" ]; do sleep 0.02; done';

/** Starts the command, and returns when a program of it `WAITS`. */
async function untilWaiting(scene) {
  await scene.ready();
  const [running, file] = [scene.start(), `${scene.sandbox.home}/at`];
  await until(() => fs.existsSync(file) && fs.statSync(file).size > 0, "the hook");
  return { running, go: () => fs.writeFileSync(`${scene.sandbox.home}/go`, "") };
}

describe("a command that is ended", () => {
  test("by SIGKILL to the client alone makes no commit later", async (context) => {
    const scene = await Scene.of(context, { ...COMMANDS.commit, hooks: { "pre-commit": WAITS } });
    const { running, go } = await untilWaiting(scene);
    const [git] = childrenOf(scene.client.pid);
    signal(scene.client.pid, "SIGKILL");
    await until(() => !isAlive(git), "Git's end");
    go();
    await running;
    scene.expectCleanAfter();
    expect([scene.wasWritten, scene.state()]).toEqual([true, scene.before]);
  });

  test.for([
    ["in a hook", { "post-commit": WAITS }],
    ["while Git works", {}],
  ])("long after it was stopped %s, and aborted, undoes nothing", async ([, hooks], context) => {
    const scene = await Scene.of(context, { ...COMMANDS.rebase, hooks });
    let before;
    const goOnAndHangUp = () => {
      const job = scene.client.pid;
      signal(-job, "SIGSTOP");
      scene.meanwhile(`rm -f .git/*.lock; tgit rebase --abort; echo staged >c/one; tgit add c/one; touch "$HOME/go"`);
      before = scene.state();
      for (const name of ["SIGHUP", "SIGCONT"]) signal(-job, name);
    };
    if (hooks["post-commit"]) {
      const { running } = await untilWaiting(scene);
      goOnAndHangUp();
      await running;
    } else {
      await scene.ready();
      const isHalfway = ({ by, file }) => by === "git" && file.startsWith(".git/rebase-merge/rewritten");
      // The daemon must not wait for the gate while this process waits for the daemon.
      await scene.strikeAt(isHalfway, () => (fs.rmSync(scene.sandbox.env.GATE_SOCKET), goOnAndHangUp()));
    }
    scene.expectCleanAfter();
    expect([scene.wasWritten, scene.state()]).toEqual([true, before]);
  });

  test("is not finished while a child of its Git may still write", async (context) => {
    const scene = await Scene.learned(context, COMMANDS.stash);
    const isChildsWrite = ({ by, file }) => by === "git" && file === "c/one";
    await scene.strikeAt(isChildsWrite, async () => {
      signal(childrenOf(scene.client.pid)[0], "SIGKILL");
      await until(() => !isAlive(scene.client.pid), "the client to give up waiting");
      expect(scene.litter()).toEqual(["tgit-writes", "index.lock", "info/sparse-checkout"]);
    });
    await until(() => scene.litter().length === 0);
    expect(scene.state()).toBe(scene.after);
  });
});

test("a client that is stopped until its transaction is half cleared does not run Git on no index", async (context) => {
  const scene = await Scene.of(context, { prepare: "echo untracked >c/new", args: ["clean", "-fd"] });
  await scene.ready();
  const isLaidOut = ({ file }) => file.endsWith("/room");
  await scene.strikeAt(isLaidOut, () => scene.meanwhile("rm .git/tgit-writes/*/private"));
  expect(scene.expectCleanAfter().stdout).toBe("");
});

test("the record does not grow with the hooks that have run", async (context) => {
  const hooks = { "prepare-commit-msg": ":", "post-commit": 'cat .git/tgit-writes/*/record | wc -c >>"$HOME/sizes"' };
  const scene = await Scene.of(context, { ...COMMANDS.rebase, hooks });
  await scene.ready();
  scene.repo.run(TGIT_COMMAND, scene.args);
  expect(scene.repo.sh('cat "$HOME/sizes"')).toMatch(/^(\d{3,4}\n)\1$/);
});
