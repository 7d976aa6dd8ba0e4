import { SCANNING } from "../lab/workspace.ts";
import { LABELS } from "./contenders.ts";
import { type Copy, resetCopies } from "./copy.ts";
import { interleave, trialsOf } from "./interleave.ts";
import type { Row } from "./row.ts";
import { fileToEdit } from "./status-rows.ts";
import { within } from "./targets.ts";

const BRANCH = "bench-other";
/** One run differs from the next by more than the target allows, and a turn has only one. */
const ROUNDS_FACTOR = 3;

/** A command that writes the index, which Git alone does. */
interface Write {
  readonly title: string;
  /** Makes something for the command to do, and returns its arguments. */
  readonly prepare: (copy: Copy, file: string) => string[];
  /** What `status --porcelain` says of the file afterwards. */
  readonly letters: string;
}

function afterEdit(title: string, letters: string, args: (file: string) => string[]): Write {
  return { title, letters, prepare: (copy, file) => (copy.edit(file), args(file)) };
}

function stageEdit(copy: Copy, file: string): void {
  copy.edit(file);
  copy.git("add", "-u", "--", file);
}

const WRITES: readonly Write[] = [
  afterEdit("add <file>", "M ", (file) => ["add", file]),
  afterEdit("restore <file>", "", (file) => ["restore", file]),
  afterEdit("stash", "", () => ["stash", "-q"]),
  { title: "commit", letters: "", prepare: (copy, file) => (stageEdit(copy, file), ["commit", "-q", "-m", "edit"]) },
  {
    title: "switch",
    letters: "",
    prepare(copy, file) {
      if (copy.git("branch", "--list", BRANCH) === "") {
        copy.git("branch", BRANCH);
        stageEdit(copy, file);
        copy.git("commit", "-q", "-m", "edit");
      }
      return ["switch", "-q", copy.git("branch", "--show-current") === "main\n" ? BRANCH : "main"];
    },
  },
];

export const WRITE_ROWS: readonly Row[] = WRITES.map(({ title, prepare, letters }) => ({
  title: `write: ${title}`,
  contenders: ["tgit", "peer"],
  day: ["add <file>", "commit"].includes(title) ? `git ${title}` : undefined,
  targets: [within(1.15, LABELS.peer)],
  async measure(stage) {
    const trials = trialsOf(stage, async (contender) => {
      const { name, copy, program } = contender;
      const file = fileToEdit(contender);
      const run = await stage.time({ cwd: copy.worktree, program, args: prepare(copy, file) });
      const found = copy.git(...SCANNING, "--literal-pathspecs", "status", "--porcelain", "-uno", "--", file);
      if (run.status !== 0 || found.slice(0, 2) !== letters)
        stage.flaws.wrong.add(`${LABELS[name]} exited with ${run.status} and left ${JSON.stringify(found)}`);
      return run.ms;
    });
    const samples = await interleave(trials, stage.rounds * ROUNDS_FACTOR, 0);
    const copies = stage.contenders.map(({ copy }) => copy);
    for (const copy of copies) {
      copy.git("symbolic-ref", "HEAD", "refs/heads/main");
      for (const ref of [`refs/heads/${BRANCH}`, "refs/stash"]) copy.git("update-ref", "-d", ref);
    }
    await resetCopies(copies);
    return samples;
  },
}));
