import type { Bytes } from "../bytes.ts";
import type { GitTrait } from "./versions.ts";

/** An option that Git takes before the command. */
export interface GlobalOption {
  /** Where its value stands: in the next word, after `=`, or in either place. */
  readonly value?: "next" | "attached" | "either";
  /** The variable that Git sets for it. The daemon reads the variable, so the two spellings mean the same. */
  readonly sets?: readonly [name: string, value: string];
  /** A Git without this trait refuses the option. */
  readonly needs?: GitTrait;
  /** Whether it says where the repository is. The daemon checks that it names its own. */
  readonly namesRepository?: true;
  /** Whether clients hand the line to Git without asking the daemon. */
  readonly forGit?: true;
}

/** Git's global options, but for those that end the line, such as `--version`. The launcher is compiled with these. */
export const GLOBAL_OPTIONS: ReadonlyMap<string, GlobalOption> = new Map<string, GlobalOption>([
  ["-C", { value: "next" }],
  ["-c", { value: "next" }],
  ["-p", {}],
  ["--paginate", {}],
  ["-P", {}],
  ["--no-pager", {}],
  ["--git-dir", { value: "either", namesRepository: true }],
  ["--work-tree", { value: "either", namesRepository: true }],
  // Only the commands that serve another repository look at it.
  ["--namespace", { value: "either" }],
  ["--no-optional-locks", { sets: ["GIT_OPTIONAL_LOCKS", "0"] }],
  ["--no-replace-objects", { sets: ["GIT_NO_REPLACE_OBJECTS", "1"] }],
  ["--no-lazy-fetch", { sets: ["GIT_NO_LAZY_FETCH", "1"], needs: "noLazyFetchOption" }],
  ["--no-advice", { sets: ["GIT_ADVICE", "0"], needs: "adviceSwitch" }],
  ["--literal-pathspecs", { sets: ["GIT_LITERAL_PATHSPECS", "1"] }],
  ["--no-literal-pathspecs", { sets: ["GIT_LITERAL_PATHSPECS", "0"] }],
  ["--glob-pathspecs", { sets: ["GIT_GLOB_PATHSPECS", "1"] }],
  ["--noglob-pathspecs", { sets: ["GIT_NOGLOB_PATHSPECS", "1"] }],
  ["--icase-pathspecs", { sets: ["GIT_ICASE_PATHSPECS", "1"] }],
  ["--bare", { forGit: true }],
  ["--exec-path", { value: "attached", forGit: true }],
  ["--config-env", { value: "either", forGit: true }],
  ["--attr-source", { value: "either", forGit: true }],
  ["--super-prefix", { value: "either", forGit: true }],
  ["--shallow-file", { value: "next", forGit: true }],
]);

export interface GivenOption {
  readonly name: string;
  readonly option: GlobalOption;
  /** Empty for an option that takes none. */
  readonly value: Bytes;
}

export interface SplitLine {
  readonly options: readonly GivenOption[];
  /** The position of the first word that is none of `options`. An option that is unknown or incomplete is such a word. */
  readonly commandAt: number;
}

/** Reads the global options at the start of `args`, as far as they are `wanted`. */
export function splitGlobalOptions(
  args: readonly Bytes[],
  wanted: (option: GlobalOption) => boolean = (option) => !option.forGit,
): SplitLine {
  const options: GivenOption[] = [];
  let at = 0;
  while (at < args.length) {
    const [, name = "", attached] = /^([^=]*)(?:=(.*))?$/s.exec(args[at]!)!;
    const option = GLOBAL_OPTIONS.get(name);
    if (!option || !wanted(option)) break;
    const takesNext = attached === undefined && (option.value === "next" || option.value === "either");
    const takesAttached = option.value === "attached" || option.value === "either";
    if (takesNext ? at + 1 === args.length : takesAttached !== (attached !== undefined)) break;
    options.push({ name, option, value: (takesNext ? args[at + 1] : attached) ?? "" });
    at += takesNext ? 2 : 1;
  }
  return { options, commandAt: at };
}

/** The values that the option `name` was given, in order. */
export function valuesOf(options: readonly GivenOption[], name: string): Bytes[] {
  return options.filter((given) => given.name === name).map(({ value }) => value);
}
