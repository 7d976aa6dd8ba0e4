import { type Bytes, type RepoPath, splitRecords } from "../../../protocol/bytes.ts";
import { realPath, resolveFrom } from "../../../protocol/place/repository.ts";
import { relativePath } from "../../format/path-display.ts";
import { Pathspec, type PathspecContext } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { readBytes, stat } from "../../system/disk.ts";
import type { Invocation } from "../invocation.ts";
import { type OptionTable, type ParsedOptions, parseOptions } from "../options.ts";

const MAX_PATHSPEC_FILE_BYTES = 1024 * 1024;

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

  constructor(invocation: Invocation, table: OptionTable, args: readonly Bytes[] = invocation.args) {
    ({
      options: this.options,
      operands: this.operands,
      dashesAt: this.dashesAt,
    } = parseOptions({ ...invocation, args }, table));
    this.context = invocation.pathspecContext;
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

  #readPathspecs(name: Bytes): Bytes[] {
    const file = resolveFrom(`${this.context.worktree}/${this.context.prefix}`, name);
    const stats = name === "-" ? undefined : stat(file);
    // Such names lead to other files in the daemon than in Git.
    const isOwn = stats && [file, realPath(file)].some((each) => /^\/(proc|dev(?!\/shm\/))/.test(each));
    if (!stats?.isFile() || isOwn || stats.size > MAX_PATHSPEC_FILE_BYTES)
      throw new HandOff("pathspec", "only Git can read these pathspecs");
    const text = readBytes(file) ?? "";
    if (this.has("pathspec-file-nul")) return splitRecords(text === "" || text.endsWith("\0") ? text : `${text}\0`);
    if (/^"|\0/m.test(text)) throw new HandOff("pathspec", "a pathspec in the file is quoted");
    return text === "" ? [] : text.replace(/\r?\n$/, "").split(/\r?\n/);
  }
}

export function usage(what: string): HandOff {
  return new HandOff("usage", `Git explains how to use ${what}`);
}
