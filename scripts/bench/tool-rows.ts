import fs from "node:fs";
import path from "node:path";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { compileC, type Invocation } from "../lab/stopwatch.ts";
import { execute, GIT } from "../lab/workspace.ts";
import { noteHandOff } from "./checked-command.ts";
import { LABELS } from "./contenders.ts";
import { interleave, type Trial } from "./interleave.ts";
import { type Row, type Samples, type Stage, tgitOf } from "./row.ts";
import { measureSubscription, type SubscriptionWork } from "./subscription.ts";
import { EMPTY_PROCESS, overheadWithin, within } from "./targets.ts";

const GIT_VERSION = "git --version";
const PARCEL = "@parcel/watcher";
/** These processes are all quick, so they alternate run by run. */
const TURNS = { ms: 0, perRound: 30 };

function trial(stage: Stage, label: string, invocation: Invocation, expected: string | RegExp): Trial {
  return {
    label,
    async run() {
      const { ms, status, stdout, stderr } = await stage.time(invocation);
      if (invocation.env?.["TGIT_TRACE"]) noteHandOff(stage, stderr);
      const isRight = typeof expected === "string" ? stdout === expected : expected.test(stdout);
      if (status !== 0 || !isRight) stage.flaws.wrong.add(`${label} exited ${status} with ${JSON.stringify(stdout)}`);
      return ms;
    },
  };
}

function measureOverhead(stage: Stage, cwd: string, args: string[]): Promise<Samples> {
  const empty = path.join(stage.scratch, "empty");
  fs.writeFileSync(`${empty}.c`, "int main(void) { return 0; }\n");
  compileC(`${empty}.c`, empty);
  const expected = execute(cwd, GIT, args);
  const trials = [
    trial(stage, LABELS.tgit, { cwd, program: TGIT_COMMAND, args }, expected),
    trial(stage, LABELS.git, { cwd, program: GIT, args }, expected),
    trial(stage, EMPTY_PROCESS, { cwd, program: empty, args: [] }, ""),
  ];
  return interleave(trials, stage.rounds, TURNS);
}

async function measureDelays(work: SubscriptionWork): Promise<Samples> {
  const { tgitMedianMs, parcelMedianMs } = await measureSubscription(work);
  return { [LABELS.tgit]: [[tgitMedianMs]], [PARCEL]: [[parcelMedianMs]] };
}

export const TOOL_ROWS: readonly Row[] = [
  {
    title: "a command handed to Git: rev-parse HEAD",
    contenders: ["tgit"],
    targets: [overheadWithin(2)],
    measure: (stage) => measureOverhead(stage, tgitOf(stage).copy.worktree, ["rev-parse", "HEAD"]),
  },
  {
    title: "tgit prompt",
    contenders: ["tgit"],
    targets: [within(1.5, GIT_VERSION)],
    measure(stage) {
      const cwd = tgitOf(stage).copy.worktree;
      const prompt = { cwd, program: TGIT_COMMAND, args: ["prompt"], env: { TGIT_TRACE: "1" } };
      const trials = [
        trial(stage, LABELS.tgit, prompt, /^main\b/),
        trial(stage, GIT_VERSION, { cwd, program: GIT, args: ["--version"] }, /^git version/),
      ];
      return interleave(trials, stage.rounds, TURNS);
    },
  },
  {
    title: "a write reaches a subscriber",
    contenders: [],
    targets: [within(0.5, PARCEL)],
    measure: () => measureDelays({}),
  },
  {
    title: "a lone write, after 600 ms of quiet, reaches a subscriber",
    contenders: [],
    targets: [],
    measure: ({ rounds }) => measureDelays({ writes: rounds, pauseMs: 600 }),
  },
];
