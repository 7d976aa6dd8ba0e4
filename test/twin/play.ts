import { TRACE } from "../../protocol/wire/trace.ts";
import { Dice } from "./dice.ts";
import { Twins, variantOf } from "./twins.ts";

const { TWIN_SEED = "1", TWIN_RUN, TWIN_KEEP, TWIN_STOP } = process.env;
const STEPS_PER_RUN = 100;
/** So many make every kind of repository. */
const LEAST_RUNS = 4;
const SHOWN_FAILURES = 4;
const SHOWN_STORY = 16;

const count = (counts, key) => (counts[key] = (counts[key] ?? 0) + 1);

function note(tally, { line, counts }, { trace, failed }) {
  if (!counts) return tally.between++;
  const command = /.*\bgit(?: -c \S+)? ([\w-]+)/s.exec(line)[1];
  tally.steps++;
  if (failed) tally.refused++;
  if (trace.includes(TRACE.WRITTEN)) return tally.newWay++;
  const way = trace.split("\n")[0].replace(/^tgit: (handed to Git: )?/, "");
  return count(tally.otherWays, way ? `${command}: ${way.replace(/'[^']*[/.][^']*'/g, "...")}` : "Git, run directly");
}

/** Returns a description of the first difference, if there is one. */
async function playRun(mode, run, steps, tally) {
  const variant = variantOf(mode, run);
  const twins = new Twins(mode, variant, new Dice(Number(TWIN_SEED), run));
  let keep = false;
  try {
    await twins.open();
    for (let number = 1, end = tally.steps + steps; tally.steps < end; number++) {
      const command = twins.prepare();
      if (number === Number(TWIN_STOP)) throw new Error(`stopped before, in '${command.cwd}': ${command.line}`);
      note(tally, command, await twins.play(command, number));
      if (command.counts && twins.ours.indexContent.includes("FSMN")) tally.monitored++;
    }
    await twins.checkDaemon();
    return undefined;
  } catch (error) {
    keep = Boolean(TWIN_KEEP || TWIN_STOP);
    return [
      `TWIN_SEED=${TWIN_SEED} TWIN_RUN=${run}, mode ${mode.name}: ${JSON.stringify(variant)}`,
      ...twins.hooks,
      ...twins.story.slice(-SHOWN_STORY),
      error.constructor === Error ? error.message : error.stack,
      ...(keep ? [`Kept. To work there: . ${twins.ours.root}/enter, or . ${twins.twin.root}/enter`] : []),
    ].join("\n");
  } finally {
    twins.close({ keep });
  }
}

/** Plays `total` steps of a mode, in a new pair of repositories every so often. A run ends at its first difference. */
export async function play(mode, total) {
  const tally = { steps: 0, between: 0, refused: 0, newWay: 0, monitored: 0, otherWays: {} };
  const runCount = Math.max(LEAST_RUNS, Math.ceil(total / STEPS_PER_RUN));
  const runs = TWIN_RUN ? TWIN_RUN.split(",").map(Number) : Array.from({ length: runCount }, (_, run) => run);
  const failures = [];
  for (const run of runs) {
    const failure = await playRun(mode, run, TWIN_RUN ? STEPS_PER_RUN : Math.ceil(total / runCount), tally);
    if (failure && failures.push(Buffer.from(failure, "latin1").toString()) === SHOWN_FAILURES) break;
  }
  const { otherWays, ...counts } = tally;
  const commonest = Object.entries(otherWays).sort(([, one], [, other]) => other - one);
  const lines = commonest.slice(0, 15).map(([way, times]) => `${String(times).padStart(6)} ${way}`);
  console.info([`${mode.name}, seed ${TWIN_SEED}: ${JSON.stringify(counts)}`, ...lines].join("\n"));
  if (failures.length > 0) throw new Error(`${failures.length} runs differ from Git\n\n${failures.join("\n\n")}\n`);
  return tally;
}
