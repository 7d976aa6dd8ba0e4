import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { TRACE } from "../../protocol/wire/trace.ts";
import { noteHandOff } from "./checked-command.ts";
import { LABELS } from "./contenders.ts";
import { type Desk, measureWork } from "./desk.ts";
import type { Row, Samples, Stage } from "./row.ts";
import { faster } from "./targets.ts";

/** The daemon hashes every file once before it serves a fresh index, and Git has the commands meanwhile. */
const [MAX_WAITS, WAIT_MS] = [20, 1000];

const SAVE = [["add", "-A"], ["write-tree"]];
const FRESH = [["read-tree", "HEAD"], ...SAVE];

const indexOf = ({ contender }: Desk): string => contender.copy.file(".git/checkpoint");
const copyIndex = (desk: Desk): void => fs.copyFileSync(desk.contender.copy.file(".git/index"), indexOf(desk));

/** Returns the time of all the commands, the tree, and tgit's trace of one that ran on no private index. */
async function play(desk: Desk, lines: readonly string[][]): Promise<{ ms: number; tree: string; miss?: string }> {
  let [total, tree, miss] = [0, "", undefined as string | undefined];
  for (const args of lines) {
    const env = { TGIT_TRACE: "1", ...(args[0] !== "snapshot" && { GIT_INDEX_FILE: indexOf(desk) }) };
    // Under the name `git`, the word may be the user's alias.
    const { ms, stdout, stderr } = await desk.time({ args, env }, args[0] === "snapshot" ? TGIT_COMMAND : undefined);
    [total, tree] = [total + ms, stdout];
    if (desk.contender.name === "tgit" && !stderr.includes(TRACE.WRITTEN))
      miss ??= /tgit: .*\n/.exec(stderr)?.[0] ?? "";
  }
  return { ms: total, tree, miss };
}

interface Checkpoint {
  readonly title: string;
  readonly times: number;
  readonly maxRounds?: number;
  /** Before each run. Without it, the index is kept from one to the next. */
  readonly prepare?: (desk: Desk) => void;
  readonly lines: (desk: Desk) => readonly string[][];
}

async function measure(stage: Stage, { prepare, lines }: Checkpoint): Promise<Samples> {
  const trees = new Map<Desk, string[]>();
  const samples = await measureWork(
    stage,
    {},
    {
      setUp: (desk) => (copyIndex(desk), trees.set(desk, [])),
      async run(desk) {
        desk.edit(0);
        if (desk.contender.name !== "git") await desk.git("status");
        for (let waits = trees.get(desk)!.length > 0 ? 0 : MAX_WAITS; ; waits--) {
          prepare?.(desk);
          const { ms, tree, miss } = await play(desk, lines(desk));
          if (miss !== undefined && waits > 0) await sleep(WAIT_MS);
          else {
            if (miss !== undefined) noteHandOff(stage, miss, TRACE.WRITTEN);
            trees.get(desk)!.push(tree);
            return ms;
          }
        }
      },
    },
  );
  if (new Set([...trees.values()].map((each) => each.join())).size > 1) stage.flaws.wrong.add("the trees differ");
  for (const desk of trees.keys()) fs.rmSync(indexOf(desk));
  return samples;
}

const CHECKPOINTS: readonly Checkpoint[] = [
  {
    title: "a checkpoint on a fresh index",
    times: 20,
    maxRounds: 3,
    prepare: (desk) => fs.rmSync(indexOf(desk)),
    lines: () => FRESH,
  },
  { title: "a checkpoint on a copy of the index", times: 3, prepare: copyIndex, lines: () => SAVE },
  { title: "a checkpoint on an index that is kept", times: 3, lines: () => SAVE },
  {
    title: "tgit snapshot, against a checkpoint on an index that is kept",
    times: 10,
    lines: ({ contender }) => (contender.name === "tgit" ? [["snapshot"]] : SAVE),
  },
];

export const CHECKPOINT_ROWS: readonly Row[] = CHECKPOINTS.map((checkpoint) => ({
  title: checkpoint.title,
  setUp: "global",
  contenders: ["tgit", "peer"],
  maxRounds: checkpoint.maxRounds,
  targets: [faster(checkpoint.times, LABELS.peer)],
  measure: (stage) => measure(stage, checkpoint),
}));
