import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { figure } from "../lab/statistics.ts";
import { checkedCommand, PORCELAIN } from "./checked-command.ts";
import { LABELS } from "./contenders.ts";
import { BUILD_DIRECTORY, BUILD_SUFFIX, type Copy, resetCopies } from "./copy.ts";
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
  for (const file of files) {
    if (file.endsWith("/")) fs.mkdirSync(file, { recursive: true });
    else fs.writeFileSync(file, "object code");
  }`;

/** New names beside tracked files, all over the tree. */
function namesBeside(fixture: Fixture, count: number, suffix: string): string[] {
  return spread(fixture.editable, count).map((file, at) => `${file.replace(/[^/]*$/, "")}bench${at}${suffix}`);
}

function dirtyRow(fixture: Fixture): Row {
  const [modified, untracked] = [scaled(fixture, 1000), scaled(fixture, 10_000)];
  return {
    title: `status --porcelain with ${figure(modified)} modified and ${figure(untracked)} untracked files, again`,
    contenders: ["tgit", "peer", "git"],
    targets: [faster(10, LABELS.peer)],
    async measure(stage) {
      const copies = stage.contenders.map(({ copy }) => copy);
      const names = namesBeside(fixture, untracked, ".txt");
      for (const copy of copies) {
        for (const file of spread(fixture.editable, modified)) copy.edit(file);
        for (const name of names) fs.writeFileSync(copy.file(name), "new\n");
        copy.settle();
      }
      const samples = await interleave(trialsOf(stage, checkedCommand(stage, PORCELAIN)), stage.rounds);
      for (const copy of copies) for (const name of names) fs.unlinkSync(copy.file(name));
      await resetCopies(copies);
      return samples;
    },
  };
}

function checkoutRow(fixture: Fixture): Row {
  return {
    title: `the first status --porcelain after a checkout of ${figure(scaled(fixture, 10_000))} files`,
    contenders: ["tgit", "peer"],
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
      const samples = await interleave(trials, Math.ceil(stage.rounds / 3), 0);
      await resetCopies(stage.contenders.map(({ copy }) => copy));
      return samples;
    },
  };
}

/** An ignored directory sends no events; objects beside their sources, as the kernel's build leaves them, do. */
function buildRow(fixture: Fixture, inOwnDirectory: boolean): Row {
  const count = scaled(fixture, 100_000);
  const where = inOwnDirectory ? "in an ignored directory" : "beside the sources";
  return {
    title: `status --porcelain while a build writes ${figure(count)} ignored files ${where}`,
    contenders: ["tgit"],
    targets: [within(2, IDLE)],
    async measure(stage) {
      const tgit = tgitOf(stage);
      const ask = checkedCommand(stage, PORCELAIN);
      const samples = await interleave([{ label: IDLE, run: () => ask(tgit) }], stage.rounds);
      const prefix = inOwnDirectory ? `${BUILD_DIRECTORY}/` : "";
      const files = namesBeside(fixture, count, BUILD_SUFFIX).map((name) => prefix + name);
      const directories = inOwnDirectory ? new Set(files.map((file) => file.replace(/[^/]*$/, ""))) : [];
      const build = spawn(process.execPath, ["-e", BUILD_PROGRAM], {
        cwd: tgit.copy.worktree,
        stdio: ["pipe", "pipe", "inherit"],
      });
      build.stdin.end(JSON.stringify([...directories, ...files]));
      await Promise.race([once(build.stdout, "data"), once(build, "exit")]);
      const busy: number[] = [];
      do busy.push(await ask(tgit));
      while (build.exitCode === null && build.signalCode === null);
      if (build.exitCode !== 0) throw new Error("the simulated build failed");
      for (const file of files) fs.unlinkSync(tgit.copy.file(file));
      fs.rmSync(tgit.copy.file(BUILD_DIRECTORY), { recursive: true, force: true });
      tgit.copy.settle();
      return { [LABELS.tgit]: busy, ...samples };
    },
  };
}

export function loadRows(fixture: Fixture): Row[] {
  return [dirtyRow(fixture), checkoutRow(fixture), buildRow(fixture, true), buildRow(fixture, false)];
}
