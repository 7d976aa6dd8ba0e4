import type { Desk, Typed } from "./desk.ts";

/** A command that writes the index. */
export interface Write {
  readonly title: string;
  /** Once, before the first run. */
  readonly setUp?: (desk: Desk) => void;
  /** Makes something for the command to do, and returns the command. */
  readonly prepare: (desk: Desk) => Promise<Typed> | Typed;
}

const typed = (...args: string[]): Typed => ({ args });

/** `start` is checked out anew for each run. The branches `one` and `many` have parted by one commit and by `commits`. */
function betweenBranches(title: string, start: "one" | "many", command: Typed, commits = 5): Write {
  const files = Array.from({ length: commits }, (_, at) => 2 + 2 * (at % 7));
  return {
    title,
    setUp: (desk) => (desk.branch("one", [0]), desk.branch("many", files)),
    prepare: async (desk) => (await desk.git("switch", "-q", "-C", "main", start), command),
  };
}

export const BRIEF: readonly Write[] = [
  { title: "add <file>", prepare: (desk) => (desk.edit(0), typed("add", desk.file(0))) },
  {
    title: "commit",
    prepare: async (desk) => (desk.edit(0), await desk.git("add", desk.file(0)), typed("commit", "-m", "edit")),
  },
  betweenBranches("switch", "one", typed("switch", "many")),
];

/** Git writes the index several times for each of these. */
export const REWRITING: readonly Write[] = [
  { title: "stash", prepare: (desk) => (desk.edit(0), typed("stash")) },
  betweenBranches("rebase of five commits", "many", typed("rebase", "one")),
];

export function rebaseWithHooks(title: string, commits: number, hooks: readonly string[]): Write {
  const rebase = betweenBranches(title, "many", typed("rebase", "one"), commits);
  return { ...rebase, setUp: (desk) => (rebase.setUp!(desk), desk.addEmptyHooks(hooks)) };
}
