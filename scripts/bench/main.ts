import { Command, InvalidArgumentError } from "commander";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { messageOf } from "../../protocol/errors.ts";
import { PACKAGE_ROOT, VERSION } from "../../protocol/installation.ts";
import { parseAmount, parseCount, runScript } from "../lab/command-line.ts";
import { figure } from "../lab/statistics.ts";
import { startStopwatch } from "../lab/stopwatch.ts";
import { enterWorkspace, execute, GIT } from "../lab/workspace.ts";
import { chart } from "./chart.ts";
import type { Peers } from "./contenders.ts";
import { generatedSource, openFixture, readSource } from "./fixture.ts";
import { markdownReport } from "./markdown.ts";
import type { Results, RowResult } from "./results.ts";
import { bySetUp, contendersFor, rowsFor, runRows, tenfoldRows } from "./run-rows.ts";
import { watchmanVersion } from "./watchman.ts";

interface Options {
  readonly files: number;
  readonly tenfold?: boolean;
  readonly work?: string;
  readonly only?: RegExp;
  readonly charted?: boolean;
  readonly rounds: number;
  readonly rest: number;
  readonly out: string;
  readonly list?: boolean;
  readonly prepare?: boolean;
}

function parsePattern(text: string): RegExp {
  try {
    return new RegExp(text, "i");
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

const program = new Command("npm run bench --")
  .description("Measure tgit beside plain Git, Git with Watchman, and the Git in PEER_GIT with its own daemon.")
  .argument("[repository]", "measure copies of this repository's HEAD, instead of a generated tree")
  .option("--files <count>", "files in the generated tree", parseCount, 80_000)
  .option("--tenfold", "also measure a tree with ten copies of the paths")
  .option("--work <directory>", "keep the fixtures here, and use those already there")
  .option("--only <pattern>", "measure the rows whose title matches this regular expression", parsePattern)
  .option("--charted", "measure the rows of the chart, and those of --only")
  .option("--rounds <count>", "turns that each contender has in a row", parseCount, 9)
  .option("--rest <seconds>", "quiet time before memory and wake-ups are read", parseAmount, 12)
  .option("--out <directory>", "where to write the results", path.join(PACKAGE_ROOT, "build", "benchmark"))
  .option("--list", "print the rows' titles and measure nothing")
  .option("--prepare", "lay the fixtures out in --work and measure nothing")
  .parse();
const options = program.opts<Options>();

function gitVersion(git: string): string {
  return execute(".", git, ["version"]).replace("git version", "").trim();
}

function findPeerGit(): string | undefined {
  const git = process.env["PEER_GIT"] && path.resolve(process.env["PEER_GIT"]);
  if (!git) return undefined;
  if (execute(".", git, ["version", "--build-options"]).includes("fsmonitor--daemon")) return git;
  throw new Error(`PEER_GIT is '${git}', which has no fsmonitor daemon of its own`);
}

function describeConditions(peers: Peers, files: number): Results["conditions"] {
  return {
    machine: `${os.availableParallelism()} × ${os.cpus()[0]?.model}, ${os.type()} ${os.release()}`,
    tree: `${figure(files)} files, ${options.rounds} rounds`,
    tgit: `${VERSION} on Node ${process.versions.node}`,
    Git: gitVersion(GIT),
    peer: peers.git ? gitVersion(peers.git) : "none",
    Watchman: watchmanVersion() ?? "none",
  };
}

function publish(results: Results): void {
  const report = markdownReport(results);
  const files = { "results.md": `${report}\n`, "results.json": JSON.stringify(results), "chart.svg": chart(results) };
  fs.mkdirSync(options.out, { recursive: true });
  for (const [name, content] of Object.entries(files)) {
    if (content) fs.writeFileSync(path.join(options.out, name), content);
    else fs.rmSync(path.join(options.out, name), { force: true });
  }
  console.log(report);
  console.error(`\nThe results are in ${options.out}`);
}

runScript("bench", async () => {
  if (process.platform !== "linux") throw new Error("the benchmark reads /proc, so it needs Linux");
  if (options.prepare && !options.work) throw new Error("--prepare needs --work, or the fixtures would not be kept");
  // Read while the user's own safe.directory still applies.
  const given = program.args[0] === undefined ? undefined : readSource(program.args[0]);
  const peers = { git: findPeerGit(), watchman: watchmanVersion() !== undefined };
  const scratch = enterWorkspace();
  process.on("exit", () => fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
  fs.mkdirSync(options.work ?? scratch, { recursive: true });
  const work = fs.realpathSync(options.work ?? scratch);
  const source = given ?? generatedSource(work, options.files);
  const small = openFixture(work, source, false);

  const plans = [rowsFor(small), options.tenfold ? tenfoldRows() : []].map((rows) => {
    return rows.filter(({ title, charted, day }) => {
      const isChosen = [options.only?.test(title), options.charted && Boolean(charted || day)];
      return isChosen.includes(true) || !isChosen.includes(false);
    });
  });
  if (plans.flat().length === 0) throw new Error(`no row matches ${options.only}; --list shows their titles`);
  if (options.list) {
    for (const { title } of plans.flat()) console.log(title);
    return 0;
  }

  const setting = { peers, scratch, time: startStopwatch(scratch), rounds: options.rounds, restSeconds: options.rest };
  const notes = [
    ...(peers.git ? [] : ["PEER_GIT names no Git with a daemon of its own, so the peer is left out."]),
    ...(peers.watchman ? [] : ["watchman is not installed, so Git with Watchman is left out."]),
  ];
  const turns = plans.flatMap((plan, at) => {
    const fixture = at === 0 || plan.length === 0 ? small : openFixture(work, source, true);
    return bySetUp(plan).map((rows) => [rows, fixture] as const);
  });
  const measured: RowResult[] = [];
  try {
    for (const [rows, fixture] of turns) {
      const contenders = contendersFor(rows, fixture, small, peers);
      for (const { copy } of contenders) await copy.layOut();
      if (options.prepare) continue;
      for await (const result of runRows(rows, contenders, setting)) {
        measured.push(result);
        const outcomes = result.verdicts.map(({ measured, outcome }) => `${measured} ${outcome}`.trim());
        console.error(`${Math.round(process.uptime())} s: ${result.title}: ${outcomes.join(", ")}`);
      }
    }
  } finally {
    // A run that fails half way still shows what it has.
    if (measured.length > 0) publish({ conditions: describeConditions(peers, small.fileCount), notes, rows: measured });
  }
  return measured.some(({ wrong }) => wrong.length > 0) ? 1 : 0;
});
