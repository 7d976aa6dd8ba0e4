import { setTimeout as sleep } from "node:timers/promises";
import { roundTrip } from "../../client/connection/round-trip.ts";
import { gitSocketIn } from "../../protocol/place/endpoint.ts";
import { NO_TOKEN, parseToken } from "../../protocol/wire/token.ts";
import { contextSwitches, residentMegabytes } from "../lab/process-status.ts";
import { execute } from "../lab/workspace.ts";
import { checkedCommand, PORCELAIN } from "./checked-command.ts";
import { type Contender, LABELS } from "./contenders.ts";
import { interleave, trialsOf } from "./interleave.ts";
import { type Row, type Stage, tgitOf } from "./row.ts";
import { fileToEdit } from "./status-rows.ts";
import { atMost, within } from "./targets.ts";

const QUERY_TIMEOUT_MS = 600_000;
const EDITS = 90;
const IN_USE = "tgit in use";
const WAKE_UPS = "wake-ups";

/** Stops the daemon, untimed. Then times its start, and `ready` after it. */
async function timeRestart(stage: Stage, contender: Contender, ready: () => Promise<unknown>): Promise<number> {
  const { daemonProgram: program, copy } = contender;
  execute(copy.worktree, program, ["fsmonitor--daemon", "stop"]);
  const start = await stage.time({ cwd: copy.worktree, program, args: ["fsmonitor--daemon", "start"] });
  if (start.status !== 0) throw new Error(`${LABELS[contender.name]} did not start: ${start.stderr}`);
  const started = performance.now();
  await ready();
  return start.ms + performance.now() - started;
}

async function queryChanges({ name, copy }: Contender): Promise<void> {
  const reply = await roundTrip(gitSocketIn(copy.location.gitDir), Buffer.from(NO_TOKEN), {
    timeoutMs: QUERY_TIMEOUT_MS,
  });
  if (!parseToken(reply.toString("latin1").split("\0")[0]!)) throw new Error(`${LABELS[name]} replied with no token`);
}

const START_ROW: Row = {
  title: "start until a change query is served",
  contenders: ["tgit", "peer"],
  maxRounds: 3,
  targets: [within(1, LABELS.peer)],
  async measure(stage) {
    const trials = trialsOf(stage, async (contender) => {
      const ms = await timeRestart(stage, contender, () => queryChanges(contender));
      // Its first scan would slow the next contender down.
      if (contender.name === "tgit") await contender.warm();
      return ms;
    });
    const samples = await interleave(trials, stage.rounds, { ms: 0, warmUp: false });
    for (const { copy } of stage.contenders) copy.settle();
    return samples;
  },
};

const WARM_ROW: Row = {
  title: "start until the daemon answers status",
  contenders: ["tgit", "git"],
  maxRounds: 3,
  targets: [within(4, LABELS.git)],
  async measure(stage) {
    const ask = checkedCommand(stage, PORCELAIN);
    const trials = trialsOf(stage, async (contender) => {
      const startMs = contender.name === "tgit" ? await timeRestart(stage, contender, () => contender.warm()) : 0;
      return startMs + (await ask(contender));
    });
    const samples = await interleave(trials, stage.rounds, { ms: 0, warmUp: false });
    tgitOf(stage).copy.settle();
    return samples;
  },
};

/** The same use before each reading, whichever rows came earlier. Returns the new daemon's process id. */
async function restartAndUse(stage: Stage): Promise<number> {
  const tgit = tgitOf(stage);
  const ask = checkedCommand(stage, PORCELAIN);
  await timeRestart(stage, tgit, () => tgit.warm());
  for (let edit = 0; edit < EDITS; edit++) {
    tgit.copy.edit(fileToEdit(tgit));
    await ask(tgit, "edited");
    tgit.copy.undoEdits();
    await ask(tgit);
  }
  tgit.copy.settle();
  await ask(tgit);
  return (await tgit.warm()).pid;
}

export function restRow(tenfold: boolean): Row {
  const memory = tenfold ? [atMost(300, "MB")] : [atMost(90, "MB"), atMost(120, "MB", IN_USE)];
  return {
    title: "resident memory when settled and in use, and wake-ups when idle",
    contenders: ["tgit"],
    unit: "MB",
    targets: [...memory, atMost(0, "a second", WAKE_UPS)],
    async measure(stage) {
      const pid = await restartAndUse(stage);
      const inUse = residentMegabytes(pid);
      await sleep(stage.restSeconds * 1000);
      const before = contextSwitches(pid);
      await sleep(1000);
      return {
        [LABELS.tgit]: [[residentMegabytes(pid)]],
        [IN_USE]: [[inUse]],
        [WAKE_UPS]: [[contextSwitches(pid) - before]],
      };
    },
  };
}

export function daemonRows(): Row[] {
  return [START_ROW, WARM_ROW, restRow(false)];
}
