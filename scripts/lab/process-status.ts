import fs from "node:fs";

function field(file: string, name: string): number {
  return Number(new RegExp(`^${name}:\\s*(\\d+)`, "m").exec(fs.readFileSync(file, "latin1"))?.[1]);
}

/** In units of 2^20 bytes. Read from /proc, so that the process is not woken. */
export function residentMegabytes(pid: number): number {
  return field(`/proc/${pid}/status`, "VmRSS") / 1024;
}

/** How often the threads of a process have left a processor, which each does after every wake-up. */
export function contextSwitches(pid: number): number {
  let total = 0;
  for (const thread of fs.readdirSync(`/proc/${pid}/task`)) {
    const file = `/proc/${pid}/task/${thread}/status`;
    total += field(file, "voluntary_ctxt_switches") + field(file, "nonvoluntary_ctxt_switches");
  }
  return total;
}
