import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { checkedCommand, PORCELAIN } from "./checked-command.ts";
import { LABELS } from "./contenders.ts";
import { BUILD_SUFFIX, type Copy, resetCopies } from "./copy.ts";
import { type Fixture, scaled, spread } from "./fixture.ts";
import { interleave, trialsOf } from "./interleave.ts";
import { type Row, tgitOf } from "./row.ts";
import { faster, within } from "./targets.ts";

const IDLE = "tgit when idle";

/** Writes the files named on its input, and says when it begins. */
const BUILD_PROGRAM = `
  const fs = require("node:fs");
  const files = JSON.parse(fs.readFileSync(0, "utf8"));
  fs.writeSync(1, "writing");
  for (const file of files) fs.writeFileSync(file, "object code");`;

/** New names beside tracked files, all over the tree. */
function namesBeside(fixture: Fixture, count: number, suffix: string): string[] {
  return spread(fixture.editable, count).map((file, at) => `${file.replace(/[^/]*$/, "")}bench${at}${suffix}`);
}

const DIRTY_ROW: Row = {
  title: "status with 1,000 modified and 10,000 untracked files, again",
  contenders: ["tgit", "peer"],
  targets: [faster(10, LABELS.peer)],
  async measure(stage) {
    const { fixture } = stage;
    const copies = stage.contenders.map(({ copy }) => copy);
    const names = namesBeside(fixture, scaled(fixture, 10_000), ".txt");
    for (const copy of copies) {
      for (const file of spread(fixture.editable, scaled(fixture, 1000))) copy.edit(file);
      for (const name of names) fs.writeFileSync(copy.file(name), "new\n");
      copy.settle();
    }
    const samples = await interleave(trialsOf(stage, checkedCommand(stage, PORCELAIN)), stage.rounds);
    for (const copy of copies) for (const name of names) fs.unlinkSync(copy.file(name));
    await resetCopies(copies);
    return samples;
  },
};

const CHECKOUT_ROW: Row = {
  title: "the first status after a checkout of 10,000 files",
  contenders: ["tgit", "peer"],
  maxRounds: 2,
  targets: [within(1, LABELS.peer)],
  async measure(stage) {
    const ask = checkedCommand(stage, PORCELAIN);
    const away = new Set<Copy>();
    const trials = trialsOf(stage, (contender) => {
      const { copy } = contender;
      if (!away.delete(copy)) away.add(copy);
      const commit = away.has(copy) ? "many-changes" : "base";
      copy.git("checkout", "-q", "-B", "main", commit);
      return ask(contender, commit);
    });
    const samples = await interleave(trials, stage.rounds, { ms: 0, warmUp: false });
    await resetCopies(stage.contenders.map(({ copy }) => copy));
    return samples;
  },
};

/** Objects beside their sources, as the kernel's build leaves them, send events. An ignored directory sends none. */
const BUILD_ROW: Row = {
  title: "status while a build writes 100,000 ignored files beside the sources",
  contenders: ["tgit"],
  targets: [within(2, IDLE)],
  async measure(stage) {
    const { fixture, rounds } = stage;
    const tgit = tgitOf(stage);
    const ask = checkedCommand(stage, PORCELAIN);
    const samples = await interleave([{ label: IDLE, run: () => ask(tgit) }], rounds);
    const files = namesBeside(fixture, scaled(fixture, 100_000), BUILD_SUFFIX);
    const build = spawn(process.execPath, ["-e", BUILD_PROGRAM], {
      cwd: tgit.copy.worktree,
      stdio: ["pipe", "pipe", "inherit"],
    });
    build.stdin.end(JSON.stringify(files));
    await Promise.race([once(build.stdout, "data"), once(build, "exit")]);
    const busy: number[] = [];
    do busy.push(await ask(tgit));
    while (busy.length < rounds || (build.exitCode === null && build.signalCode === null));
    if (build.exitCode !== 0) throw new Error("the simulated build failed");
    for (const file of files) fs.unlinkSync(tgit.copy.file(file));
    tgit.copy.settle();
    // Each stretch of the one build counts as a round.
    const stretch = (at: number): number[] =>
      busy.slice((at * busy.length) / rounds, ((at + 1) * busy.length) / rounds);
    return { [LABELS.tgit]: Array.from({ length: rounds }, (_, at) => stretch(at)), ...samples };
  },
};

export const LOAD_ROWS: readonly Row[] = [DIRTY_ROW, CHECKOUT_ROW, BUILD_ROW];
