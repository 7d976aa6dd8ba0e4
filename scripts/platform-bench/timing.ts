import { execFile } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { callDaemon } from "../../client/connection/ask-daemon.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { interleave, type Trial } from "../bench/interleave.ts";
import { figure, median } from "../lab/statistics.ts";

const WRITES_PER_SECOND = 50;
const CALL_TIMEOUT_MS = 5 * 60_000;
/** Long enough for several of the library's longest batches. */
const TURN_MS = 600;

/** A change query, from the connection to the reply. It holds one cookie. */
export function queryTrial(label: string, location: RepositoryLocation): Trial {
  let token: string | undefined;
  const run = async (): Promise<number> => {
    const start = performance.now();
    const changes = await callDaemon(location, "changes", { token }, { timeoutMs: CALL_TIMEOUT_MS });
    if (changes.kind === "everything" && changes.reason === "cookie-timeout") throw new Error(`${label} lost a cookie`);
    token = changes.token;
    return performance.now() - start;
  };
  return { label, run };
}

/** Fails unless the program succeeds and its output passes `check`. */
export function programTrial(
  label: string,
  cwd: string,
  [program, ...args]: readonly string[],
  check: (output: string) => boolean,
): Trial {
  const env = { ...process.env, TGIT_TRACE: "1" };
  const run = async (): Promise<number> => {
    const start = performance.now();
    const { stdout, stderr } = await promisify(execFile)(program!, args, { cwd, env });
    if (!check(stdout + stderr)) throw new Error(`${label} printed: ${stdout}${stderr}`);
    return performance.now() - start;
  };
  return { label, run };
}

export async function whileLogsAreWritten<T>(repositories: readonly string[], work: () => Promise<T>): Promise<T> {
  const write = (): void => repositories.forEach((each) => fs.appendFileSync(path.join(each, "log.o"), "line\n"));
  const timer = setInterval(write, 1000 / WRITES_PER_SECOND);
  try {
    return await work();
  } finally {
    clearInterval(timer);
  }
}

/** Prints each trial's median, and the first one's as a multiple of each of the others'. */
export async function compare(title: string, trials: readonly Trial[], rounds: number): Promise<void> {
  const samples = await interleave(trials, rounds, { ms: TURN_MS });
  const medians = trials.map(({ label }) => median(samples[label]!.flat()));
  console.log(`  ${title}`);
  for (const [at, { label }] of trials.entries()) {
    const ratio = at === 0 ? "" : `   ${trials[0]!.label} takes ${(medians[0]! / medians[at]!).toFixed(3)} of that`;
    console.log(`    ${label.padEnd(22)}${figure(medians[at]!).padStart(7)} ms${ratio}`);
  }
}
