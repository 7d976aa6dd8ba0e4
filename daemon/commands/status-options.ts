import type { Bytes } from "../../protocol/bytes.ts";
import { NO_COLOUR, paletteOf } from "../format/palette.ts";
import type { Style } from "../format/style.ts";
import type { Config } from "../git/config/config.ts";
import { Pathspec } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import { renameLimit } from "../status/query-settings.ts";
import { defaultQuery } from "../status/report-builder.ts";
import type { StatusQuery } from "../status/report.ts";
import { parseSubmoduleIgnore } from "../status/submodule-settings.ts";
import type { Invocation } from "./invocation.ts";
import { type OptionTable, parseOptions, unknownOption } from "./options.ts";

const TABLE: OptionTable = {
  known: [
    ...["short", "long", "porcelain=", "null", "untracked-files=", "ignored=", "ignore-submodules=", "find-renames="],
    ...["branch", "show-stash", "ahead-behind", "renames", "verbose"].flatMap((name) => [name, `no-${name}`]),
    ...["column=", "no-column"],
  ],
  others: ["help"],
  letters: { s: "short", b: "branch", z: "null", u: "untracked-files", M: "find-renames", v: "verbose" },
  takesOnlyPaths: true,
};

/** The command line of a status. What it leaves open is for the config to say. */
export interface StatusOptions {
  pathspec: Pathspec;
  form?: Style["form"];
  untracked?: StatusQuery["untracked"];
  ignored?: StatusQuery["ignored"];
  ignoreSubmodules?: StatusQuery["ignoreSubmodules"];
  renameScore?: string;
  /** The options that are on or off, by their names without `no-`. */
  readonly switches: Map<string, boolean>;
}

export function parseStatusOptions(invocation: Invocation): StatusOptions {
  const { options, operands } = parseOptions(invocation, TABLE);
  const parsed: StatusOptions = { pathspec: new Pathspec(operands, invocation.pathspecContext), switches: new Map() };
  for (const [name, value] of options) {
    const oneOf = <T extends string>(fallback: T, ...choices: T[]): T => {
      const chosen = value === undefined ? fallback : [fallback, ...choices].find((choice) => choice === value);
      if (chosen === undefined) throw unknownOption(`--${name}=${value}`);
      return chosen;
    };
    if (name === "short" || name === "long") parsed.form = name;
    else if (name === "porcelain")
      parsed.form = oneOf<string>("1", "v1", "2", "v2").endsWith("1") ? "porcelain" : "porcelain-v2";
    else if (name === "untracked-files") parsed.untracked = oneOf("all", "no", "normal");
    else if (name === "ignored") parsed.ignored = oneOf("traditional", "no", "matching");
    else if (name === "ignore-submodules") parsed.ignoreSubmodules = parseSubmoduleIgnore(value ?? "all");
    else if (name === "find-renames") parsed.renameScore = parseScore(value ?? "");
    else parsed.switches.set(name.replace(/^no-/, ""), !name.startsWith("no-"));
  }
  if (parsed.form === "long" && parsed.switches.get("null")) throw unknownOption("--long -z");
  return parsed;
}

function parseScore(value: Bytes): string {
  const score = /^=?((?:\d+(?:\.\d+)?%?)?)$/.exec(value)?.[1];
  if (score === undefined) throw unknownOption(`--find-renames=${value}`);
  return score;
}

export function queryOf(options: StatusOptions, config: Config, { overrides }: Invocation): StatusQuery {
  const plain = defaultQuery(config, overrides);
  const { pathspec, untracked = plain.untracked, ignored = "no", ignoreSubmodules, renameScore } = options;
  if (untracked === "no" && ignored === "matching")
    throw new HandOff("usage", "--ignored=matching needs untracked files");
  const wanted = renameScore !== undefined || options.switches.get("renames");
  // A score alone keeps the copies that the settings ask for.
  const copies = !options.switches.has("renames") && (plain.renames?.copies ?? false);
  const renames = wanted ? { copies, score: renameScore ?? "", limit: renameLimit(config) } : undefined;
  return {
    pathspec,
    untracked,
    ignored,
    ignoreSubmodules,
    overrides,
    renames: wanted === undefined ? plain.renames : renames,
  };
}

export function styleOf(
  { form: chosen, switches }: StatusOptions,
  config: Config,
  invocation: Invocation,
): Omit<Style, "turns"> {
  const nulTerminated = switches.get("null") ?? false;
  const form = chosen ?? (nulTerminated ? "porcelain" : config.boolean("status.short", false) ? "short" : "long");
  const isPorcelain = form.startsWith("porcelain");
  // Forms for programs ignore the settings that are only a matter of taste.
  const taste = (key: Bytes, fallback: boolean): boolean =>
    isPorcelain || nulTerminated ? fallback : config.boolean(key, fallback);
  // cmd and PowerShell set no TERM, so Git for Windows sets one itself.
  const term = invocation.environment.get("TERM") ?? (process.platform === "win32" ? "cygwin" : "dumb");
  const terminal = invocation.stdoutIsTerminal && term !== "dumb";
  return {
    form,
    nulTerminated,
    showBranch: switches.get("branch") ?? taste("status.branch", false),
    showStash: switches.get("show-stash") ?? config.boolean("status.showstash", false),
    countAheadBehind: switches.get("ahead-behind") ?? taste("status.aheadbehind", true),
    palette: isPorcelain ? NO_COLOUR : paletteOf(config, terminal),
    prefix:
      form !== "porcelain" && config.boolean("status.relativepaths", true) ? invocation.pathspecContext.prefix : "",
    quoteHighBytes: config.boolean("core.quotepath", true),
  };
}
