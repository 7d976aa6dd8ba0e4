import fs from "node:fs";
import { codeOf } from "../../protocol/errors.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import type { Peer } from "../system/peer.ts";
import { processStatus } from "../system/process-status.ts";

/** What decides which files a process finds at a path, and who seems to own them. */
const PARTS = [
  ["ns/mnt", "is in another mount namespace"],
  ["ns/user", "is in another user namespace"],
  ["root", "has another root directory"],
] as const;

export interface ForeignView {
  readonly difference: string;
  /** The daemon was started in a sandbox, and this client is outside it. */
  readonly outranksDaemon: boolean;
}

let ownView: string[] | undefined;
/** The oldest process with the daemon's view, and the views of all older ones. While it runs, no other view is older. */
let elder: { readonly pid: number; readonly startedAt: number; readonly older: ReadonlySet<unknown> } | undefined;

/** Undefined for a client that sees the disk as the daemon does. Linux only. */
export function judgeView({ pid, uid }: Peer): ForeignView | undefined {
  if (uid !== process.geteuid!()) return { difference: "the client is another user", outranksDaemon: false };
  const ours = (ownView ??= viewOf(process.pid)!);
  const theirs = viewOf(pid);
  const differing = PARTS.find((_, at) => theirs?.[at] !== ours[at]);
  if (!differing) return undefined;
  if (theirs) return { difference: `the client ${differing[1]}`, outranksDaemon: isOlder(theirs, ours) };
  if (pid !== 0 && hasSameMounts(pid)) return undefined;
  // A process cannot look out of its sandbox. A client that has merely gone has no rank.
  const isOutside = pid === 0 || isHidden(pid);
  return { difference: "the daemon cannot see which files the client sees", outranksDaemon: isOutside };
}

/** For a client with more rights than the daemon. Anyone may read these, and no two namespaces share a mount's id. */
function hasSameMounts(pid: number): boolean {
  try {
    const read = (owner: number, name: string): string => fs.readFileSync(`/proc/${owner}/${name}`, "latin1");
    return ["mountinfo", "uid_map"].every((name) => read(pid, name) === read(process.pid, name));
  } catch (error) {
    noteIfFault(error);
    return false;
  }
}

function viewOf(pid: number): string[] | undefined {
  try {
    return PARTS.map(([name]) => {
      if (name !== "root") return fs.readlinkSync(`/proc/${pid}/${name}`);
      const { dev, ino } = fs.statSync(`/proc/${pid}/root`);
      return `${dev}:${ino}`;
    });
  } catch (error) {
    noteIfFault(error);
    return undefined;
  }
}

/** Whether the daemon is denied a look at a process that still runs. */
function isHidden(pid: number): boolean {
  try {
    fs.readlinkSync(`/proc/${pid}/ns/mnt`);
    return false;
  } catch (error) {
    noteIfFault(error);
    return codeOf(error) === "EACCES" && processStatus(pid)?.isExiting === false;
  }
}

/**
 * A sandbox is made from outside, so of two views the outer one has the process that has run longest. A view in which
 * only the daemon and its Git are left belongs to a sandbox that has ended.
 */
function isOlder(theirs: readonly string[], ours: readonly string[]): boolean {
  if (elder && !elder.older.has(theirs.join())) {
    if (processStatus(elder.pid)?.startedAt === elder.startedAt && viewOf(elder.pid)?.join() === ours.join())
      return false;
  }
  const others = fs
    .readdirSync("/proc")
    .map(Number)
    .filter((pid) => pid > 0 && pid !== process.pid)
    .flatMap((pid) => processStatus(pid) ?? [])
    .filter(({ parent }) => parent !== process.pid)
    .sort((a, b) => a.startedAt - b.startedAt || a.pid - b.pid);
  const older = new Set<unknown>();
  for (const { pid, startedAt } of others) {
    const view = viewOf(pid)?.join();
    if (view === ours.join()) elder = { pid, startedAt, older };
    else older.add(view);
    if (view === theirs.join() || view === ours.join()) return view === theirs.join();
  }
  return false;
}
