import type { Bytes } from "../../protocol/bytes.ts";
import { HandOff } from "../hand-off.ts";
import type { Environment } from "./environment.ts";

export interface OptionTable {
  /** Long names that are understood. One that ends in `=` may have a value attached. */
  readonly known: readonly string[];
  /** The command's other long names in any Git, which make abbreviations ambiguous. Without, those are not understood. */
  readonly others?: readonly string[];
  /** The long names of single letters. */
  readonly letters: Readonly<Record<string, string>>;
  /** The known options that take the next word as their value, unless one is attached. */
  readonly needValues?: readonly string[];
  /** `--end-of-options` is as `--`. Where a command takes revisions too, versions of Git differ on it. */
  readonly takesOnlyPaths?: boolean;
}

/** A command's own arguments. */
interface Line {
  readonly args: readonly Bytes[];
  readonly environment: Environment;
}

export interface ParsedOptions {
  /** By long name, in order. The value is undefined if none was attached. */
  readonly options: readonly (readonly [name: string, value: Bytes | undefined])[];
  readonly operands: readonly Bytes[];
  /** How many operands come before `--`, if it is there. */
  readonly dashesAt?: number;
}

/** Parses as Git does, with bundled letters, abbreviations, and options after operands. Hands off on anything else. */
export function parseOptions({ args, environment }: Line, table: OptionTable): ParsedOptions {
  const options: [string, Bytes | undefined][] = [];
  const operands: Bytes[] = [];
  const abbreviates = !environment.isTrue("GIT_TEST_DISALLOW_ABBREVIATED_OPTIONS");
  for (let at = 0; at < args.length; at++) {
    const arg = args[at]!;
    if (arg === "--" || (arg === "--end-of-options" && table.takesOnlyPaths))
      return { options, operands: operands.concat(args.slice(at + 1)), dashesAt: operands.length };
    if (arg.startsWith("--")) options.push(parseLong(arg, table, abbreviates));
    else if (arg.startsWith("-") && arg !== "-") parseLetters(arg, table, options);
    else operands.push(arg);
    const last = options.at(-1);
    if (!last || last[1] !== undefined || !table.needValues?.includes(last[0])) continue;
    if (++at === args.length) throw unknownOption(arg);
    last[1] = args[at];
  }
  return { options, operands };
}

function parseLong(arg: Bytes, { known, others }: OptionTable, abbreviates: boolean): [string, Bytes | undefined] {
  const equals = arg.indexOf("=");
  const [given, value] = equals < 0 ? [arg.slice(2), undefined] : [arg.slice(2, equals), arg.slice(equals + 1)];
  let name = given;
  if (abbreviates && others && !known.includes(name) && !known.includes(`${name}=`)) {
    const all = [...known, ...others].map((each) => each.replace(/=$/, ""));
    const candidates = new Set([...all, ...all.map((each) => `no-${each}`)].filter((each) => each.startsWith(given)));
    if (candidates.size === 1) [name] = [...candidates] as [string];
  }
  if (known.includes(`${name}=`) || (value === undefined && known.includes(name))) return [name, value];
  throw unknownOption(arg);
}

function parseLetters(
  arg: Bytes,
  { known, others = [], letters }: OptionTable,
  options: [string, Bytes | undefined][],
): void {
  for (let at = 1; at < arg.length; at++) {
    const name = letters[arg[at]!];
    if (name === undefined) throw unknownOption(arg);
    if (known.includes(`${name}=`)) return void options.push([name, arg.slice(at + 1) || undefined]);
    options.push([name, undefined]);
    // Git takes three or more letters that begin a long option's name for a missing dash.
    const word = arg.slice(1);
    if (word.length >= 3 && [...known, ...others].some((long) => long.startsWith(word))) throw unknownOption(arg);
  }
}

export function unknownOption(option: Bytes): HandOff {
  return new HandOff("option", `the option '${option.slice(0, 80)}' is left to Git`);
}
