import fs from "node:fs";
import path from "node:path";
import { outlastRaciness } from "../lab/sample-repository.ts";
import type { Invocation, Timed } from "../lab/stopwatch.ts";
import { execute, GIT, SCANNING } from "../lab/workspace.ts";
import { type Contender, LABELS } from "./contenders.ts";
import { FIXED_DATES, spread } from "./fixture.ts";
import { interleave, type Turns } from "./interleave.ts";
import type { Samples, Stage } from "./row.ts";

/** So many files, from all over the tree, are worked on. */
const FILES = 16;

export type Typed = Pick<Invocation, "args" | "env">;

/** A developer at one contender's copy. All that reads or writes the index is typed as a user of that contender would. */
export class Desk {
  readonly contender: Contender;
  readonly #stage: Stage;
  readonly #files: readonly string[];
  #changes = 0;

  constructor(stage: Stage, contender: Contender) {
    this.#stage = stage;
    this.contender = contender;
    this.#files = spread(contender.copy.fixture.editable, FILES);
  }

  file(number: number): string {
    return this.#files[number]!;
  }

  edit(...numbers: number[]): void {
    for (const number of numbers)
      fs.appendFileSync(this.contender.copy.file(this.file(number)), `edit ${++this.#changes}\n`);
  }

  addEmptyHooks(names: readonly string[]): void {
    const directory = this.contender.copy.file(".git/hooks");
    fs.mkdirSync(directory, { recursive: true });
    for (const name of names) fs.writeFileSync(path.join(directory, name), "#!/bin/sh\n", { mode: 0o755 });
  }

  /** Makes a branch with a commit for each of the files. No index is involved. */
  branch(name: string, numbers: readonly number[]): void {
    const data = (text: string): string => `data ${text.length}\n${text}\n`;
    const commits = numbers.map((number) => {
      const head = `commit refs/heads/${name}\ncommitter tgit <tgit@example.invalid> ${FIXED_DATES.GIT_AUTHOR_DATE}\n`;
      const change = `M 644 inline ${JSON.stringify(this.file(number))}\n${data(`version ${++this.#changes}\n`)}`;
      return `${head}${data(`change ${this.#changes}`)}${change}`;
    });
    const input = `reset refs/heads/${name}\nfrom refs/tags/base\n${commits.join("")}`;
    execute(this.contender.copy.worktree, GIT, ["fast-import", "--quiet", "--force"], { input });
  }

  async time({ args, env }: Typed, program = this.contender.program): Promise<Timed> {
    const { name, copy, searchPath } = this.contender;
    const variables = { ...FIXED_DATES, PATH: searchPath, ...env };
    const run = await this.#stage.time({ cwd: copy.worktree, program, args, env: variables });
    if (run.status !== 0)
      throw new Error(`${LABELS[name]}: ${args.join(" ")} exited with ${run.status}: ${run.stderr}`);
    return run;
  }

  async git(...args: string[]): Promise<void> {
    await this.time({ args });
  }

  /** The last commit, and what a scanning Git finds in the directories that were worked in. */
  outcome(): string {
    const { copy } = this.contender;
    const directories = this.#files.map((file) => path.posix.dirname(file));
    const status = copy.git(...SCANNING, "--literal-pathspecs", "status", "--porcelain=2", "--", ...directories);
    return [copy.git("rev-parse", "HEAD"), status].join("\0");
  }

  /** Back to `base`, with nothing else left. */
  async clear(): Promise<void> {
    fs.rmSync(this.contender.copy.file(".git/hooks"), { recursive: true, force: true });
    await this.git("switch", "-q", "--discard-changes", "-C", "main", "base");
    this.contender.copy.forgetWork();
  }
}

export interface Work {
  readonly setUp?: ((desk: Desk) => void) | undefined;
  /** Returns the milliseconds that count. */
  readonly run: (desk: Desk) => Promise<number>;
}

/** Has each contender do the same work in turns. All must end with the same outcome. */
export async function measureWork(stage: Stage, turns: Turns, { setUp, run }: Work): Promise<Samples> {
  const desks = stage.contenders.map((contender) => new Desk(stage, contender));
  for (const desk of desks) setUp?.(desk);
  const trials = desks.map((desk) => ({ label: LABELS[desk.contender.name], run: () => run(desk) }));
  const samples = await interleave(trials, stage.rounds, { ...turns, ms: 0 });
  if (new Set(desks.map((desk) => desk.outcome())).size > 1)
    stage.flaws.wrong.add(`${trials.map(({ label }) => label).join(" and ")} left different things`);
  for (const desk of desks) await desk.clear();
  await outlastRaciness();
  for (const desk of desks) await desk.git("status", "--porcelain");
  return samples;
}
