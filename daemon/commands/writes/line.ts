import { type Bytes, type RepoPath } from "../../../protocol/bytes.ts";
import { resolveFrom } from "../../../protocol/place/repository.ts";
import { relativePath } from "../../format/path-display.ts";
import { Pathspec, type PathspecContext } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { FileNeeded } from "../command.ts";
import type { Invocation } from "../invocation.ts";
import { type OptionTable, type ParsedOptions, parseOptions } from "../options.ts";

/** For the commands that can read their pathspecs from a file. */
export const PATHSPEC_FILE = "pathspec-from-file= pathspec-file-nul";

/**
 * Makes a table from words such as `[no-]quiet,q`. A name that ends in `=` takes a value, and one that ends in `[=]` may
 * have one attached. Any option that is not listed, and any abbreviation, is left to Git.
 */
export function optionTable(description: string): OptionTable {
  const [known, needValues, letters]: [string[], string[], Record<string, string>] = [[], [], {}];
  for (const word of description.trim().split(/\s+/)) {
    const [, negated, name = "", value, letter] = /^(\[no-\])?([\w-]+)(=|\[=\])?(?:,(\w))?$/.exec(word)!;
    known.push(value ? `${name}=` : name, ...(negated ? [`no-${name}`] : []));
    if (value === "=") needValues.push(name);
    if (letter) letters[letter] = name;
  }
  return { known, needValues, letters };
}

/** The arguments of a writing command. Git is given the line as it was typed, so this only has to foresee what it touches. */
export class Line {
  readonly options: ParsedOptions["options"];
  readonly operands: readonly Bytes[];
  /** How many operands come before `--`. Undefined where there is none. */
  readonly dashesAt: number | undefined;
  readonly context: PathspecContext;
  readonly #input: readonly Bytes[];

  constructor(invocation: Invocation, table: OptionTable, args: readonly Bytes[] = invocation.args) {
    ({
      options: this.options,
      operands: this.operands,
      dashesAt: this.dashesAt,
    } = parseOptions({ ...invocation, args }, table));
    this.context = invocation.pathspecContext;
    this.#input = invocation.input;
  }

  has(...names: string[]): boolean {
    return this.options.some(([name]) => names.includes(name));
  }

  /** The last word on an option that can be negated. */
  isOn(name: string): boolean | undefined {
    const last = this.options.findLast(([given]) => given === name || given === `no-${name}`);
    return last && last[0] === name;
  }

  value(name: string): Bytes | undefined {
    return this.values(name).at(-1);
  }

  values(name: string): Bytes[] {
    return this.options.flatMap(([given, value]) => (given === name && value !== undefined ? [value] : []));
  }

  /** From these operands, or else from the file that `--pathspec-from-file` names. */
  pathspec(operands: readonly Bytes[] = this.operands): Pathspec {
    const file = this.value("pathspec-from-file");
    if (file !== undefined && operands.length > 0) throw usage("--pathspec-from-file");
    const pathspec = new Pathspec(file === undefined ? operands : this.#readPathspecs(file), this.context);
    if ([...pathspec.includes, ...pathspec.excludes].some(({ ignoresCase }) => ignoresCase))
      throw new HandOff("pathspec", "a write with icase is left to Git");
    return pathspec;
  }

  /** The options again, each by its long name, without those that bring pathspecs. */
  optionWords(): Bytes[] {
    const kept = this.options.filter(([name]) => !name.startsWith("pathspec-"));
    return kept.map(([name, value]) => (value === undefined ? `--${name}` : `--${name}=${value}`));
  }

  /** A pathspec for just this path. */
  literally(path: RepoPath): Bytes {
    const { mode, prefix } = this.context;
    return mode === "literal" ? `./${relativePath(path, prefix)}` : `:(top,literal)${path}`;
  }

  /** The daemon reads no file at a client's word, so the client is asked for the lines. */
  #readPathspecs(name: Bytes): readonly Bytes[] {
    const { worktree, prefix } = this.context;
    const isRaw = this.has("pathspec-file-nul");
    if (this.#input.length === 0)
      throw new FileNeeded(name === "-" ? name : resolveFrom(`${worktree}/${prefix}`, name), isRaw ? "\0" : "\n");
    if (isRaw) return this.#input;
    if (this.#input.some((line) => line.startsWith('"')))
      throw new HandOff("pathspec", "a pathspec in the file is quoted");
    return this.#input.map((line) => line.replace(/\r$/, ""));
  }
}

export function usage(what: string): HandOff {
  return new HandOff("usage", `Git explains how to use ${what}`);
}
