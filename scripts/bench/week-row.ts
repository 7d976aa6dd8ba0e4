import { EDITOR_COMMANDS } from "../editor-commands.ts";
import { LABELS } from "./contenders.ts";
import { ORIGIN } from "./copy.ts";
import { type Desk, measureWork, type Typed } from "./desk.ts";
import type { Row } from "./row.ts";
import { within } from "./targets.ts";
import { EDITOR, SQUASHING } from "./writes.ts";

/** A week is a long sample, and evens itself out. */
const ROUNDS_DIVISOR = 4;

const HOOK = "git diff --cached --check && git diff --cached --name-only --diff-filter=ACM >/dev/null";

const git = (line: string, ...more: string[]): Typed => ({ args: [...line.split(" "), ...more] });

const PROMPT = { ...git("status --porcelain -b"), env: { GIT_OPTIONAL_LOCKS: "0" } };

/** The commands in their order. What the developer does to files happens before the commands of its line. */
function* week(desk: Desk): Generator<Typed> {
  const { args, env } = EDITOR_COMMANDS.find(({ name }) => name === "VS Code")!;
  const refresh = { args: args(desk.contender.copy.worktree), env };
  const save = (...files: number[]): Typed => (desk.edit(...files), refresh);
  const pull = (way: string, ...files: number[]): Typed => (
    desk.advanceOrigin(...files),
    git(`pull ${way}`, ORIGIN, "main")
  );

  // A feature is begun.
  yield* [pull("--ff-only", 12, 13), PROMPT, git("switch -c feature"), PROMPT];
  yield* [save(0), git("show --textconv", `:${desk.file(0)}`)];
  yield* [save(0, 1), git("status"), git("diff")];
  yield* [git("add", desk.file(0), desk.file(1)), PROMPT, git("diff --cached"), git("commit -m one"), PROMPT, refresh];
  desk.create(2);
  yield* [save(2), git("status"), git("add -A"), PROMPT, { ...git("commit"), env: EDITOR }, PROMPT, refresh];

  // The project gains a hook.
  desk.setHook(HOOK);
  yield* [save(3), git("diff --stat"), git("commit -a -m three"), PROMPT];
  yield* [save(4, 5), { ...git("add -p"), stdin: desk.keys("y\nn\n") }, git("status"), git("commit -m four"), PROMPT];
  yield* [git("restore", desk.file(5)), refresh];
  yield* [save(4), git("commit -a --amend --no-edit"), PROMPT, git("log --oneline -5")];

  // An urgent fix comes between.
  yield* [save(6), git("stash"), PROMPT, git("switch main"), refresh];
  yield* [pull("--ff-only", 14), git("switch -c fix"), PROMPT];
  yield* [save(8), git("diff HEAD"), git("commit -a -m fix"), PROMPT];
  yield* [git("switch feature"), git("stash pop"), PROMPT, refresh];

  // The feature is tidied.
  yield* [save(6), git("add -u"), git("commit -m five"), PROMPT];
  yield* [git("mv", desk.file(7), `${desk.file(7)}.moved`), git("status"), git("commit -m six"), refresh];
  yield* [git("rebase main"), PROMPT, refresh, { ...git("rebase -i main"), env: SQUASHING }, PROMPT, refresh];
  yield* [git("diff --name-only main"), git("describe --always --dirty")];

  // A review asks for a change.
  yield* [
    save(1, 10),
    git("diff"),
    git("add -u"),
    git("restore --staged", desk.file(10)),
    git("commit -m review"),
    PROMPT,
  ];
  yield* [git("checkout --", desk.file(10)), refresh];

  // Both are merged.
  desk.setHook(undefined);
  yield* [
    save(9),
    git("diff"),
    git("reset --hard"),
    PROMPT,
    git("switch main"),
    git("merge --no-edit feature"),
    PROMPT,
  ];
  yield* [git("cherry-pick fix"), refresh, pull("--rebase", 15), PROMPT, git("branch -D feature fix"), git("status")];
}

export const WEEK_ROW: Row = {
  title: "week: a developer with an editor and a prompt",
  setUp: "global",
  contenders: ["tgit", "peer"],
  targets: [within(0.75, LABELS.peer), within(0.33, LABELS.peer)],
  measure: (stage) =>
    measureWork(stage, Math.ceil(stage.rounds / ROUNDS_DIVISOR), {
      async run(desk) {
        await desk.clear();
        let total = 0;
        for (const command of week(desk)) total += (await desk.time(command)).ms;
        return total;
      },
    }),
};
