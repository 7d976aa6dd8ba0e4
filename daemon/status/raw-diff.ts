import { type Bytes, type RepoPath, splitRecords } from "../../protocol/bytes.ts";
import type { Pathspec } from "../git/rules/pathspec.ts";

/** A path's mode and object in HEAD or the index. */
export interface Version {
  readonly mode: number;
  readonly oid: string;
}

/** One record of Git's raw diff format. A side is undefined where the path does not exist. */
export interface Difference {
  readonly status: string;
  readonly path: RepoPath;
  readonly before: Version | undefined;
  readonly after: Version | undefined;
  /** For a rename or copy: where from, and how alike in percent. */
  readonly origin?: { readonly path: RepoPath; readonly score: number };
}

export interface RenameOptions {
  readonly copies: boolean;
  /** As given to `-M`, or `""`. */
  readonly score: string;
  readonly limit: number | undefined;
}

/** Without `-r`, Git may report a directory of a sparse index in place of its files. */
export const RAW_OPTIONS = ["--raw", "-r", "-z", "--no-abbrev", "--ita-invisible-in-index"];

export function parseRawDiff(output: Bytes): Difference[] {
  const records = splitRecords(output);
  const differences: Difference[] = [];
  const side = (mode: string, oid: string): Version | undefined =>
    /^0+$/.test(mode) ? undefined : { mode: parseInt(mode, 8), oid };
  for (let at = 0; at < records.length;) {
    const [modeBefore, modeAfter, oidBefore, oidAfter, change] = records[at++]!.slice(1).split(" ");
    const status = change![0]!;
    const origin =
      status === "R" || status === "C" ? { path: records[at++]!, score: Number(change!.slice(1)) } : undefined;
    differences.push({
      status,
      path: records[at++]!,
      before: side(modeBefore!, oidBefore!),
      after: side(modeAfter!, oidAfter!),
      origin,
    });
  }
  return differences;
}

/** The arguments that have Git find renames among the paths of `pathspec`. `command` starts with the subcommand. */
export function renameArguments(
  command: readonly Bytes[],
  { copies, score, limit }: RenameOptions,
  pathspec: Pathspec,
): Bytes[] {
  const { prefix, mode } = pathspec.context;
  return [
    ...(pathspec.isEmpty ? [] : ["-C", prefix, ...(mode ? [`--${mode}-pathspecs`] : [])]),
    ...command,
    ...RAW_OPTIONS,
    `${copies ? "-C" : "-M"}${score}`,
    ...(limit === undefined || limit < 0 ? [] : [`-l${limit}`]),
    "--",
    ...pathspec.sources,
  ];
}

/** False where no search for renames could find one. */
export function mayHaveRenames(statuses: readonly string[], { copies }: RenameOptions): boolean {
  return statuses.includes("A") && statuses.some((status) => status === "D" || (copies && status !== "A"));
}
