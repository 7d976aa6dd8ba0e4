import fs from "node:fs";
import { type Bytes, fromText, splitRecords } from "../../protocol/bytes.ts";
import { splitGlobalOptions, valuesOf } from "../../protocol/git/global-options.ts";

export interface CommandLine {
  /** Everything after the program name. */
  readonly args: readonly Bytes[];
  /** The values of `-C`, in order. */
  readonly directories: readonly Bytes[];
  /** The values of `-c`. */
  readonly configs: readonly Bytes[];
  /** Whether there is a `--git-dir` or `--work-tree`. */
  readonly namesRepository: boolean;
  /** The first word that is none of the global options that the daemon understands, or `""`. */
  readonly command: Bytes;
  readonly rest: readonly Bytes[];
}

/** This process's arguments as they were typed. Node replaces bytes that are not UTF-8, but Linux still has them. */
export function rawArguments(): Bytes[] {
  const args = process.argv.slice(2);
  if (process.platform !== "linux" || !args.some((arg) => arg.includes("\ufffd"))) return args.map(fromText);
  return splitRecords(fs.readFileSync("/proc/self/cmdline", "latin1")).slice(-args.length);
}

export function parseCommandLine(args: readonly Bytes[]): CommandLine {
  const { options, commandAt } = splitGlobalOptions(args);
  return {
    args,
    directories: valuesOf(options, "-C"),
    configs: valuesOf(options, "-c"),
    namesRepository: options.some(({ option }) => option.namesRepository),
    command: args[commandAt] ?? "",
    rest: args.slice(commandAt + 1),
  };
}
