import { parseArgs } from "node:util";
import { type Bytes, isUtf8, toText } from "../../protocol/bytes.ts";
import { messageOf, TgitError } from "../../protocol/errors.ts";
import type { Style } from "./output.ts";

const DEFAULT_SETTLE_MS = 100;

export const USAGE = `usage: tgit watch [--json | -z] [--since <token>] [<pathspec>...]
   or: tgit watch --status [--json] [<pathspec>...]
   or: tgit watch [--since <token>] [--settle <ms>] [<pathspec>...] -- <command> [<argument>...]

Prints each changed path that Git does not ignore. "/" means that anything may have changed.

    --json                print one object a line, with token, paths and rescan
    -z                    end each path with NUL, and do not quote it
    --since <token>       begin with what changed since a token from --json
    --status              show the status, and redraw it when it changes
    --settle <ms>         rerun the command after this long without a change (${DEFAULT_SETTLE_MS})
`;

export interface WatchOptions {
  readonly help: boolean;
  readonly pathspecs: readonly Bytes[];
  readonly style: Style;
  readonly since: string | undefined;
  readonly status: boolean;
  readonly command: readonly string[] | undefined;
  readonly settleMs: number;
}

function refuse(problem: string): TgitError {
  return new TgitError("USAGE", `${problem}; see 'tgit watch --help'`);
}

function parse(args: Bytes[]) {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
  const options = { json: flag, z: flag, since: text, status: flag, settle: text, help: { ...flag, short: "h" } };
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw refuse(toText(messageOf(error).split(/\.\s/)[0]!));
  }
}

export function parseWatchOptions(args: readonly Bytes[]): WatchOptions {
  const cut = args.includes("--") ? args.indexOf("--") : undefined;
  const command = cut === undefined ? undefined : args.slice(cut + 1);
  const { values, positionals: pathspecs } = parse(args.slice(0, cut));
  const { help = false, json, z, since, status = false, settle } = values;
  if (command && !command[0]) throw refuse("'--' must be followed by a command");
  if (command && !command.every(isUtf8)) throw refuse("the command and its arguments must be UTF-8");
  if (command && (json || z || status)) throw refuse("a command cannot be used with --json, -z or --status");
  if (json && z) throw refuse("--json and -z cannot be used together");
  if (status && (z || since !== undefined)) throw refuse("--status cannot be used with -z or --since");
  if (settle !== undefined && !command) throw refuse("--settle goes with a command after '--'");
  if (settle !== undefined && !/^\d{1,8}$/.test(settle)) {
    throw refuse(`--settle takes a number of milliseconds, not '${toText(settle)}'`);
  }
  const style = json ? "json" : z ? "records" : "lines";
  const settleMs = Number(settle ?? DEFAULT_SETTLE_MS);
  return { help, pathspecs, style, since, status, command: command?.map(toText), settleMs };
}
