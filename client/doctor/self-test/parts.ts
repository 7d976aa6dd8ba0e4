// The parts of the self-test. Each returns what it saw, or throws with what went wrong.
import fs from "node:fs";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { fromText } from "../../../protocol/bytes.ts";
import { findRepository, type RepositoryLocation } from "../../../protocol/place/repository.ts";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { callDaemon } from "../../connection/ask-daemon.ts";
import { CHANGES, WRITES } from "./scenes.ts";
import { type ScratchRepository, succeeded } from "./scratch.ts";

const COOKIE_ROUNDS = 50;
const PATIENCE = { timeoutMs: 60_000 };
const SHOWN_CHARACTERS = 200;

function locate({ directory }: ScratchRepository): RepositoryLocation {
  return findRepository(fromText(directory));
}

function expectEqual(what: string, actual: unknown, expected: unknown): void {
  if (isDeepStrictEqual(actual, expected)) return;
  const [ours, gits] = [JSON.stringify(actual), JSON.stringify(expected)];
  let same = 0;
  while (same < ours.length && ours[same] === gits[same]) same++;
  const show = (text: string): string =>
    text.slice(Math.max(same - SHOWN_CHARACTERS / 2, 0)).slice(0, SHOWN_CHARACTERS);
  throw new Error(`${what} gave ${show(ours)} where Git with no monitor gave ${show(gits)}`);
}

/** No change may have reached the daemon only through its audit. */
async function expectAllHeard(repository: ScratchRepository): Promise<void> {
  await callDaemon(locate(repository), "audit", {}, PATIENCE);
  const [unheard] = (await callDaemon(locate(repository), "info", {}, PATIENCE)).audit?.unheard ?? [];
  if (unheard) throw new Error(`a change came with no event: ${JSON.stringify(unheard)}`);
}

export async function testBackend(repository: ScratchRepository): Promise<string> {
  const { backend, problems } = await callDaemon(locate(repository), "info", { warm: true }, PATIENCE);
  if (problems.length > 0) throw new Error(problems.join("; "));
  return `The daemon runs on the ${backend} backend.`;
}

export async function testCookies(repository: ScratchRepository): Promise<string> {
  const location = locate(repository);
  const times: number[] = [];
  let { token } = await callDaemon(location, "changes", {}, PATIENCE);
  for (let round = 1; round <= COOKIE_ROUNDS; round++) {
    repository.write(`${round}`, "");
    const start = performance.now();
    const changes = await callDaemon(location, "changes", { token }, PATIENCE);
    times.push(performance.now() - start);
    if (changes.kind !== "paths") throw new Error(`question ${round} ended in a rescan (${changes.reason})`);
    if (!changes.paths.includes(`${round}`)) throw new Error(`write ${round} was not reported before its cookie`);
    token = changes.token;
  }
  const median = times.toSorted((a, b) => a - b)[COOKIE_ROUNDS / 2]!;
  return `Each of ${COOKIE_ROUNDS} writes was in the next answer, which took ${median.toFixed(1)} ms (median).`;
}

export function testHook(repository: ScratchRepository): string {
  const args = ["status", "--porcelain"];
  for (const [name, change] of Object.entries(CHANGES)) {
    change(repository);
    expectEqual(`after ${name}, 'git status' through the hook`, repository.git(args), repository.scan(args));
  }
  const { stderr } = repository.git(args, { GIT_TRACE_FSMONITOR: "1" });
  if (!/fsmonitor process .* returned success/.test(stderr)) throw new Error("Git gets no reply from the hook");
  return `Plain 'git status' was right after each of ${Object.keys(CHANGES).length} changes.`;
}

export async function testReads(repository: ScratchRepository, lines: readonly string[][]): Promise<string> {
  const traces: string[] = [];
  for (const [name, change] of Object.entries(CHANGES)) {
    change(repository);
    for (const args of lines) {
      const { outcome, trace } = repository.tgit(args);
      expectEqual(`after ${name}, 'tgit ${args.join(" ")}'`, outcome, repository.scan(args));
      traces.push(trace);
    }
  }
  await expectAllHeard(repository);
  const answered = traces.filter((trace) => !trace.includes(TRACE.HAND_OFF)).length;
  if (answered === 0) throw new Error(`the daemon answered nothing (${traces.at(-1)?.trim()})`);
  return `${traces.length} answers were Git's own. The daemon gave or prepared ${answered} of them.`;
}

/** All that a later command could see. */
function stateOf(repository: ScratchRepository): unknown {
  const files = fs
    .readdirSync(repository.directory, { recursive: true, encoding: "utf8" })
    .filter((name) => name.split(path.sep)[0] !== ".git")
    .toSorted()
    .map((name) => [
      name,
      fs.statSync(repository.file(name)).isFile() && fs.readFileSync(repository.file(name), "utf8"),
    ]);
  const listings = [
    ["ls-files", "--stage"],
    ["show-ref", "--head"],
    ["status", "--porcelain=v2", "--branch"],
  ];
  return [files, ...listings.map((args) => succeeded(repository.scan(args)))];
}

/** `twin` has the same history, and only ever meets a Git with no monitor. */
export function testWrites(repository: ScratchRepository, twin: ScratchRepository): string {
  succeeded(repository.git(["config", "tgit.writes", "always"]));
  const traces: string[] = [];
  for (const step of WRITES) {
    if (typeof step !== "string") {
      for (const each of [repository, twin]) each.write(...step);
      continue;
    }
    const { outcome, trace } = repository.tgit(step.split(" "));
    expectEqual(`'tgit ${step}'`, outcome, twin.scan(step.split(" ")));
    succeeded(outcome);
    expectEqual(`the repository after 'tgit ${step}'`, stateOf(repository), stateOf(twin));
    const status = ["status", "--porcelain"];
    expectEqual(`'git status' after 'tgit ${step}'`, repository.git(status), twin.scan(status));
    traces.push(trace);
  }
  const helped = traces.filter((trace) => trace !== "" && !trace.includes(TRACE.HAND_OFF)).length;
  return `${traces.length} commands left the files, index and refs that Git leaves. The daemon prepared ${helped} of them.`;
}
