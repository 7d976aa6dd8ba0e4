import fs from "node:fs";
import path from "node:path";
import { fillIn, TOOL_LINES, type ToolLine } from "../tool-lines.ts";
import { checkedCommand } from "./checked-command.ts";
import { type Contender, LABELS } from "./contenders.ts";
import { interleave, trialsOf } from "./interleave.ts";
import type { Row, Samples, Stage, Target } from "./row.ts";
import { filesOf, type Scene } from "./scene.ts";
import { faster, within } from "./targets.ts";

/** One line for each way of answering, with the chart's name for it. */
const READS = new Map([
  ["diff --no-ext-diff --quiet", "a prompt: is anything changed?"],
  ["update-index -q --unmerged --refresh", "tig: refresh"],
  ["diff", "git diff"],
  ["show --textconv :FILE", "an editor: the staged file"],
]);

async function measure(read: ToolLine, scene: Scene, stage: Stage): Promise<Samples> {
  const lineOf = ({ copy }: Contender) => fillIn(read, copy.worktree, filesOf(copy, scene).modified[0]!);
  const lines = new Map(stage.contenders.map((contender) => [contender, lineOf(contender)]));
  const inputOf = (contender: Contender): string => path.join(stage.scratch, `input-${contender.name}`);
  for (const [contender, { input }] of lines) fs.writeFileSync(inputOf(contender), input);
  const verified = new Set<string>();
  const asks = new Map(
    [...lines].map(([contender, { args }]) => {
      const line = { args: () => args, env: read.env, stdin: inputOf(contender), way: read.way, mayFail: true };
      return [contender, checkedCommand(stage, line, verified)];
    }),
  );
  const trials = trialsOf(stage, (contender) => asks.get(contender)!(contender));
  return interleave(trials, stage.rounds);
}

function rowOf(read: ToolLine, scene: Scene, targets: readonly Target[], rest: Partial<Row> = {}): Row {
  const words = read.words.replace(/-c \S+ /g, "").replace("FILE", "<file>");
  return {
    title: `${words}, ${scene === 1 ? { memory: "from memory", narrowed: "narrowed" }[read.way] : "with 1,000 modified files"}`,
    contenders: ["tgit", "peer"],
    scene,
    targets,
    measure: (stage) => measure(read, scene, stage),
    ...rest,
  };
}

const lineOf = (wanted: string): ToolLine => TOOL_LINES.find(({ words }) => words === wanted)!;

/** Commands that only read, with one file staged and one modified, and the two cases in which tgit gains least. */
export function readRows(tenfold: boolean): Row[] {
  const rows = [...READS].map(([words, label]) => {
    const [read, bar] = [lineOf(words), { panel: "Reads", label } as const];
    if (read.way === "memory") return rowOf(read, 1, [faster(tenfold ? 70 : 8, LABELS.peer)], { bar });
    if (!tenfold) return rowOf(read, 1, [faster(2.5, LABELS.peer)], { bar });
    const targets = [faster(20, LABELS.peer), within(1.3, LABELS.small)];
    return rowOf(read, 1, targets, { bar, contenders: ["tgit", "peer", "small"] });
  });
  if (tenfold) return rows;
  const listing = TOOL_LINES.find(({ isLong }) => isLong)!;
  return [...rows, rowOf(listing, 1, [within(1, LABELS.peer)]), rowOf(lineOf("diff"), 1000, [within(1, LABELS.peer)])];
}
