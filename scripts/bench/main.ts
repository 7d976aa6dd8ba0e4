import { Command, InvalidArgumentError, Option } from "commander";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { messageOf } from "../../protocol/errors.ts";
import { launcherKind, PACKAGE_ROOT, VERSION } from "../../protocol/installation.ts";
import { parseAmount, parseCount, runScript } from "../lab/command-line.ts";
import { figure } from "../lab/statistics.ts";
import { startStopwatch } from "../lab/stopwatch.ts";
import { enterWorkspace, execute, GIT } from "../lab/workspace.ts";
import { chart } from "./chart.ts";
import type { Peers } from "./contenders.ts";
import { openOrigin } from "./day-origin.ts";
import { type Fixture, generatedSource, MODEST_FILES, openFixture, readSource, type Tree } from "./fixture.ts";
import { GROUPS } from "./groups.ts";
import { BENCHMARK_PAGE, markdownReport, splitPage } from "./markdown.ts";
import { buildId, type Conditions, continueResults, readResults, type Results } from "./results.ts";
import type { Row } from "./row.ts";
import { batches, contendersFor, runRows, treeOf } from "./run-rows.ts";
import { watchmanVersion } from "./watchman.ts";

interface Options {
  readonly files: number;
  readonly work?: string;
  readonly group?: readonly string[];
  readonly only?: RegExp;
  readonly missing?: boolean;
  readonly rounds: number;
  readonly rest: number;
  readonly out: string;
  readonly publish?: string;
  readonly list?: boolean;
  readonly prepare?: boolean;
  readonly report?: boolean;
}

const GROUP_NAMES = GROUPS.map(({ name }) => name);

function parseGroups(text: string): string[] {
  const names = text.split(",");
  if (names.every((name) => GROUP_NAMES.includes(name))) return names;
  throw new InvalidArgumentError(`The groups are ${GROUP_NAMES.join(", ")}.`);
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
  .option("--work <directory>", "keep the fixtures here, and use those already there")
  .option("--group <names>", `measure some of these groups of rows: ${GROUP_NAMES.join(",")}`, parseGroups)
  .option("--only <pattern>", "measure the rows whose title matches this regular expression", parsePattern)
  .option("--missing", "leave out the rows that --out already has from this build")
  .option("--rounds <count>", "rounds in a row; the slowest rows have fewer", parseCount, 5)
  .option("--rest <seconds>", "quiet time before memory and wake-ups are read", parseAmount, 12)
  .option(
    "--out <directory>",
    "where the results of one build are gathered",
    path.join(PACKAGE_ROOT, "build", "benchmark"),
  )
  .addOption(
    new Option("--publish [page]", "put the tables into the page, and the chart beside it").preset(BENCHMARK_PAGE),
  )
  .option("--report", "make the tables and the chart from the results in --out, and measure nothing")
  .option("--list", "print the rows' titles and measure nothing")
  .option("--prepare", "lay the fixtures out in --work and measure nothing")
  .parse();
const options = program.opts<Options>();
const resultsFile = path.join(options.out, "results.json");

function gitVersion(git: string): string {
  return execute(".", git, ["version"]).replace("git version", "").trim();
}

function findPeerGit(): string | undefined {
  const git = process.env["PEER_GIT"] && path.resolve(process.env["PEER_GIT"]);
  if (!git) return undefined;
  if (execute(".", git, ["version", "--build-options"]).includes("fsmonitor--daemon")) return git;
  throw new Error(`PEER_GIT is '${git}', which has no fsmonitor daemon of its own`);
}

function describeConditions(peers: Peers, { fileCount, directory }: Fixture): Conditions {
  return {
    machine: `${os.availableParallelism()} × ${os.cpus()[0]?.model}, ${os.type()} ${os.release()}`,
    tree: `${figure(fileCount)} files (${path.basename(directory)})`,
    rounds: `${options.rounds}; the slowest rows have at most 3`,
    tgit: `${VERSION}, build ${buildId()}, on Node ${process.versions.node}`,
    Git: gitVersion(GIT),
    peer: peers.git ? `${gitVersion(peers.git)} with its own daemon` : "left out, as PEER_GIT is not set",
    Watchman: watchmanVersion() ?? "left out, as it is not installed",
  };
}

function report(results: Results): number {
  const [tables, picture] = [markdownReport(results), chart(results)];
  fs.writeFileSync(path.join(options.out, "results.md"), `${tables}\n`);
  if (picture) fs.writeFileSync(path.join(options.out, "chart.svg"), picture);
  else fs.rmSync(path.join(options.out, "chart.svg"), { force: true });
  console.log(tables);
  console.error(`\nThe results are in ${options.out}`);
  if (options.publish) {
    const [before, , after] = splitPage(fs.readFileSync(options.publish, "utf8"));
    fs.writeFileSync(options.publish, `${before}\n\n${tables}\n\n${after}`);
    if (picture) fs.writeFileSync(`${options.publish.replace(/\.md$/, "")}.svg`, picture);
  }
  return Object.values(results.rows).some(({ wrong }) => wrong.length > 0) ? 1 : 0;
}

function chooseRows(): Row[] {
  const groups = GROUPS.filter(({ name }) => options.group?.includes(name) ?? true);
  const chosen = groups.flatMap(({ rows }) => rows).filter(({ title }) => options.only?.test(title) ?? true);
  if (chosen.length === 0) throw new Error(`no row matches ${options.only}; --list shows their titles`);
  return chosen;
}

/** Enters the workspace. Each fixture is made, or found in --work, when it is first asked for. */
function openFixtures(): { scratch: string; fixtureOf: (tree: Tree) => Fixture } {
  // Read while the user's own safe.directory still applies.
  const given = program.args[0] === undefined ? undefined : readSource(program.args[0]);
  const scratch = enterWorkspace();
  process.on("exit", () => fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
  fs.mkdirSync(options.work ?? scratch, { recursive: true });
  const work = fs.realpathSync(options.work ?? scratch);
  const opened: Partial<Record<Tree, Fixture>> = {};
  const sourceOf = (tree: Tree) =>
    tree === "modest" ? generatedSource(work, MODEST_FILES) : (given ?? generatedSource(work, options.files));
  return { scratch, fixtureOf: (tree) => (opened[tree] ??= openFixture(work, sourceOf(tree), tree === "tenfold")) };
}

async function prepare(rows: readonly Row[], peers: Peers): Promise<number> {
  if (!options.work) throw new Error("--prepare needs --work, or the fixtures would not be kept");
  const { fixtureOf } = openFixtures();
  if (rows.some(({ lines }) => lines)) openOrigin(fixtureOf("given"));
  for (const batch of batches(rows)) for (const { copy } of contendersFor(batch, fixtureOf, peers)) await copy.layOut();
  return 0;
}

async function measure(rows: readonly Row[], peers: Peers): Promise<number> {
  if (launcherKind() !== "native") throw new Error("the launcher was not compiled, so the times would be Node's");
  const { scratch, fixtureOf } = openFixtures();
  fs.mkdirSync(options.out, { recursive: true });
  const results = continueResults(resultsFile, describeConditions(peers, fixtureOf("given")));
  const setting = { peers, scratch, time: startStopwatch(scratch), rounds: options.rounds, restSeconds: options.rest };
  for (const batch of batches(rows.filter(({ title }) => !(options.missing && results.rows[title])))) {
    const contenders = contendersFor(batch, fixtureOf, peers);
    for await (const result of runRows(batch, contenders, { ...setting, fixture: fixtureOf(treeOf(batch)) })) {
      // After each row, so that a run that is stopped half way keeps what it has.
      results.rows[result.title] = result;
      fs.writeFileSync(resultsFile, JSON.stringify(results));
      const outcomes = result.verdicts.map(({ measured, outcome }) => `${measured} ${outcome}`.trim());
      console.error(`${Math.round(process.uptime())} s: ${result.title}: ${outcomes.join(", ")}`);
    }
  }
  return report(results);
}

runScript("bench", async () => {
  // A page that cannot take the tables is found out before the run.
  if (options.publish) splitPage(fs.readFileSync(options.publish, "utf8"));
  if (options.report) {
    const results = readResults(resultsFile);
    if (!results) throw new Error(`there are no results in '${options.out}'`);
    return report(results);
  }
  const rows = chooseRows();
  if (options.list) {
    for (const { title } of rows) console.log(title);
    return 0;
  }
  if (process.platform !== "linux") throw new Error("the benchmark reads /proc, so it needs Linux");
  const peers = { git: findPeerGit(), watchman: watchmanVersion() !== undefined };
  return (options.prepare ? prepare : measure)(rows, peers);
});
