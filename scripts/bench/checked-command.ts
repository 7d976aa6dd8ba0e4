import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { TRACE } from "../../protocol/wire/trace.ts";
import type { EditorCommand } from "../editor-commands.ts";
import type { ToolLine } from "../tool-lines.ts";
import { SCANNING } from "../lab/workspace.ts";
import { type Contender, LABELS } from "./contenders.ts";
import type { Stage } from "./row.ts";

export interface CommandLine extends Pick<EditorCommand, "args"> {
  readonly env?: EditorCommand["env"];
  /** What a scanning Git runs instead, if the command writes. */
  readonly oracleArgs?: readonly string[];
  readonly stdin?: string;
  /** From memory, unless given. */
  readonly way?: ToolLine["way"];
  /** The exit code is part of the answer, and may be 1. */
  readonly mayFail?: boolean;
}

export const commandLine = (...args: string[]): CommandLine => ({ args: () => args });

export const PORCELAIN = commandLine("status", "--porcelain");

/** Times a command. `state` names what the work tree holds: runs in one state have one right output. */
export type CheckedCommand = (contender: Contender, state?: string) => Promise<number>;

export function noteHandOff({ flaws }: Stage, trace: string, expected: string = TRACE.MEMORY): void {
  if (trace !== `tgit: ${expected}\n`)
    flaws.handOffs.add(trace.replace(/^tgit: handed to Git: /, "").trim() || "no trace");
}

/** Compares every output with a scanning Git's. The scan runs only for an output that is new in its state. */
export function checkedCommand(stage: Stage, line: CommandLine, verified: Set<string> = new Set()): CheckedCommand {
  const { args, env, oracleArgs, stdin, way, mayFail } = line;
  const expectedTrace = way === "narrowed" ? TRACE.NARROWED : TRACE.MEMORY;
  return async ({ name, copy, program, usesGitSocket }, state = "") => {
    const cwd = copy.worktree;
    const run = await stage.time({
      cwd,
      program,
      args: args(cwd, usesGitSocket),
      env: { ...env, TGIT_TRACE: "1" },
      stdin,
    });
    if (program === TGIT_COMMAND) noteHandOff(stage, /^tgit: .*\n/m.exec(run.stderr)?.[0] ?? "", expectedTrace);
    if (run.status > (mayFail ? 1 : 0))
      throw new Error(`${LABELS[name]} exited with ${run.status} in '${cwd}': ${run.stderr}`);
    const key = [copy.fixture.directory, state, run.status, run.stdout].join("\0");
    if (verified.has(key)) return run.ms;
    const scanning = [...SCANNING, ...(oracleArgs ?? args(cwd))];
    const expected = await stage.time({ cwd, program: copy.gitProgram, args: scanning, env, stdin });
    if (expected.status === run.status && expected.stdout === run.stdout) verified.add(key);
    else stage.flaws.wrong.add(`${LABELS[name]} printed ${excerpt(run.stdout)}, not ${excerpt(expected.stdout)}`);
    return run.ms;
  };
}

export function excerpt(output: string): string {
  return JSON.stringify(output.length > 200 ? `${output.slice(0, 200)}... (${output.length} bytes)` : output);
}
