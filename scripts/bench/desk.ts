import fs from "node:fs";
import path from "node:path";
import { outlastRaciness } from "../lab/sample-repository.ts";
import type { Invocation, Timed } from "../lab/stopwatch.ts";
import { execute, GIT, SCANNING } from "../lab/workspace.ts";
import { type Contender, LABELS } from "./contenders.ts";
import { ORIGIN } from "./copy.ts";
import { FIXED_DATES, spread } from "./fixture.ts";
import { interleave } from "./interleave.ts";
import type { Samples, Stage } from "./row.ts";

/** So many files, from all over the tree, are worked on. */
const FILES = 16;

/** Output in these forms is the same in every version of Git. */
const STABLE_FORM = /^(--porcelain.*|-z|--name-only)$/;

export type Typed = Pick<Invocation, "args" | "env" | "stdin">;

/** A developer at one contender's copy. All that reads or writes the index is typed as a user of that contender would. */
export class Desk {
  readonly contender: Contender;
  readonly #stage: Stage;
  readonly #files: readonly string[];
  readonly #printed: string[] = [];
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

  /** Makes an untracked file beside one of the files, and returns its name. */
  create(number: number): string {
    const name = path.posix.join(path.posix.dirname(this.file(number)), `bench-${++this.#changes}.c`);
    fs.writeFileSync(this.contender.copy.file(name), `${name}\n`);
    return name;
  }

  /** A file to give a command as what the user types. */
  keys(text: string): string {
    const file = path.join(this.#stage.scratch, "keys");
    fs.writeFileSync(file, text);
    return file;
  }

  setHook(script: string | undefined): void {
    const file = this.contender.copy.file(".git/hooks/pre-commit");
    if (script === undefined) return fs.rmSync(file, { force: true });
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  }

  /** Makes a branch with a commit for each of the files. No index is involved. */
  branch(name: string, numbers: readonly number[], from = "refs/tags/base", directory = "."): void {
    const data = (text: string): string => `data ${text.length}\n${text}\n`;
    const commits = numbers.map((number) => {
      const head = `commit refs/heads/${name}\ncommitter tgit <tgit@example.invalid> ${FIXED_DATES.GIT_AUTHOR_DATE}\n`;
      const change = `M 644 inline ${JSON.stringify(this.file(number))}\n${data(`version ${++this.#changes}\n`)}`;
      return `${head}${data(`change ${this.#changes}`)}${change}`;
    });
    const input = `reset refs/heads/${name}\nfrom ${from}\n${commits.join("")}`;
    execute(this.contender.copy.file(directory), GIT, ["fast-import", "--quiet", "--force"], { input });
  }

  /** Adds commits to `main` of the remote repository, which starts at the copy's `base`. */
  advanceOrigin(...numbers: number[]): void {
    const { copy } = this.contender;
    const isNew = !fs.existsSync(copy.file(ORIGIN));
    if (isNew) execute(copy.worktree, GIT, ["clone", "-q", "--bare", "--shared", copy.fixture.store, ORIGIN]);
    this.branch("main", numbers, isNew ? "refs/tags/base" : "refs/heads/main^0", ORIGIN);
  }

  async time({ args, env, stdin }: Typed): Promise<Timed> {
    const { name, copy, program, searchPath } = this.contender;
    const variables = { ...FIXED_DATES, PATH: searchPath, ...env };
    const run = await this.#stage.time({ cwd: copy.worktree, program, args, env: variables, stdin });
    if (run.status !== 0)
      throw new Error(`${LABELS[name]}: ${args.join(" ")} exited with ${run.status}: ${run.stderr}`);
    if (args.some((arg) => STABLE_FORM.test(arg))) this.#printed.push(run.stdout);
    return run;
  }

  async git(...args: string[]): Promise<void> {
    await this.time({ args });
  }

  /** What has been printed in a stable form, and what a scanning Git finds in the directories that were worked in. */
  outcome(): string {
    const { copy } = this.contender;
    const directories = this.#files.map((file) => path.posix.dirname(file));
    const status = copy.git(...SCANNING, "--literal-pathspecs", "status", "--porcelain=2", "--", ...directories);
    return [...this.#printed, copy.git("rev-parse", "HEAD^{tree}"), status].join("\0");
  }

  /** Back to `base`, with nothing else left. */
  async clear(): Promise<void> {
    this.setHook(undefined);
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
export async function measureWork(stage: Stage, rounds: number, { setUp, run }: Work): Promise<Samples> {
  const desks = stage.contenders.map((contender) => new Desk(stage, contender));
  for (const desk of desks) setUp?.(desk);
  const trials = desks.map((desk) => ({ label: LABELS[desk.contender.name], run: () => run(desk) }));
  const samples = await interleave(trials, rounds, 0);
  if (new Set(desks.map((desk) => desk.outcome())).size > 1)
    stage.flaws.wrong.add(`${trials.map(({ label }) => label).join(" and ")} printed or left different things`);
  for (const desk of desks) await desk.clear();
  await outlastRaciness();
  for (const desk of desks) await desk.git("status", "--porcelain");
  return samples;
}
