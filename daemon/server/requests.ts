import { type Bytes, fromText, joinRecords, toBuffer, toText } from "../../protocol/bytes.ts";
import { messageOf, TgitError } from "../../protocol/errors.ts";
import { isAtLeast, VERSION } from "../../protocol/installation.ts";
import type { CallOutcome, Calls } from "../../protocol/wire/calls.ts";
import type { HandOffCode } from "../../protocol/wire/hand-off-codes.ts";
import {
  type CallRequest,
  type CommandRequest,
  encodeReply,
  isRequest,
  parseRequest,
  RELAY_COMMAND,
  type Reply,
  type Request,
} from "../../protocol/wire/messages.ts";
import { NO_TOKEN } from "../../protocol/wire/token.ts";
import { countHandOff, indexCommandIn } from "../commands/count-hand-off.ts";
import type { Dispatcher } from "../commands/dispatcher.ts";
import { Environment } from "../commands/environment.ts";
import { isForSandboxes } from "../commands/sandboxed/sandboxed-read.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { type CallingGit, CallingGits, worksOn } from "../git/calling-git.ts";
import type { ConfigEntry } from "../git/config/config.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import type { GitQueries } from "../monitor/git-queries.ts";
import type { HookGuard } from "../monitor/hook-guard.ts";
import type { Peer } from "../system/peer.ts";
import type { CallMethods, Params } from "./call-methods.ts";
import { judgeView } from "./client-view.ts";
import type { Vitals } from "./vitals.ts";

const SLOW_ANSWER_MS = 20;

interface Parts {
  readonly files: RepositoryFiles;
  readonly vitals: Vitals;
  readonly dispatcher: Dispatcher;
  readonly gitQueries: GitQueries;
  readonly hookGuard: HookGuard;
  readonly methods: CallMethods;
  readonly stop: () => void;
  /** A client that may be answered has asked. */
  readonly onClient: () => void;
  /** That process is about to become Git. `isBusy` if that is because the daemon is behind. */
  readonly onHandOff: (pid: number, isBusy: boolean) => void;
  /** Clients that think the daemon frozen wait only briefly, so they would never see a slow answer and learn better. */
  readonly onSlowAnswer: () => void;
}

/** Decides whether a client may be answered, and by which part of the daemon. */
export class Requests {
  readonly #parts: Parts;
  readonly #callers = new CallingGits();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Git's socket: a token, `flush` or `quit`. */
  async git(payload: Buffer, peer: Peer | undefined): Promise<Buffer> {
    const { vitals, gitQueries, stop } = this.#parts;
    const request = payload.toString("latin1").split("\0", 1)[0]!;
    if (request === "quit") {
      stop();
      return Buffer.alloc(0);
    }
    if (this.#refuseView(peer) || !vitals.repositoryIsInPlace()) return toBuffer(joinRecords([NO_TOKEN, "/"]));
    this.#noteClient();
    if (request === "flush") return toBuffer(gitQueries.flush());
    const caller = await this.#callers.onSocket(peer);
    return toBuffer(await gitQueries.reply(request, caller && { ...caller, overrides: this.#overridesOf(caller) }));
  }

  /** tgit's socket: its own requests, and Git's as well. */
  async own(payload: Buffer, peer: Peer | undefined): Promise<Buffer> {
    if (!isRequest(payload)) return this.git(payload, peer);
    const request = parseRequest(payload);
    if (request.kind === "call") return encodeReply(await this.#call(request, peer));
    const started = performance.now();
    const refusal = this.#refusal(request, peer);
    if (refusal?.body === "other-view" && peer && this.#mayBeGuest(request, peer))
      return encodeReply(await this.#parts.dispatcher.dispatchForSandbox(request, peer.pid));
    if (refusal) {
      const [command, code] = [indexCommandIn(request.args), refusal.body as HandOffCode];
      countHandOff(this.#parts.dispatcher.handOffs, command, code, toText(refusal.reason));
    }
    const query = refusal ? undefined : this.#query(request, peer);
    const reply = refusal ?? (await (query ?? this.#parts.dispatcher.dispatch(request, peer?.pid)));
    if ((reply.action === "run" || reply.action === "hand-off") && peer?.pid && !refusal && !query)
      this.#parts.onHandOff(peer.pid, reply.action === "hand-off" && reply.body.startsWith("busy"));
    if (performance.now() - started > SLOW_ANSWER_MS) this.#parts.onSlowAnswer();
    return encodeReply(reply);
  }

  /** The reply to a client that this daemon must not answer. */
  #refusal({ version, worktree }: Request, peer: Peer | undefined): Reply<Bytes> | undefined {
    const { vitals, files } = this.#parts;
    const foreign = this.#refuseView(peer);
    if (foreign) return foreign;
    if (!vitals.repositoryIsInPlace()) return this.#makeWay("the repository was moved");
    if ((version !== VERSION && !isAtLeast(VERSION, version)) || vitals.isOutdated())
      return this.#makeWay("the daemon is from before an upgrade");
    if (worktree !== files.location.worktree)
      return handOff("other-place", `the git directory's daemon watches '${files.location.worktree}'`);
    this.#noteClient();
    return undefined;
  }

  /** Whether a client with another view may be answered, should it prove to see the same files. It never ends the daemon. */
  #mayBeGuest(request: CommandRequest, { pid, uid }: Peer): boolean {
    const { vitals, files } = this.#parts;
    if (pid === 0 || uid !== process.geteuid!() || !isForSandboxes(request)) return false;
    if (request.version !== VERSION || request.worktree !== files.location.worktree || vitals.isOutdated())
      return false;
    if (!vitals.repositoryIsInPlace()) return false;
    this.#noteClient();
    return true;
  }

  #refuseView(peer: Peer | undefined): Reply<Bytes> | undefined {
    const view = peer && judgeView(peer);
    if (!view) return undefined;
    return view.outranksDaemon ? this.#makeWay(view.difference) : handOff("other-view", view.difference);
  }

  #makeWay(reason: Bytes): Reply<Bytes> {
    this.#parts.stop();
    return { action: "outdated", reason, body: "outdated" satisfies HandOffCode };
  }

  #noteClient(): void {
    this.#parts.vitals.noteClient();
    this.#parts.onClient();
  }

  /** Undefined unless the request is a change query from Git. */
  #query(request: CommandRequest, peer: Peer | undefined): Promise<Reply<Bytes>> | undefined {
    if (request.args[0] === RELAY_COMMAND) return this.#relayed(request, peer);
    return request.args[0] === "fsmonitor--hook" ? this.#hook(request, peer) : undefined;
  }

  async #relayed(
    { args: [, relayPid, callerPid, token] }: CommandRequest,
    relay: Peer | undefined,
  ): Promise<Reply<Bytes>> {
    // In another PID namespace, the caller's number would be that of some other process.
    const peer = relay && Number(relayPid) === relay.pid ? { ...relay, pid: Number(callerPid) } : undefined;
    const caller = peer && !judgeView(peer) ? await this.#callers.onSocket(peer) : undefined;
    if (!caller || !worksOn(this.#parts.files.location.worktree, caller))
      return handOff("other-view", "the caller is no Git that works on this work tree");
    return this.#replyTo(caller, token);
  }

  async #hook({ args: [, version, token], cwd, env }: CommandRequest, peer: Peer | undefined): Promise<Reply<Bytes>> {
    if (version !== "2" || cwd !== this.#parts.files.location.worktree)
      return handOff("usage", "not a query of hook protocol 2 for this work tree");
    return this.#replyTo(await this.#callers.behindHook(peer, env), token);
  }

  async #replyTo(caller: CallingGit | undefined, token: Bytes | undefined): Promise<Reply<Bytes>> {
    const asker = caller && { ...caller, overrides: this.#overridesOf(caller) };
    const body = await this.#parts.gitQueries.reply(token ?? "", asker);
    if (asker) await this.#parts.hookGuard.noteCall(asker);
    return { action: "print", reason: "", body };
  }

  /** Undefined if that Git may read other config than the daemon does. */
  #overridesOf({ env, settings, hasHiddenSettings }: CallingGit): ConfigEntry[] | undefined {
    if (hasHiddenSettings) return undefined;
    if (!env) return [];
    try {
      const { files } = this.#parts;
      const environment = new Environment(env);
      environment.checkConfigFiles(files.location);
      environment.checkDirectoryName(files.current().config, files.location);
      return [...environment.overrides(), ...settings];
    } catch (error) {
      noteIfFault(error);
      return undefined;
    }
  }

  async #call(request: CallRequest, peer: Peer | undefined): Promise<Reply<Bytes>> {
    const { methods } = this.#parts;
    let outcome: CallOutcome<unknown>;
    try {
      const { method, params } = parseCall(request.json);
      if (!Object.hasOwn(methods, method)) throw new TgitError("UNSUPPORTED", `the daemon has no call '${method}'`);
      const refused = method === "info" || method === "stop" ? undefined : this.#refusal(request, peer);
      // Whoever makes sure that a work tree has a daemon must not be left with one from a sandbox.
      const view = method === "info" && request.worktree !== "" && peer ? judgeView(peer) : undefined;
      if (view?.outranksDaemon) return this.#makeWay(view.difference);
      if (refused) return refused;
      outcome = { result: await methods[method](params ?? {}) };
    } catch (error) {
      noteIfFault(error);
      outcome = { error: { code: error instanceof TgitError ? error.code : "PROTOCOL", message: messageOf(error) } };
    }
    return { action: "print", reason: "", body: fromText(JSON.stringify(outcome)) };
  }
}

function parseCall(json: string): { method: keyof Calls; params?: Params } {
  try {
    const { method, params } = JSON.parse(json) as { method: unknown; params?: Params };
    return { method: String(method) as keyof Calls, params };
  } catch (cause) {
    throw new TgitError("PROTOCOL", messageOf(cause), { cause });
  }
}

function handOff(code: HandOffCode, reason: Bytes): Reply<Bytes> {
  return { action: "hand-off", reason, body: code };
}
