import { parseArgs } from "node:util";
import { splitRecords, toText } from "../../protocol/bytes.ts";
import { messageOf, TgitError } from "../../protocol/errors.ts";
import { withoutLoans } from "../../protocol/git/lent-config.ts";
import { runGit } from "../../protocol/git/run-git.ts";
import { STARTER_KEYS } from "../../protocol/wire/launch.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { START_TIMEOUT_MS } from "./start-and-stop.ts";
import { gitIn } from "../process/git-environment.ts";

export const USAGE = `usage: tgit fsmonitor--daemon start [<options>]
   or: tgit fsmonitor--daemon run [<options>]
   or: tgit fsmonitor--daemon stop [--all]
   or: tgit fsmonitor--daemon status [--json]
   or: tgit fsmonitor--daemon list [--json]

    --start-timeout <n>   seconds that start waits for the daemon to serve
    --[no-]detach         accepted as Git does; start always detaches
    --ipc-threads <n>     accepted as Git does; one thread serves all clients
    --all                 stop all of your daemons, from any directory
    --json                print JSON
`;

const SUBCOMMANDS = ["start", "run", "stop", "status", "list"] as const;

export interface DaemonOptions {
  readonly subcommand: (typeof SUBCOMMANDS)[number] | "help";
  readonly startTimeout?: number;
  readonly all?: boolean;
  readonly json?: boolean;
}

function usageError(problem: string): TgitError {
  return new TgitError("USAGE", `${problem}\n${USAGE.trimEnd()}`);
}

function integer(option: string, value: string | undefined): number | undefined {
  if (value === undefined) return undefined;
  if (!/^[-+]?\d+$/.test(value)) throw usageError(`option '${option}' expects an integer, not '${value}'`);
  return Number(value);
}

function parse(args: string[]) {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
  const gits = { "start-timeout": text, "ipc-threads": text, detach: flag, "no-detach": flag };
  const options = { ...gits, all: flag, json: flag, help: { ...flag, short: "h" } };
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw usageError(messageOf(error).split(/\.\s/)[0]!);
  }
}

export function parseDaemonOptions(args: string[]): DaemonOptions {
  const { values, positionals } = parse(args);
  if (values.help) return { subcommand: "help" };
  if (positionals.length !== 1) throw usageError("expected one subcommand");
  const threads = integer("ipc-threads", values["ipc-threads"]) ?? 1;
  if (threads < 1) throw new TgitError("UNSUPPORTED", `invalid 'ipc-threads' value (${threads})`);
  const subcommand = SUBCOMMANDS.find((known) => known === positionals[0]);
  if (!subcommand) throw new TgitError("UNSUPPORTED", `Unhandled subcommand '${positionals[0]}'`);
  const { all, json } = values;
  if (all && subcommand !== "stop") throw usageError("--all goes with stop");
  if (json && subcommand !== "status" && subcommand !== "list") throw usageError("--json goes with status or list");
  return { subcommand, all, json, startTimeout: integer("start-timeout", values["start-timeout"]) };
}

/** The config keys that concern the starter. The daemon reads its own. */
export async function readStartSettings(
  location: RepositoryLocation,
  options: DaemonOptions,
): Promise<{ announce: boolean; timeoutMs: number }> {
  const place = gitIn(location);
  // A loan sets one of these keys to keep Git's own daemon from starting.
  const env = { ...place.env, GIT_CONFIG_PARAMETERS: withoutLoans(process.env["GIT_CONFIG_PARAMETERS"] ?? "") };
  const found = await runGit(["config", "-z", "--type=bool-or-int", "--get-regexp", STARTER_KEYS.source], {
    ...place,
    env,
  });
  if (found.status !== 0 && found.status !== 1) throw new TgitError("GIT_FAILED", toText(found.stderr).trim());
  const values = new Map<string, number>();
  for (const record of splitRecords(found.stdout)) {
    const [key = "", text = ""] = record.split("\n");
    const value = text === "true" ? 1 : Number(text) || 0;
    if (value < (key === "fsmonitor.ipcthreads" ? 1 : 0)) {
      throw new TgitError("UNSUPPORTED", `value of '${key}' out of range: ${value}`);
    }
    values.set(key, value);
  }
  const seconds = options.startTimeout ?? values.get("fsmonitor.starttimeout") ?? START_TIMEOUT_MS / 1000;
  return { announce: Boolean(values.get("fsmonitor.announcestartup")), timeoutMs: Math.max(seconds, 0) * 1000 };
}
