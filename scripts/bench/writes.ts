import fs from "node:fs";
import { ORIGIN } from "./copy.ts";
import type { Desk, Typed } from "./desk.ts";

/** A command that writes the index. */
export interface Write {
  readonly title: string;
  /** Once, before the first run. */
  readonly setUp?: (desk: Desk) => void;
  /** Makes something for the command to do, and returns the command. */
  readonly prepare: (desk: Desk) => Promise<Typed> | Typed;
}

/** Git puts the name of the file after it. */
export const EDITOR = { GIT_EDITOR: "echo typed >" };
export const SQUASHING = { GIT_SEQUENCE_EDITOR: "sed -i 2s/^pick/fixup/" };

const typed = (...args: string[]): Typed => ({ args });

function afterEdit(title: string, command: (desk: Desk) => Typed): Write {
  return { title, prepare: (desk) => (desk.edit(0), command(desk)) };
}

function afterStaging(title: string, command: Typed): Write {
  return { title, prepare: async (desk) => (desk.edit(0), await desk.git("add", desk.file(0)), command) };
}

/** `start` is checked out anew for each run. The branches `one` and `five` have parted by so many commits. */
function betweenBranches(title: string, start: "one" | "five", command: Typed): Write {
  return {
    title,
    setUp: (desk) => (desk.branch("one", [0]), desk.branch("five", [2, 4, 6, 8, 10])),
    prepare: async (desk) => (await desk.git("switch", "-q", "-C", "main", start), command),
  };
}

function move(desk: Desk): Typed {
  const names = [desk.file(0), `${desk.file(0)}.moved`];
  return typed("mv", ...(fs.existsSync(desk.contender.copy.file(desk.file(0))) ? names : names.toReversed()));
}

export const STAGING: readonly Write[] = [
  afterEdit("add <file>", (desk) => typed("add", desk.file(0))),
  afterEdit("add -A", (desk) => (desk.create(8), typed("add", "-A"))),
  afterEdit("restore <file>", (desk) => typed("restore", desk.file(0))),
  { title: "mv", prepare: move },
  afterStaging("commit", typed("commit", "-m", "edit")),
  afterEdit("commit -a", () => typed("commit", "-a", "-m", "edit")),
];

export const SWITCHING: readonly Write[] = [
  betweenBranches("switch", "one", typed("switch", "five")),
  afterEdit("reset --hard", () => typed("reset", "--hard")),
  betweenBranches("merge", "one", typed("merge", "--no-edit", "five")),
];

/** Git writes the index several times for each of these. */
export const REWRITING: readonly Write[] = [
  afterEdit("stash", () => typed("stash")),
  betweenBranches("rebase of five commits", "five", typed("rebase", "one")),
];

/** These wait for a user or a remote. */
export const INTERACTIVE: readonly Write[] = [
  afterStaging("commit with an editor", { args: ["commit"], env: EDITOR }),
  { title: "pull", prepare: (desk) => (desk.advanceOrigin(2, 6), typed("pull", "--no-rebase", ORIGIN, "main")) },
  afterEdit("add -p", (desk) => ({ args: ["add", "-p"], stdin: desk.keys("y\n") })),
  betweenBranches("rebase -i", "five", { args: ["rebase", "-i", "one"], env: SQUASHING }),
];
