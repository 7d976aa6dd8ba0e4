import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { outlastRaciness } from "../lab/sample-repository.ts";
import type { Timed } from "../lab/stopwatch.ts";
import { excerpt } from "./checked-command.ts";
import { LABELS, searchPathOf } from "./contenders.ts";
import { DAY, EDITOR, FUNCTIONS } from "./day-lines.ts";
import { MAX_DAYS, openOrigin, type Origin } from "./day-origin.ts";
import { FIXED_DATES } from "./fixture.ts";
import { disableGlobally, enableGlobally, untilServed } from "./global-set-up.ts";
import { rotated } from "./interleave.ts";
import type { Row, Samples, Stage } from "./row.ts";
import { NO_SLOW_LINE, within } from "./targets.ts";

/** Before each timed line, as nobody types at once. What a daemon does after a command then slows no other contender. */
const PAUSE_MS = 150;

/** One contender's shell, in its clone of the origin. */
interface Terminal {
  readonly label: string;
  readonly cwd: string;
  readonly searchPath: string;
}

type Shell = (terminal: Terminal, script: string, variables?: Record<string, string>) => Promise<Timed>;

function shellFor({ time, scratch }: Stage, origin: Origin): Shell {
  const editor = path.join(scratch, "editor");
  fs.writeFileSync(editor, EDITOR, { mode: 0o755 });
  const shared = { ...FIXED_DATES, ...origin.names, ORIGIN: origin.path, GIT_EDITOR: editor };
  return async ({ label, cwd, searchPath }, script, variables) => {
    const env = { ...shared, PATH: searchPath, ...variables };
    const run = await time({ cwd, program: "/bin/sh", args: ["-ec", FUNCTIONS + script], env });
    if (run.status !== 0) throw new Error(`${label}: ${script} exited with ${run.status}: ${run.stdout}${run.stderr}`);
    return run;
  };
}

/** With a sparse index, Git does not say how much of the tree is there. */
function printed({ stdout, stderr }: Timed, { cwd }: Terminal): string {
  return `${stdout}\0${stderr}`.replaceAll(cwd, "<clone>").replace(/ with \d+% of tracked files present/g, "");
}

/** The terminals take turns line by line, and must print the same. */
async function playDays({ rounds, flaws }: Stage, shell: Shell, terminals: readonly Terminal[]): Promise<Samples> {
  const samples: Samples = Object.fromEntries(terminals.map(({ label }) => [label, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [at, { before, typed }] of DAY.entries()) {
      const variables = { ROUND: String(round), LINE: String(at) };
      const outputs = new Map<string, string>();
      for (const terminal of rotated(terminals, round + at)) {
        if (before) await shell(terminal, before, variables);
        await sleep(PAUSE_MS);
        const run = await shell(terminal, typed, variables);
        (samples[terminal.label]![round] ??= []).push(run.ms);
        outputs.set(printed(run, terminal), terminal.label);
      }
      const difference = [...outputs].map(([output, label]) => `${label} printed ${excerpt(output)}`);
      if (outputs.size > 1) flaws.wrong.add(`for ${typed}, ${difference.join(", and ")}`);
    }
  }
  return samples;
}

async function inCopies(stage: Stage): Promise<Samples> {
  const shell = shellFor(stage, openOrigin(stage.fixture));
  const terminals = stage.contenders.map(({ name, copy, searchPath }) => {
    return { label: LABELS[name], cwd: copy.worktree, searchPath };
  });
  const inAll = async (script: string): Promise<void> => {
    for (const terminal of terminals) await shell(terminal, script);
    await outlastRaciness();
    for (const terminal of terminals) await shell(terminal, "git status; git status");
  };
  await inAll('git remote add -f origin "$ORIGIN"; git reset --hard origin/main; git branch -u origin/main');
  const samples = await playDays(stage, shell, terminals);
  await inAll("git reset --hard base");
  for (const { copy } of stage.contenders) copy.forgetWork();
  return samples;
}

/** The clones are made for each run, as what `scalar clone` sets up is a part of what is measured. */
async function inScalarClones(stage: Stage): Promise<Samples> {
  const { scratch, peers, fixture } = stage;
  const origin = openOrigin(fixture);
  const shell = shellFor(stage, origin);
  const top = fs.mkdtempSync(path.join(scratch, "scalar"));
  const sides = [{ label: LABELS.tgit, scalar: "git scalar", searchPath: enableGlobally(scratch).searchPath }];
  if (peers.git) sides.push({ label: LABELS.peer, scalar: "scalar", searchPath: searchPathOf(peers.git) });
  const terminals = sides.map((side) => ({ ...side, cwd: path.join(top, side.label, "src") }));
  const stop = (): void => {
    disableGlobally(scratch);
    for (const { cwd, searchPath } of terminals)
      spawnSync("git", ["fsmonitor--daemon", "stop"], { cwd, env: { ...process.env, PATH: searchPath } });
  };
  process.prependListener("exit", stop);
  for (const terminal of terminals) {
    const variables = { URL: pathToFileURL(origin.path).href, NAME: terminal.label, CONE: origin.cone.join("\n") };
    await shell({ ...terminal, cwd: top }, `${terminal.scalar} clone --no-maintenance "$URL" "$NAME"`, variables);
    await shell(terminal, 'printf "%s\\n" "$CONE" | git sparse-checkout set --stdin', variables);
  }
  await outlastRaciness();
  await untilServed(terminals[0]!.cwd);
  for (const terminal of terminals) await shell(terminal, "git status; git status; sync");
  const samples = await playDays(stage, shell, terminals);
  process.off("exit", stop);
  stop();
  fs.rmSync(top, { recursive: true, force: true, maxRetries: 5 });
  return samples;
}

function dayRow(where: string, share: number, rest: Pick<Row, "contenders" | "setUp" | "measure">): Row {
  return {
    title: `a day in ${where}`,
    maxRounds: MAX_DAYS,
    lines: DAY.map(({ typed }) => typed),
    bar: { panel: "A day at the terminal", label: `in ${where}` },
    targets: [within(share, LABELS.peer), NO_SLOW_LINE],
    ...rest,
  };
}

export const DAY_ROW = dayRow("a full clone", 0.55, {
  contenders: ["tgit", "peer"],
  setUp: "global",
  measure: inCopies,
});
export const SCALAR_DAY_ROW = dayRow("each side's scalar clone", 0.7, { contenders: [], measure: inScalarClones });
