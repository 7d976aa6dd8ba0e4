import fs from "node:fs";
import { type Bytes, fromText, fsPath, toText } from "../../protocol/bytes.ts";
import type { CallOutcome, Calls } from "../../protocol/wire/calls.ts";
import { checkRuntimeDirectory, type Endpoint, endpointOf } from "../../protocol/place/endpoint.ts";
import { codeOf, messageOf, TgitError } from "../../protocol/errors.ts";
import { VERSION } from "../../protocol/installation.ts";
import type { HandOffCode } from "../../protocol/wire/hand-off-codes.ts";
import {
  type CommandRequest,
  encodeRequest,
  FORWARDED_VARIABLES,
  parseReply,
  type Reply,
  type Request,
} from "../../protocol/wire/messages.ts";
import { enabledMarker, isUsersOwn, type RepositoryLocation } from "../../protocol/place/repository.ts";
import { withFullQueueAsTimeout } from "./full-queue.ts";
import { turnAway } from "./global-gate.ts";
import { requestDaemon } from "./launch-daemon.ts";
import { roundTrip, wasCutShort, type Patience } from "./round-trip.ts";
import { variableName } from "../process/git-environment.ts";
import { LONG_WAIT_MS } from "./limits.ts";
import { isStalled, markStalled } from "../../protocol/place/stall.ts";

export interface CallOptions {
  readonly timeoutMs?: number;
}

export interface Question extends Pick<CommandRequest, "accepts" | "input"> {
  /** A real path, with every `-C` applied. */
  readonly cwd: Bytes;
  readonly args: readonly Bytes[];
  readonly stdoutIsTerminal: boolean;
  /** Start a missing daemon even where the repository is not enabled. */
  readonly alwaysStart?: boolean;
}

const CALL_TIMEOUT_MS = 10_000;

/** Throws unless the socket is there and only this user can have made it. */
function checkSocket(socket: string): void {
  if (!process.getuid) return;
  const stats = checkRuntimeDirectory() ? fs.lstatSync(socket, { throwIfNoEntry: false }) : undefined;
  if (!stats) throw new TgitError("NOT_RUNNING", "the daemon is not running");
  if (stats.isSocket() && stats.uid === process.getuid() && (stats.mode & 0o022) === 0) return;
  throw new TgitError("UNSAFE_ENDPOINT", `'${socket}' is not a socket that you own and only you can use; remove it`);
}

async function send(endpoint: Endpoint, request: Request, patience: Patience): Promise<Reply> {
  checkSocket(endpoint.socket);
  const reply = await roundTrip(fromText(endpoint.socket), encodeRequest(request), patience).then(
    parseReply,
    (error: unknown) => {
      throw withFullQueueAsTimeout(error, endpoint);
    },
  );
  fs.rmSync(endpoint.stalled, { force: true });
  return reply;
}

function parseOutcome<Result>(body: Buffer): CallOutcome<Result> {
  try {
    const outcome = JSON.parse(body.toString()) as CallOutcome<Result>;
    if ("result" in outcome || typeof outcome.error.message === "string") return outcome;
  } catch {
    // Reported below.
  }
  throw new TgitError("PROTOCOL", "malformed reply from the daemon");
}

/** As `callDaemon`, by endpoint. `info` and `stop` take an empty `worktree`. */
export async function callEndpoint<Method extends keyof Calls>(
  { endpoint, worktree }: { endpoint: Endpoint; worktree: Bytes },
  method: Method,
  params: Calls[Method]["params"],
  { timeoutMs = CALL_TIMEOUT_MS }: CallOptions = {},
): Promise<Calls[Method]["result"]> {
  const json = JSON.stringify({ method, params });
  const reply = await send(endpoint, { kind: "call", version: VERSION, worktree, json }, { timeoutMs });
  if (reply.action === "outdated") throw new TgitError("NOT_RUNNING", "the daemon was outdated and has stopped");
  if (reply.action !== "print") throw new TgitError("UNSUPPORTED", `the daemon refused: ${toText(reply.reason)}`);
  const outcome = parseOutcome<Calls[Method]["result"]>(reply.body);
  if ("result" in outcome) return outcome.result;
  throw new TgitError(outcome.error.code, outcome.error.message);
}

/** Makes a JSON call. Throws a `TgitError`, and never starts a daemon. */
export function callDaemon<Method extends keyof Calls>(
  location: RepositoryLocation,
  method: Method,
  params: Calls[Method]["params"],
  options?: CallOptions,
): Promise<Calls[Method]["result"]> {
  return callEndpoint({ endpoint: endpointOf(location.gitDir), worktree: location.worktree }, method, params, options);
}

function forwardedEnvironment(): Bytes[] {
  return Object.entries(process.env).flatMap(([key, value = ""]) => {
    const name = variableName(key);
    if (!name.startsWith("GIT_") && !FORWARDED_VARIABLES.includes(name)) return [];
    // Node has already replaced the bytes, so the daemon would judge another value than Git sees.
    if (value.includes("\ufffd")) throw new TgitError("UNSUPPORTED", `${name} is not UTF-8`);
    return [fromText(`${name}=${value}`)];
  });
}

/** `git worktree add` and `remove` run a Git there with this variable, which a Git that the user runs seldom has. */
function isBeingAddedOrRemoved({ gitDir, commonDir }: RepositoryLocation): boolean {
  return "GIT_WORK_TREE" in process.env && gitDir !== commonDir;
}

function handOff(code: HandOffCode, reason: string): Reply {
  return { action: "hand-off", reason: fromText(reason), body: Buffer.from(code) };
}

/** Starts a daemon where one is wanted, and returns why this question has no answer. */
function replaceDaemon(location: RepositoryLocation, { alwaysStart }: Question): Reply {
  const isCandidate = !alwaysStart && !fs.existsSync(fsPath(enabledMarker(location)));
  const refusal = isCandidate ? turnAway(location) : undefined;
  if (refusal) return handOff("no-daemon", refusal);
  if (!isUsersOwn(location)) return handOff("no-daemon", "the repository is another user's");
  if (isBeingAddedOrRemoved(location)) return handOff("no-daemon", "Git is adding or removing this worktree");
  requestDaemon(location, isCandidate);
  return handOff("starting", isCandidate ? "no daemon runs here yet" : "the daemon is starting");
}

async function ask(location: RepositoryLocation, question: Question): Promise<Reply> {
  const endpoint = endpointOf(location.gitDir);
  const { cwd, args, stdoutIsTerminal, accepts, input } = question;
  const envelope = { version: VERSION, worktree: location.worktree, accepts, input };
  const request: Request = { kind: "command", ...envelope, cwd, args, stdoutIsTerminal, env: forwardedEnvironment() };
  const giveUpEarly = () => isStalled(endpoint);
  try {
    const reply = await send(endpoint, request, { timeoutMs: LONG_WAIT_MS, giveUpEarly });
    if (reply.action === "outdated") replaceDaemon(location, question);
    const isCut = reply.action === "run" && reply.body.at(-1) !== 0;
    return isCut ? handOff("bad-exchange", "malformed reply from the daemon") : reply;
  } catch (error) {
    if (codeOf(error) === "NOT_RUNNING") return replaceDaemon(location, question);
    if (wasCutShort(error)) replaceDaemon(location, question);
    if (codeOf(error) !== "TIMEOUT") throw error;
    markStalled(endpoint);
    return handOff("stalled", "the daemon does not answer");
  }
}

/** Asks about a command line. Never throws: whatever goes wrong is a hand-off with its reason. */
export function askDaemon(location: RepositoryLocation, question: Question): Promise<Reply> {
  return ask(location, question).catch((error) => handOff("bad-exchange", messageOf(error)));
}
