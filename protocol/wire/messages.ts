import { type Bytes, joinRecords, toBuffer } from "../bytes.ts";
import { TgitError } from "../errors.ts";
import type { HandOffCause, HandOffCode } from "./hand-off-codes.ts";

/** Opens every request on tgit's socket. The native launcher spells it too. */
const MAGIC = "tgit/1";

/** These start the fields that follow a command's variables. A daemon that does not know them passes over them. */
const [ACCEPTS, INPUT] = ["+", "<"];

/** Twice the 2 MiB that Linux allows a command line and its environment by default. */
export const MAX_REQUEST_BYTES = 4 * 1024 * 1024;

/** The reason of the hand-off `events-late`. Clients from before there were codes know it by these words. */
export const EVENTS_ARE_LATE = "events would come later than Git scans";

/** Variables that a client sends with a command, besides every `GIT_*` one. */
export const FORWARDED_VARIABLES: readonly string[] = [
  "HOME",
  "XDG_CONFIG_HOME",
  "PATH",
  "PWD",
  "SUDO_UID",
  "LANG",
  "LANGUAGE",
  "LC_ALL",
  "LC_MESSAGES",
  "TERM",
  "PAGER",
  "VISUAL",
  "EDITOR",
];

interface Envelope {
  /** The client's package version. A daemon that is older makes way. */
  readonly version: string;
  /** The real path of the work tree that the client found. */
  readonly worktree: Bytes;
}

/** A command line as the user typed it: one that the daemon may answer, the hook, or something that may be an alias. */
export interface CommandRequest extends Envelope {
  readonly kind: "command";
  /** The real path of the working directory, with every `-C` already applied. */
  readonly cwd: Bytes;
  readonly stdoutIsTerminal: boolean;
  /** Everything after the program name, global options included. */
  readonly args: readonly Bytes[];
  /** `NAME=value` entries. */
  readonly env: readonly Bytes[];
  /** The optional actions that the client can carry out. */
  readonly accepts?: readonly string[];
  /** After an `input` reply: some records from stdin, without their terminators. */
  readonly input?: readonly Bytes[];
}

/** A JSON call; see `calls.ts`. */
export interface CallRequest extends Envelope {
  readonly kind: "call";
  readonly json: string;
}

export type Request = CommandRequest | CallRequest;

export function encodeRequest(request: Request): Buffer {
  const head = [MAGIC, request.version, request.worktree, request.kind];
  if (request.kind === "call") return Buffer.concat([toBuffer(joinRecords(head)), Buffer.from(`${request.json}\0`)]);
  const { cwd, stdoutIsTerminal, args, env, accepts = [], input = [] } = request;
  const tail = [...env, ...accepts.map((action) => ACCEPTS + action), ...input.map((record) => INPUT + record)];
  return toBuffer(joinRecords([...head, cwd, stdoutIsTerminal ? "1" : "0", String(args.length), ...args, ...tail]));
}

/** Whether a message is tgit's own. Anything else is a request in Git's protocol. */
export function isRequest(payload: Buffer): boolean {
  return payload.toString("latin1", 0, 5) === "tgit/";
}

export function parseRequest(payload: Buffer): Request {
  const fields = payload.toString("latin1").split("\0");
  const terminated = fields.pop() === "";
  const [magic, version = "", worktree = "", kind, cwd = "", terminal, count = ""] = fields;
  if (terminated && magic === MAGIC) {
    if (kind === "call" && fields.length === 5) return { kind, version, worktree, json: toBuffer(cwd).toString() };
    const envStart = 7 + Number(count);
    if (kind === "command" && /^\d+$/.test(count) && envStart <= fields.length) {
      const [args, tail] = [fields.slice(7, envStart), fields.slice(envStart)];
      const marked = (mark: string): Bytes[] =>
        tail.filter((field) => field[0] === mark).map((field) => field.slice(1));
      const env = tail.filter((field) => field[0] !== ACCEPTS && field[0] !== INPUT);
      const extras = { accepts: marked(ACCEPTS), input: marked(INPUT) };
      return { kind, version, worktree, cwd, stdoutIsTerminal: terminal === "1", args, env, ...extras };
    }
  }
  throw new TgitError("PROTOCOL", "malformed request");
}

/**
 * - `print`: write the body to stdout and exit 0. For a call, the body is JSON.
 * - `run`: run Git with the NUL-terminated arguments in the body, in the client's own directory.
 * - `hand-off`: the daemon has no answer; do what a client does when there is no daemon. The body is the reason's
 *   code; see `hand-off-codes.ts`.
 * - `outdated`: as `hand-off`, and this daemon has released its endpoint, so start a new one.
 *
 * Only to a client that accepts them:
 * - `exit`: the body is an exit code and the text for stderr, each ended by a NUL, and then the text for stdout.
 * - `narrow`: run Git on a narrowed index; see `narrowed-run.ts`.
 * - `provisional`: as `narrow`, but hold Git's output back until the daemon confirms the ticket in the reason's place.
 *   If it does not, hand off.
 * - `write`: run Git on a private index, and have the result spliced into the real one; see `write-run.ts`.
 * - `other`: a step of a command on another index; see `other-index.ts`.
 * - `input`: read records from stdin, which end in the body's one byte, and ask again with each batch as it comes.
 *   The exit code is 0 if that of any batch is, and else 1. If a file's name follows that byte, or `-` for stdin, ask
 *   again just once, with all records of that.
 */
export type Action = (typeof ACTIONS)[number];
const ACTIONS = [
  "print",
  "run",
  "hand-off",
  "outdated",
  "exit",
  "narrow",
  "provisional",
  "write",
  "input",
  "other",
] as const;

/** The daemon writes a body as `Bytes`, and a client reads it as a `Buffer`. */
export interface Reply<Body = Buffer> {
  readonly action: Action;
  /** Why there is no answer. `TGIT_TRACE` shows it. */
  readonly reason: Bytes;
  readonly body: Body;
}

export function encodeReply({ action, reason, body }: Reply<Bytes>): Buffer {
  return toBuffer(`${action}\0${reason.replaceAll("\0", " ")}\0${body}`);
}

export function parseReply(payload: Buffer): Reply {
  const actionEnd = payload.indexOf(0);
  const reasonEnd = payload.indexOf(0, actionEnd + 1);
  const action = ACTIONS.find((known) => known === payload.toString("latin1", 0, actionEnd));
  if (!action || reasonEnd < 0) throw new TgitError("PROTOCOL", "malformed reply from the daemon");
  return {
    action,
    reason: payload.toString("latin1", actionEnd + 1, reasonEnd),
    body: payload.subarray(reasonEnd + 1),
  };
}

/** Why Git is to answer, given a reply that the client does not carry out. */
export function causeIn({ action, reason, body }: Reply): HandOffCause {
  const isHandOff = action === "hand-off" || action === "outdated";
  const code = isHandOff ? body.toString("latin1").split("\0")[0] || "failure" : "client-unable";
  return { code: code as HandOffCode, reason: reason || "the daemon's reply cannot be carried out here" };
}

/** A hand-off's code may be followed by a value for Git's `-c`. Each is then ended by a NUL. */
export function lentSetting({ action, body }: Reply): Bytes | undefined {
  const [, setting, end] = body.toString("latin1").split("\0");
  return action === "hand-off" && end !== undefined ? setting : undefined;
}

/** How a command ends. */
export interface Ending<Text = Buffer> {
  readonly code: number;
  readonly stderr: Text;
  readonly stdout: Text;
}

export function encodeEnding({ code, stderr, stdout }: Ending<Bytes>): Bytes {
  return `${code}\0${stderr}\0${stdout}`;
}

/** For a `print` or `exit` reply. */
export function parseEnding({ action, body }: Reply): Ending {
  if (action === "print") return { code: 0, stderr: Buffer.alloc(0), stdout: body };
  const codeEnd = body.indexOf(0);
  const stderrEnd = body.indexOf(0, codeEnd + 1);
  const code = body.toString("latin1", 0, codeEnd);
  if (!/^\d{1,3}$/.test(code) || stderrEnd < 0) throw new TgitError("PROTOCOL", "malformed reply from the daemon");
  return { code: Number(code), stderr: body.subarray(codeEnd + 1, stderrEnd), stdout: body.subarray(stderrEnd + 1) };
}

/** A query from Git's socket, passed on by a launcher: its own process id, that of the caller, and the token. */
export const RELAY_COMMAND = "fsmonitor--relay";
