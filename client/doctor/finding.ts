export type Check =
  | "git"
  | "launcher"
  | "global"
  | "path"
  | "settings"
  | "repository"
  | "sparse-index"
  | "hook"
  | "file-system"
  | "daemon"
  | "faults"
  | "watches"
  | "untracked"
  | "rescans"
  | "audit"
  | "verify"
  | "machine"
  | "backend"
  | "cookies"
  | "status"
  | "diff"
  | "writes"
  | "hand-offs";

export interface Finding {
  readonly check: Check;
  /** A `note` costs some speed or may come to. Only a `problem` needs mending. */
  readonly level: "ok" | "note" | "problem";
  readonly summary: string;
  /** Every problem has one. */
  readonly cure?: string;
  /** For `verify`: every path that differed, as lossless text. */
  readonly paths?: readonly string[];
}

export function ok(check: Check, summary: string): Finding {
  return { check, level: "ok", summary };
}

export function note(check: Check, summary: string, cure?: string): Finding {
  return { check, level: "note", summary, cure };
}

export function problem(check: Check, summary: string, cure: string): Finding {
  return { check, level: "problem", summary, cure };
}

/** For example `1 watch` and `5,100 watches`. */
export function count(amount: number, one: string, many = `${one}s`): string {
  return `${amount.toLocaleString("en-US")} ${amount === 1 ? one : many}`;
}
