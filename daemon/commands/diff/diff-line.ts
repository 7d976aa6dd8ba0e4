import type { Bytes } from "../../../protocol/bytes.ts";
import { HandOff, readsNoIndex } from "../../hand-off.ts";
import { unknownOption } from "../options.ts";

export const words = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

/** The options that only decide how files are compared or shown. These take no value, or one after `=`. */
const PLAIN = words(`
  abbrev base binary break-rewrites cached cc check color color-moved color-words combined-all-paths compact-summary
  cumulative default-prefix dirstat dirstat-by-file exit-code ext-diff find-copies find-copies-harder find-renames
  full-index function-context histogram ignore-all-space ignore-blank-lines ignore-cr-at-eol ignore-space-at-eol
  ignore-space-change ignore-submodules indent-heuristic irreversible-delete ita-invisible-in-index
  ita-visible-in-index merge-base minimal name-only name-status no-abbrev no-color no-color-moved no-color-moved-ws
  no-commit-id no-compact-summary no-exit-code no-ext-diff no-full-index no-function-context no-indent-heuristic
  no-patch no-prefix no-quiet no-relative no-rename-empty no-renames no-text no-textconv numstat ours patch
  patch-with-raw patch-with-stat patience pickaxe-all pickaxe-regex quiet raw relative rename-empty root shortstat
  staged stat submodule summary text textconv theirs unified word-diff`);

/** And these a value, after `=` or as the next word. */
const VALUED = words(`
  anchored color-moved-ws diff-algorithm diff-filter dst-prefix encoding find-object ignore-matching-lines inter-hunk-context
  line-prefix max-depth output output-indicator-context output-indicator-new output-indicator-old rotate-to skip-to src-prefix
  stat-count stat-graph-width stat-name-width stat-width word-diff-regex ws-error-highlight`);

/** Letters that may be bundled, then one that takes the rest of the word, or failing that the next. */
const LETTERS = /^-([pusWzDwbaR]*)(?:([UXBMC])(.*)|([lISGO])(.*))?$/s;
const LONE_LETTERS = /^-[rtmcqv0-3]$/;
const LONG_NAMES: Readonly<Record<string, string>> = {
  p: "patch",
  u: "patch",
  s: "no-patch",
  a: "text",
  U: "unified",
  M: "find-renames",
  C: "find-copies",
};

export type DiffOption = readonly [name: string, value: Bytes | undefined];

/** The arguments of `diff` or of its plumbing. */
export interface DiffLine {
  /** By long name, or by letter where that is of no interest. */
  readonly options: readonly DiffOption[];
  /** The positions of the words before any `--` that are no options: revisions, and then perhaps paths. */
  readonly operands: readonly number[];
  /** Undefined if there is no `--`. */
  readonly afterDashes: readonly Bytes[] | undefined;
  /** The position of the last option, or -1. */
  readonly lastOption: number;
}

/** Hands off on an option that is unknown. `ownOptions` are further ones of the plain kind. */
export function parseDiffLine(args: readonly Bytes[], ownOptions?: ReadonlySet<string>): DiffLine {
  const dashes = args.indexOf("--");
  const end = dashes < 0 ? args.length : dashes;
  if (args.slice(0, end).includes("--no-index")) throw readsNoIndex();
  const [options, operands]: [DiffOption[], number[]] = [[], []];
  let lastOption = -1;
  let hasEnded = false;
  for (let at = 0; at < end; at++) {
    const arg = args[at]!;
    const nextWord = (): Bytes => {
      if (++at === end) throw new HandOff("usage", `the option '${arg}' lacks its value`);
      return args[at]!;
    };
    if (!arg.startsWith("-")) operands.push(at);
    else if (hasEnded) throw new HandOff("revision", `'${arg.slice(0, 80)}' looks like an option, and is none`);
    else if (arg === "--end-of-options") [hasEnded, lastOption] = [true, at];
    else {
      options.push(...(arg.startsWith("--") ? [parseLong(arg, nextWord, ownOptions)] : parseLetters(arg, nextWord)));
      lastOption = at;
    }
  }
  if (options.some(([name, value]) => name === "find-object" && value!.startsWith(":")))
    throw new HandOff("revision", "an argument names an entry of the index");
  return { options, operands, afterDashes: dashes < 0 ? undefined : args.slice(dashes + 1), lastOption };
}

function parseLong(arg: Bytes, nextWord: () => Bytes, ownOptions: ReadonlySet<string> | undefined): DiffOption {
  const [, name = "", value] = /^--([^=]*)(?:=(.*))?$/s.exec(arg)!;
  if (VALUED.has(name)) return [name, value ?? nextWord()];
  if (!PLAIN.has(name) && !ownOptions?.has(name)) throw unknownOption(arg);
  return [name, value];
}

function parseLetters(arg: Bytes, nextWord: () => Bytes): DiffOption[] {
  if (LONE_LETTERS.test(arg)) return [[arg[1]!, undefined]];
  const match = arg === "-" ? null : LETTERS.exec(arg);
  if (!match) throw unknownOption(arg);
  const [, bundle, optional, attached, required, rest] = match;
  const options = Array.from(bundle!, (letter): DiffOption => [LONG_NAMES[letter] ?? letter, undefined]);
  if (optional) options.push([LONG_NAMES[optional] ?? optional, attached || undefined]);
  if (required) options.push([required, rest || nextWord()]);
  return options;
}
