import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import type { Config } from "../../git/config/config.ts";
import { HandOff } from "../../hand-off.ts";
import type { Invocation } from "../invocation.ts";
import type { DiffOption } from "./diff-line.ts";

const STATUSES = "ACDMRTUXB";
const NO_VALUE = /^\0$/;
const ANY_VALUE = /^/;

/** The options that are understood, each with the values that every Git accepts. `\0` stands for none. */
const UNDERSTOOD: ReadonlyMap<string, RegExp> = new Map([
  ...`binary cached exit-code ext-diff histogram ita-invisible-in-index ita-visible-in-index minimal name-only
    name-status no-abbrev no-color no-commit-id no-ext-diff no-patch no-prefix no-relative no-renames no-textconv numstat
    patch patience quiet r raw shortstat staged summary text textconv z`
    .split(/\s+/)
    .map((name) => [name, NO_VALUE] as const),
  ["abbrev", /^(\0|[4-9]|[1-3]\d|40)$/],
  ["color", /^(\0|always|never|auto)$/],
  ["diff-filter", new RegExp(`^[${STATUSES}]+$`, "i")],
  ["dst-prefix", ANY_VALUE],
  ["encoding", ANY_VALUE],
  ["find-copies", /^(\0|\d+%?)$/],
  ["find-renames", /^(\0|\d+%?)$/],
  ["ignore-submodules", /^(\0|none|untracked|dirty|all)$/],
  ["relative", /^(\0|[^/].*\/)$/],
  ["src-prefix", ANY_VALUE],
  ["stat", /^(\0|\d{1,6})$/],
  ["submodule", /^(\0|short|log|diff)$/],
  ["unified", /^\d{1,6}$/],
]);
const NAME_FORMATS = ["name-only", "name-status", "raw", "no-patch"] as const;
const CONTENT_FORMATS = ["patch", "unified", "binary", "stat", "numstat", "shortstat", "summary"];

/** What the options and settings of a diff ask for, as far as names, modes and ids can answer it. */
export interface NameOptions {
  /** `content` can be answered only where nothing differs. */
  readonly format: (typeof NAME_FORMATS)[number] | "content";
  /** Git may stop at the first difference. */
  readonly quiet: boolean;
  readonly setsExitCode: boolean;
  readonly nulTerminated: boolean;
  /** The status letters to show. Undefined for all. */
  readonly filter: string | undefined;
  readonly renames: "renames" | "copies" | undefined;
  /** Only paths that start with this are shown, and without it. */
  readonly relativeTo: RepoPath;
  /** A value for `core.abbrev`, or undefined for whole ids. */
  readonly abbrev: Bytes | undefined;
  /** Files that differ only in their times are left out. */
  readonly comparesContent: boolean;
  readonly showsIntentAsNew: boolean;
}

/** Hands off unless every option is understood. */
export function nameOptions(options: readonly DiffOption[], config: Config, invocation: Invocation): NameOptions {
  for (const [name, value] of options) {
    if (!UNDERSTOOD.get(name)?.test(value ?? "\0") || (name === "staged" && invocation.command !== "diff"))
      throw new HandOff("option", `the option '${name}' needs Git`);
  }
  const last = (...names: string[]): DiffOption | undefined => options.findLast(([name]) => names.includes(name));
  // The plumbing ignores the settings that are a matter of taste.
  const isPorcelain = invocation.command === "diff";
  if (isPorcelain && config.raw("diff.orderfile") !== undefined) throw new HandOff("config", "diff.orderFile is set");

  const formats = NAME_FORMATS.filter((name) => last(name));
  const hasContent = last(...CONTENT_FORMATS) !== undefined;
  if (formats.length + Number(hasContent) > 1) throw new HandOff("usage", "several formats are asked for");
  const renames = renamesOf(options, config, isPorcelain);
  if (renames === "harder") throw new HandOff("renames", "Git searches unchanged files for copies");
  const quiet = last("quiet") !== undefined;
  const relative = last("relative", "no-relative");
  const isRelative = relative ? relative[0] === "relative" : isPorcelain && config.boolean("diff.relative", false);
  const chosenPrefix = options.findLast(([name, value]) => name === "relative" && value !== undefined)?.[1];
  const abbrev = last("abbrev", "no-abbrev");
  const abbreviates = abbrev ? abbrev[0] === "abbrev" : isPorcelain;
  const intent = last("ita-invisible-in-index", "ita-visible-in-index")?.[0];
  return {
    format: quiet ? "no-patch" : (formats[0] ?? (isPorcelain || hasContent ? "content" : "raw")),
    quiet,
    setsExitCode: quiet || last("exit-code") !== undefined,
    nulTerminated: last("z") !== undefined,
    filter: filterOf(options),
    renames,
    relativeTo: isRelative ? (chosenPrefix ?? invocation.pathspecContext.prefix) : "",
    abbrev: abbreviates ? (abbrev?.[1] ?? config.string("core.abbrev") ?? "auto") : undefined,
    comparesContent: isPorcelain && config.boolean("diff.autorefreshindex", true),
    showsIntentAsNew: intent ? intent === "ita-invisible-in-index" : invocation.command !== "diff-index",
  };
}

/** Capital letters choose, and small ones take away. */
function filterOf(options: readonly DiffOption[]): string | undefined {
  const letters = options.map(([name, value]) => (name === "diff-filter" ? value : "")).join("");
  if (letters === "") return undefined;
  const chosen = letters.replace(/[a-z]/g, "") || STATUSES;
  const filter = chosen.replace(/./g, (status) => (letters.includes(status.toLowerCase()) ? "" : status));
  if (filter === "") throw new HandOff("usage", "the filter cancels itself");
  return filter;
}

/** `harder`: Git searches the unchanged files too, as it does where copies are asked for twice. */
export function renamesOf(
  options: readonly DiffOption[],
  config: Config,
  isPorcelain: boolean,
): NameOptions["renames"] | "harder" {
  let renames: NameOptions["renames"];
  if (isPorcelain && /^cop(y|ies)$/i.test(config.raw("diff.renames") ?? "")) renames = "copies";
  else if (isPorcelain && config.boolean("diff.renames", true)) renames = "renames";
  for (const [name] of options) {
    if (name === "find-copies-harder" || (name === "find-copies" && renames === "copies")) return "harder";
    if (name === "find-copies") renames = "copies";
    else if (name === "find-renames") renames = "renames";
    else if (name === "no-renames") renames = undefined;
  }
  return renames;
}
