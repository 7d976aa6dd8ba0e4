import fs from "node:fs";
import { TRACE } from "../../protocol/wire/trace.ts";
import { Dice } from "./dice.ts";
import { Pairs } from "./pairs.ts";
import { Twins } from "./twins.ts";

const { TWIN_SEED = "1", TWIN_RUN, TWIN_KEEP, TWIN_STOP, TWIN_LOG } = process.env;
const STEPS_PER_RUN = 100;
const SHOWN_FAILURES = 6;
const SHOWN_STORY = 16;

/** Adds each step to `played`. Returns a description of the first difference, if there is one. */
async function playRun({ mode, variant }, run, steps, played) {
  const twins = new Twins(mode, variant, new Dice(Number(TWIN_SEED), run));
  const checkpointDice = new Dice(Number(TWIN_SEED), -1 - run);
  let keep = false;
  try {
    await twins.open();
    for (let number = 1; played.length < steps; number++) {
      const command = await twins.prepare();
      if (number === Number(TWIN_STOP)) throw new Error(`stopped before, in '${command.cwd}': ${command.line}`);
      const { trace, ...step } = await twins.play(command, number);
      if (mode.writes === "always") step.checkpoint = await twins.checkpoint(checkpointDice);
      const way = trace.split("\n")[0].replace(/^tgit: (handed to Git: )?/, "");
      const reason = way.replace(/'[^']*'/g, "...") || "Git, run directly";
      if (command.counts) played.push({ ...step, mode: mode.name, isPrivate: trace.includes(TRACE.WRITTEN), reason });
    }
    await twins.checkAtEnd();
    return undefined;
  } catch (error) {
    keep = Boolean(TWIN_KEEP || TWIN_STOP);
    return [
      `TWIN_SEED=${TWIN_SEED} TWIN_RUN=${run}, mode ${mode.name}: ${JSON.stringify(variant)}`,
      ...Object.entries(twins.hooks).map(([name, body]) => `hook ${name}: ${body.replaceAll("\n", " ")}`),
      ...twins.story.slice(-SHOWN_STORY),
      error.constructor === Error ? error.message : error.stack,
      ...(keep ? [`Kept. To work there: . ${twins.ours.root}/enter, or . ${twins.twin.root}/enter`] : []),
    ].join("\n");
  } finally {
    twins.close({ keep });
  }
}

const range = (first, last = first) => Array.from({ length: last - first + 1 }, (_, at) => first + at);

function report(steps, { inFull }) {
  const [pairs, reasons] = [new Pairs(), {}];
  for (const step of steps) {
    pairs.add(step);
    if (!step.isPrivate) reasons[step.reason] = (reasons[step.reason] ?? 0) + 1;
  }
  const commonest = Object.entries(reasons).sort(([, one], [, other]) => other - one);
  const count = (key) => steps.filter((step) => step[key]).length;
  const checkpoints = steps.flatMap(({ checkpoint }) => checkpoint ?? []);
  const slow = checkpoints.flatMap(({ reason }) => reason ?? []);
  return [
    ...(inFull ? [...new Set(slow)] : []).map((reason) => {
      return `${String(slow.filter((each) => each === reason).length).padStart(6)} checkpoints: ${String(reason)}`;
    }),
    `${checkpoints.length} checkpoints: ${checkpoints.filter(({ isPrivate }) => isPrivate).length} on a private index`,
    ...(inFull ? commonest.slice(0, 20) : []).map(([reason, times]) => `${String(times).padStart(6)} ${reason}`),
    pairs.report({ inFull }),
    `${steps.length} steps: ${count("isPrivate")} on a private index, ${count("isRefused")} refused by Git`,
  ].join("\n");
}

/**
 * Plays `total` steps in at least `leastRuns` runs, each in a new pair of repositories that `describeRun` tells the
 * mode and variant of. A run ends at its first difference. Returns the steps.
 */
export async function play(describeRun, { total, leastRuns, inFull = false }) {
  const chosen = TWIN_RUN?.split(",").flatMap((part) => range(...part.split("-").map(Number)));
  const runs = chosen ?? range(0, Math.max(leastRuns, Math.ceil(total / STEPS_PER_RUN)) - 1);
  const [steps, failures] = [[], []];
  for (const run of runs) {
    const played = [];
    const length = chosen ? STEPS_PER_RUN : Math.ceil(total / runs.length);
    const failure = await playRun(describeRun(run, Number(TWIN_SEED)), run, length, played);
    steps.push(...played);
    if (TWIN_LOG) fs.appendFileSync(TWIN_LOG, `${JSON.stringify(played)}\n`);
    if (failure && failures.push(Buffer.from(failure, "latin1").toString()) === SHOWN_FAILURES) break;
  }
  const logged = TWIN_LOG && fs.readFileSync(TWIN_LOG, "utf8").trim().split("\n");
  console.info(report(logged ? logged.flatMap((line) => JSON.parse(line)) : steps, { inFull }));
  if (failures.length > 0) throw new Error(`${failures.length} runs differ from Git\n\n${failures.join("\n\n")}\n`);
  return steps;
}
