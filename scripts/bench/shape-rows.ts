// Repositories and commands of unusual shapes, on which the daemon must not cost much more than a Git that scans.
import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import type { DaemonInfo } from "../../protocol/wire/calls.ts";
import { outlastRaciness } from "../lab/sample-repository.ts";
import { execute, GIT, SCANNING } from "../lab/workspace.ts";
import { LABELS } from "./contenders.ts";
import type { Row, Samples, Stage } from "./row.ts";
import { within } from "./targets.ts";

/** The scripts are for `sh`, at the top of a repository of their own, with the number of the run in `$run`. */
interface Shape {
  readonly title: string;
  /** Makes the files of the first commit. */
  readonly files: string;
  /** Runs once the daemon is warm. */
  readonly scene?: string;
  /** Runs before each timed command. */
  readonly change: string;
  readonly args: readonly string[];
  /** The daemon has time to take the change in before it is asked. */
  readonly isUnhurried?: boolean;
}

const QUIET_MS = 300;

const many = (count: number): string => `mkdir many; (cd many; seq ${count} | split -l1 -a5)`;
const STATUS = ["status", "--porcelain"];

const SHAPES: readonly Shape[] = [
  {
    title: "status after a write to the global config, with 200 submodules",
    files: `git init -q m0; git -C m0 commit -q --allow-empty -m first
      for n in $(seq 199); do cp -r m0 m$n; done
      for n in $(seq 0 199); do printf '[submodule "m%s"]\\npath = m%s\\nurl = ./m%s\\n' $n $n $n; done >.gitmodules`,
    change: "git config --global bench.run $run",
    args: STATUS,
  },
  {
    title: "status after 200,000 packed refs are rewritten",
    files: many(10),
    scene: `seq -w 200000 | sed "s|^|$(git rev-parse HEAD) refs/tags/v|" >.git/refs.txt`,
    change: "sed ${run}d .git/refs.txt >.git/new; mv .git/new .git/packed-refs",
    args: STATUS,
  },
  {
    title: "the first diff --name-only with 20,000 modified files",
    files: many(20_000),
    change: "cd many; seq -f run$run-%g 20000 | split -l1 -a5",
    args: ["diff", "--name-only"],
    isUnhurried: true,
  },
  {
    title: "status after an edit to 30,000 ignore rules",
    files: many(20_000),
    scene: "echo new >new; seq 30000 | sed 's|.*|/out/gen/m&/file&.o|' >.gitignore",
    change: "echo z$run >>.gitignore",
    args: STATUS,
  },
  {
    title: "status after add, with 20,000 staged renames",
    files: many(20_000),
    scene: "git mv many moved",
    change: "echo $run >top; git add top",
    args: STATUS,
  },
];

const describeDaemon = (cwd: string): string => execute(cwd, TGIT_COMMAND, ["fsmonitor--daemon", "status", "--json"]);

/** Waits until the daemon has started no process and looked at no file for a while. */
async function untilIdle(cwd: string): Promise<void> {
  const workDone = (): string => /"work":\s*\{[^}]*\}/.exec(describeDaemon(cwd))![0];
  for (let [before, now] = ["", workDone()]; now !== before; [before, now] = [now, workDone()]) await sleep(QUIET_MS);
}

async function measure(shape: Shape, { scratch, time, rounds, flaws }: Stage): Promise<Samples> {
  const cwd = fs.mkdtempSync(path.join(scratch, "shape"));
  let run = 1;
  const sh = (script: string): string => execute(cwd, "sh", ["-ec", script], { env: { run: String(run++) } });
  sh(`git init -q; ${shape.files}`);
  await outlastRaciness();
  sh("git add -A; git commit -qm first");
  execute(cwd, TGIT_COMMAND, ["enable"]);
  const { pid } = JSON.parse(describeDaemon(cwd)) as DaemonInfo;
  const samples = { [LABELS.tgit]: [] as number[][], [LABELS.git]: [] as number[][] };
  try {
    sh(`${shape.scene ?? ":"}; git status; git status`);
    for (let round = 0; round < rounds; round++) {
      await untilIdle(cwd);
      sh(shape.change);
      if (shape.isUnhurried) await untilIdle(cwd);
      const ours = await time({ cwd, program: TGIT_COMMAND, args: shape.args });
      // The first command may have refreshed the index, which would spare the scan its work.
      sh(shape.change);
      if (shape.isUnhurried) await untilIdle(cwd);
      // Git meets the disk in the state in which tgit did, and has the processors to itself.
      process.kill(pid, "SIGSTOP");
      const scan = time({ cwd, program: GIT, args: [...SCANNING, ...shape.args] });
      const theirs = await scan.finally(() => process.kill(pid, "SIGCONT"));
      await untilIdle(cwd);
      const again = await time({ cwd, program: TGIT_COMMAND, args: shape.args });
      if (ours.status !== 0 || again.stdout !== theirs.stdout) flaws.wrong.add("tgit did not print what Git prints");
      samples[LABELS.tgit]!.push([ours.ms]);
      samples[LABELS.git]!.push([theirs.ms]);
    }
  } finally {
    execute(cwd, TGIT_COMMAND, ["fsmonitor--daemon", "stop"]);
    fs.rmSync(cwd, { recursive: true, force: true });
  }
  return samples;
}

export const SHAPE_ROWS: readonly Row[] = SHAPES.map((shape) => ({
  title: shape.title,
  maxRounds: 3,
  contenders: [],
  targets: [within(1.25, LABELS.git)],
  measure: (stage) => measure(shape, stage),
}));
