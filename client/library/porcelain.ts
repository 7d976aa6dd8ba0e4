import { type Bytes, splitRecords } from "../../protocol/bytes.ts";
import { TgitError } from "../../protocol/errors.ts";
import { toLosslessText } from "../../protocol/lossless-text.ts";
import type { ChangedEntry, FileVersion, Status, StatusEntry, StatusLetter, TrackedEntry } from "./types.ts";

/** Reads the output of `STATUS_COMMAND`. */
export function parseStatus(output: Bytes): Status {
  const records = splitRecords(output).map(toLosslessText);
  const headers = new Map<string, string>();
  const entries: StatusEntry[] = [];
  for (let at = 0; at < records.length; at++) {
    const record = records[at]!;
    if (record.startsWith("#")) {
      const [[, name = ""], value] = cutFields(record, 2);
      headers.set(name, value);
    } else {
      entries.push(parseEntry(record, () => records[++at] ?? ""));
    }
  }
  const header = (name: string, none?: string): string | null =>
    headers.get(name) === none ? null : (headers.get(name) ?? null);
  const [, ahead = 0, behind = 0] = /^\+(\d+) -(\d+)$/.exec(header("branch.ab") ?? "") ?? [];
  return {
    branch: header("branch.head", "(detached)"),
    oid: header("branch.oid", "(initial)"),
    upstream: header("branch.upstream"),
    ahead: Number(ahead),
    behind: Number(behind),
    stashed: Number(header("stash")),
    entries,
  };
}

function parseEntry(record: string, nextRecord: () => string): StatusEntry {
  switch (record[0]) {
    case "?":
      return { kind: "untracked", path: record.slice(2) };
    case "!":
      return { kind: "ignored", path: record.slice(2) };
    case "1":
      return changedEntry(...cutFields(record, 8));
    case "2": {
      const [fields, path] = cutFields(record, 9);
      const similarity = Number(fields[8]!.slice(1));
      return { ...changedEntry(fields, path), kind: "renamed", from: nextRecord(), similarity };
    }
    case "u": {
      const [fields, path] = cutFields(record, 10);
      const stage = (at: number): FileVersion => ({ mode: fields[3 + at]!, oid: fields[7 + at]! });
      const tracked = trackedEntry(fields, path, fields[6]!);
      return { kind: "conflicted", ...tracked, base: stage(0), ours: stage(1), theirs: stage(2) };
    }
    default:
      throw unreadable(record);
  }
}

function changedEntry(fields: readonly string[], path: string): ChangedEntry {
  const version = (at: number): FileVersion => ({ mode: fields[3 + at]!, oid: fields[6 + at]! });
  return { kind: "changed", ...trackedEntry(fields, path, fields[5]!), head: version(0), index: version(1) };
}

function trackedEntry([, letters = "", flags = ""]: readonly string[], path: string, mode: string): TrackedEntry {
  const submodule = { commitChanged: flags[1] === "C", modified: flags[2] === "M", untracked: flags[3] === "U" };
  return {
    path,
    staged: letters[0] as StatusLetter,
    unstaged: letters[1] as StatusLetter,
    worktreeMode: mode,
    submodule: flags[0] === "S" ? submodule : null,
  };
}

/** The first `count` fields, and the rest, which may hold spaces. */
function cutFields(record: string, count: number): [string[], string] {
  const fields = record.split(" ");
  if (fields.length <= count) throw unreadable(record);
  return [fields.slice(0, count), fields.slice(count).join(" ")];
}

function unreadable(record: string): TgitError {
  return new TgitError("PROTOCOL", `cannot read this line of git status: ${JSON.stringify(record)}`);
}
