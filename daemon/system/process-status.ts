import fs from "node:fs";
import { noteIfFault } from "../diagnostics/faults.ts";

/** From Linux's /proc/<pid>/stat. */
export interface ProcessStatus {
  readonly pid: number;
  readonly parent: number;
  /** In clock ticks since the machine started. */
  readonly startedAt: number;
  readonly isExiting: boolean;
  /** Its own, and that of the children that it has waited for. */
  readonly processorMs: number;
}

const PF_EXITING = 0x4;
/** In /proc, whatever the kernel's own clock is. */
const TICK_MS = 10;

/** Undefined for a process that is gone. */
export function processStatus(pid: number): ProcessStatus | undefined {
  try {
    const line = fs.readFileSync(`/proc/${pid}/stat`, "latin1");
    // The program's name, in brackets, may hold spaces.
    const fields = line.slice(line.lastIndexOf(")") + 2).split(" ", 20);
    const [parent = 0, flags = 0, startedAt = 0] = [1, 6, 19].map((at) => Number(fields[at]));
    const ticks = fields.slice(11, 15).reduce((sum, field) => sum + Number(field), 0);
    return { pid, parent, startedAt, isExiting: (flags & PF_EXITING) !== 0, processorMs: ticks * TICK_MS };
  } catch (error) {
    noteIfFault(error);
    return undefined;
  }
}
