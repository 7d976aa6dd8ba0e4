import fs from "node:fs";
import { type Bytes, fsPath, splitRecords } from "../../protocol/bytes.ts";
import { messageOf } from "../../protocol/errors.ts";
import { runGit } from "../../protocol/git/run-git.ts";
import { SCANNING } from "../../protocol/git/scanning.ts";
import { toLosslessText } from "../../protocol/lossless-text.ts";
import { runtimeDirectory } from "../../protocol/place/endpoint.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { parseEnding, type Reply } from "../../protocol/wire/messages.ts";
import { parseNarrowedRun } from "../../protocol/wire/narrowed-run.ts";
import { askDaemon, type Question } from "../connection/ask-daemon.ts";
import { variablesOf } from "./private-files.ts";

/** For a batch of input, with its bytes. */
export type VerifiedQuestion = Question & { readonly stdin?: Bytes };

/** All that a command does which anyone can see. */
interface Effect {
  readonly status: number | null;
  readonly stdout: Bytes;
  readonly stderr: Bytes;
  /** The entries that the index gains and loses. */
  readonly staged: readonly Bytes[];
}

/** With `TGIT_VERIFY=<file>`, puts a question to a scanning Git too, and appends any difference as a line of JSON. */
export async function verifyAnswer(
  location: RepositoryLocation,
  question: VerifiedQuestion,
  reply: Reply,
): Promise<void> {
  const log = process.env["TGIT_VERIFY"];
  // Elsewhere, Node closes the private files in a process that it starts.
  if (!log || (isNarrowed(reply) && process.platform !== "linux")) return;
  try {
    const scan = (): Promise<Effect> => onSpareIndex(location, question, [...SCANNING, ...question.args]);
    const [git, tgit] = [await scan(), await effectOf(location, question, reply)];
    if (JSON.stringify(tgit) === JSON.stringify(git)) return;
    // Git differs from itself where a driver prints the name of a temporary file.
    if (JSON.stringify(await scan()) !== JSON.stringify(git)) return;
    // If the answer has changed by now, then Git saw another work tree than the daemon did.
    if (!(await askDaemon(location, question)).body.equals(reply.body)) return;
    logDifference(log, question, { tgit, git });
  } catch (error) {
    complainOfVerifying(log, error);
  }
}

export function logDifference(log: string, { cwd, args }: Question, sides: { tgit: object; git: object }): void {
  const record = { at: new Date().toISOString(), cwd, args, ...sides };
  const asText = (_: string, value: unknown): unknown => (typeof value === "string" ? toLosslessText(value) : value);
  fs.appendFileSync(log, `${JSON.stringify(record, asText)}\n`, { mode: 0o600 });
}

export function complainOfVerifying(log: string, error: unknown): void {
  process.stderr.write(`tgit: cannot verify this answer into '${log}': ${messageOf(error)}\n`);
}

function isNarrowed({ action }: Reply): boolean {
  return action === "narrow" || action === "provisional";
}

/** For a narrowed run, the private files must be open already. */
async function effectOf(location: RepositoryLocation, question: VerifiedQuestion, reply: Reply): Promise<Effect> {
  if (reply.action === "run") return onSpareIndex(location, question, splitRecords(reply.body.toString("latin1")));
  if (isNarrowed(reply)) {
    const run = parseNarrowedRun(reply.body);
    return { ...(await runGit(run.args, { env: { ...environmentFor(question), ...variablesOf(run) } })), staged: [] };
  }
  const { code, stdout, stderr } = parseEnding(reply);
  return { status: code, stdout: stdout.toString("latin1"), stderr: stderr.toString("latin1"), staged: [] };
}

/** Git colours what it writes to a pipe if it believes that a pager reads it. */
function environmentFor({ stdoutIsTerminal }: Question): NodeJS.ProcessEnv {
  return { ...process.env, ...(stdoutIsTerminal && { GIT_PAGER_IN_USE: "true" }) };
}

/** Runs Git on a copy of the index, with no hooks, so that the command can still run for real afterwards. */
export async function onSpareIndex(
  location: RepositoryLocation,
  question: VerifiedQuestion,
  args: readonly Bytes[],
): Promise<Effect> {
  const directory = fs.mkdtempSync(`${runtimeDirectory()}/verify-`);
  try {
    const [real, copy] = [fsPath(`${location.gitDir}/index`), `${directory}/index`];
    const stats = fs.statSync(real, { throwIfNoEntry: false });
    if (stats) {
      fs.copyFileSync(real, copy);
      // The index's time decides which entries are racy.
      fs.utimesSync(copy, stats.atimeMs / 1000, stats.mtimeMs / 1000);
    }
    const version = (): number | undefined => fs.statSync(copy, { throwIfNoEntry: false })?.mtimeMs;
    const copied = version();
    const env = { ...environmentFor(question), GIT_INDEX_FILE: copy };
    const harmless = ["-c", "core.hooksPath=/dev/null", "-c", "splitIndex.sharedIndexExpire=never"];
    const { status, stdout, stderr } = await runGit([...harmless, ...args], { env, input: question.stdin });
    if (version() === copied) return { status, stdout, stderr, staged: [] };
    const [before, after] = [await listEntries(location), await listEntries(location, env)];
    return { status, stdout, stderr, staged: changedEntries(before, after) };
  } finally {
    fs.rmSync(directory, { recursive: true, force: true });
  }
}

export async function listEntries({ worktree }: RepositoryLocation, env?: NodeJS.ProcessEnv): Promise<Set<Bytes>> {
  return new Set(splitRecords((await runGit([...SCANNING, "ls-files", "-zs", "-v"], { cwd: worktree, env })).stdout));
}

export function changedEntries(before: ReadonlySet<Bytes>, after: ReadonlySet<Bytes>): Bytes[] {
  const only = (sign: string, these: ReadonlySet<Bytes>, others: ReadonlySet<Bytes>): Bytes[] =>
    [...these].filter((entry) => !others.has(entry)).map((entry) => sign + entry);
  return [...only("-", before, after), ...only("+", after, before)];
}
