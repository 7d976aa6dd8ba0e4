import { TGIT_COMMAND } from "../../protocol/installation.ts";
import type { EditorCommand } from "../editor-commands.ts";
import { ANSWERED, SCANNING } from "../lab/workspace.ts";
import { type Contender, LABELS } from "./contenders.ts";
import type { Stage } from "./row.ts";

export interface CommandLine extends Pick<EditorCommand, "args"> {
  readonly env?: EditorCommand["env"];
  /** What a scanning Git runs instead, if the command writes. */
  readonly oracleArgs?: readonly string[];
}

export const commandLine = (...args: string[]): CommandLine => ({ args: () => args });

export const PORCELAIN = commandLine("status", "--porcelain");

/** Times a command. `state` names what the work tree holds: runs in one state have one right output. */
export type CheckedCommand = (contender: Contender, state?: string) => Promise<number>;

export function noteHandOff({ flaws }: Stage, trace: string): void {
  if (trace !== ANSWERED) flaws.handOffs.add(trace.replace(/^tgit: handed to Git: /, "").trim() || "no trace");
}

/** Compares every output with a scanning Git's. The scan runs only for an output that is new in its state. */
export function checkedCommand(stage: Stage, { args, env, oracleArgs }: CommandLine): CheckedCommand {
  const verified = new Set<string>();
  return async ({ name, copy, program, usesGitSocket }, state = "") => {
    const cwd = copy.worktree;
    const run = await stage.time({ cwd, program, args: args(cwd, usesGitSocket), env: { ...env, TGIT_TRACE: "1" } });
    if (program === TGIT_COMMAND) noteHandOff(stage, /^tgit: .*\n/m.exec(run.stderr)?.[0] ?? "");
    if (run.status !== 0) throw new Error(`${LABELS[name]} exited with ${run.status} in '${cwd}': ${run.stderr}`);
    const key = [copy.fixture.directory, state, run.stdout].join("\0");
    if (verified.has(key)) return run.ms;
    const scanning = [...SCANNING, ...(oracleArgs ?? args(cwd))];
    const expected = await stage.time({ cwd, program: copy.gitProgram, args: scanning, env });
    if (expected.status === 0 && expected.stdout === run.stdout) verified.add(key);
    else stage.flaws.wrong.add(`${LABELS[name]} printed ${excerpt(run.stdout)}, not ${excerpt(expected.stdout)}`);
    return run.ms;
  };
}

function excerpt(output: string): string {
  return JSON.stringify(output.length > 200 ? `${output.slice(0, 200)}... (${output.length} bytes)` : output);
}
