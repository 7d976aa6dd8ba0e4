import fs from "node:fs";
import path from "node:path";
import { fillIn, TOOL_LINES, type ToolLine } from "../tool-lines.ts";
import { checkedCommand } from "./checked-command.ts";
import { type Contender, LABELS } from "./contenders.ts";
import { interleave, trialsOf } from "./interleave.ts";
import type { Row, Samples, Stage, Target } from "./row.ts";
import { filesOf, type Scene } from "./scene.ts";
import { faster, within } from "./targets.ts";

/** A row's line, with what else it needs. */
interface Read extends ToolLine {
  /** The title, where the words do not tell it. */
  readonly name?: string;
  readonly isPicking?: boolean;
}

const people = (way: Read["way"], words: string, rest: Partial<Read> = {}): Read => ({
  tool: "people",
  way,
  words,
  ...rest,
});

const READS: readonly Read[] = [
  ...TOOL_LINES,
  people("memory", "status"),
  people("narrowed", "diff --cached"),
  people("narrowed", "ls-files --eol -- FILE"),
  people("narrowed", "check-attr -a -- FILE"),
  people("narrowed", "status", { name: "status in German", env: { LANG: "C.UTF-8", LANGUAGE: "de" } }),
  people("narrowed", "status", { name: "status during a cherry-pick", isPicking: true }),
];
const SUMMARY = people("memory", "-c status.submoduleSummary=true status", {
  name: "status with the submodule summary",
});

/** The chart's name for each line of a working day. */
const WORKING_DAY = new Map([
  ["status", "git status"],
  ["diff", "git diff"],
  ["diff --cached", "git diff --cached"],
  ["diff HEAD", "git diff HEAD"],
  ["diff --no-ext-diff --quiet", "a prompt: is anything changed?"],
  ["show --textconv :FILE", "an editor: the staged file"],
  ["check-ignore -v -z --stdin", "an editor: what is ignored?"],
  ["update-index -q --unmerged --refresh", "tig, magit: refresh"],
  ["describe --dirty --always --tags", "a build: describe --dirty"],
]);

async function measure(read: Read, scene: Scene, stage: Stage): Promise<Samples> {
  const lineOf = ({ copy }: Contender) => fillIn(read, copy.worktree, filesOf(copy, scene).modified[0]!);
  const lines = new Map(stage.contenders.map((contender) => [contender, lineOf(contender)]));
  const inputOf = (contender: Contender): string => path.join(stage.scratch, `input-${contender.name}`);
  const marks = read.isPicking
    ? stage.contenders.map(({ copy }) => [copy.file(".git/CHERRY_PICK_HEAD"), copy] as const)
    : [];
  for (const [contender, { input }] of lines) fs.writeFileSync(inputOf(contender), input);
  for (const [file, copy] of marks) fs.writeFileSync(file, copy.git("rev-parse", "HEAD"));
  const verified = new Set<string>();
  const asks = new Map(
    [...lines].map(([contender, { args }]) => {
      const line = { args: () => args, env: read.env, stdin: inputOf(contender), way: read.way, mayFail: true };
      return [contender, checkedCommand(stage, line, verified)];
    }),
  );
  const samples = await interleave(
    trialsOf(stage, (contender) => asks.get(contender)!(contender)),
    Math.ceil(stage.rounds / (scene === 1 ? 3 : 1.5)),
  );
  for (const [file] of marks) fs.rmSync(file);
  return samples;
}

function rowOf(read: Read, scene: Scene, targets: readonly Target[], rest: Partial<Row> = {}): Row {
  const words = read.words.replace(/-[cC] \S+ |--no-pager |--literal-pathspecs /g, "").replace("FILE", "<file>");
  const title = read.name ?? (read.tool === "people" ? words : `${read.tool.replace(/ [\d.]+/, "")}: ${words}`);
  return {
    title: `read, ${scene === 1 ? read.way : "1,000 modified"}: ${title}`,
    contenders: ["tgit", "peer"],
    scene,
    day: scene === 1 && !read.name ? WORKING_DAY.get(read.words) : undefined,
    targets,
    measure: (stage) => measure(read, scene, stage),
    ...rest,
  };
}

/** Commands that only read, with one file staged and one modified. */
export function readRows(tenfold: boolean): Row[] {
  return READS.map((read) => {
    if (read.isLong) return rowOf(read, 1, [within(1, LABELS.peer)]);
    if (read.way === "memory") return rowOf(read, 1, [faster(tenfold ? 70 : 8, LABELS.peer)]);
    if (!tenfold) return rowOf(read, 1, [faster(2.5, LABELS.peer)]);
    return rowOf(read, 1, [faster(20, LABELS.peer), within(1.3, LABELS.small)], {
      contenders: ["tgit", "peer", "small"],
    });
  });
}

/** The narrowed ones while much is modified, and the one form that needs a submodule. */
export function harderReadRows(): Row[] {
  const narrowed = READS.filter(({ way }) => way === "narrowed");
  return [
    ...narrowed.map((read) => rowOf(read, 1000, [within(1, LABELS.peer)])),
    rowOf(SUMMARY, 1, [faster(2.5, LABELS.peer)], { variant: "submodule" }),
  ];
}
