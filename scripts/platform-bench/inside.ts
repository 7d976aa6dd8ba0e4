// The part of the benchmark that runs inside Wine or the imitation of macOS, on the repositories that main.ts has made.
import { execFile, execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { callDaemon } from "../../client/connection/ask-daemon.ts";
import { launcherPath } from "../../client/setup/launcher/install.ts";
import { fromText } from "../../protocol/bytes.ts";
import { findRepository } from "../../protocol/place/repository.ts";
import type { Trial } from "../bench/interleave.ts";
import { GIT, SCANNING } from "../lab/workspace.ts";
import { watchForCookies } from "./cookie.ts";
import { compare, programTrial, queryTrial, whileLogsAreWritten } from "./timing.ts";

const [folder = "", rounds, ...backends] = process.argv.slice(2);
const STATUS = ["status", "--porcelain"];

async function startDaemon(backend: string) {
  const repository = path.join(folder, backend);
  // Under Wine, the index has the times and inodes that Linux's Git saw.
  execFileSync(GIT, ["update-index", "-q", "--refresh"], { cwd: repository });
  // Wine watches a directory only once it has been opened after the watch began. The scan opens all but these.
  const cookiePath = [".git", ".git/fsmonitor--daemon", ".git/fsmonitor--daemon/cookies"];
  const open = (each: string) => fs.statSync(`${repository}/${each}`, { throwIfNoEntry: false });
  const opener = setInterval(() => cookiePath.forEach(open), 20);
  await promisify(execFile)(launcherPath(), ["fsmonitor--daemon", "start"], { cwd: repository });
  clearInterval(opener);
  const location = findRepository(fromText(repository));
  await callDaemon(location, "info", { warm: true }, { timeoutMs: 5 * 60_000 });
  return { backend, repository, location };
}

async function compareQuietAndBusy(title: string, trials: Trial[], repositories: string[]): Promise<void> {
  await compare(`${title}, back to back`, trials, Number(rounds));
  await whileLogsAreWritten(repositories, () => compare(`${title}, beside a busy log`, trials, Number(rounds)));
}

const emptyRepositories = backends.map((backend) => path.join(folder, `${backend}-cookies`));
const watches = [];
for (const [at, backend] of backends.entries()) watches.push(await watchForCookies(backend, emptyRepositories[at]!));
await compareQuietAndBusy("a cookie", watches, emptyRepositories);
for (const { close } of watches) await close();

const daemons = [];
for (const backend of backends) daemons.push(await startDaemon(backend));
const repositories = daemons.map(({ repository }) => repository);
const queries = daemons.map(({ backend, location }) => queryTrial(backend, location));
await compareQuietAndBusy("a change query", queries, repositories);
const isClean = (output: string): boolean => /^(tgit: .*\n)?$/.test(output);
const statuses = daemons.map((each) =>
  programTrial(each.backend, each.repository, [launcherPath(), ...STATUS], isClean),
);
const scan = programTrial("Git with no monitor", repositories[0]!, [GIT, ...SCANNING, ...STATUS], isClean);
await compareQuietAndBusy("status", [...statuses, scan], repositories);
for (const { location } of daemons) await callDaemon(location, "stop", {});
