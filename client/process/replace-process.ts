import fs from "node:fs";
import { constants } from "node:os";
import { type Bytes, toBuffer } from "../../protocol/bytes.ts";
import { type Koffi, loadKoffi } from "../../protocol/koffi.ts";

const F_SETFD = 2;
const SIG_DFL = 0;
const WNOHANG = 1;

/** The descriptors that this process was started with. Node marks them close-on-exec, just like its own. */
function inheritedDescriptors(): number[] {
  if (process.platform !== "linux") return [0, 1, 2];
  const open = fs.readdirSync("/proc/self/fd").flatMap((name) => {
    try {
      return [{ descriptor: Number(name), target: fs.readlinkSync(`/proc/self/fd/${name}`) }];
    } catch {
      return [];
    }
  });
  // Node's own are event queues, and pipes of which it holds both ends.
  const ends = (pipe: string) => open.filter(({ target }) => target === pipe).map(({ descriptor }) => descriptor);
  const isReadEnd = (descriptor: number) => (fs.lstatSync(`/proc/self/fd/${descriptor}`).mode & 0o200) === 0;
  const isNodes = (target: string) =>
    target.startsWith("anon_inode:") || (target.startsWith("pipe:") && new Set(ends(target).map(isReadEnd)).size === 2);
  return open
    .filter(({ descriptor, target }) => descriptor <= 2 || !isNodes(target))
    .map(({ descriptor }) => descriptor);
}

/** Undoes what Node has done to this process's descriptors and signals, and returns the program's `argv`. */
function prepare(program: Bytes, args: readonly Bytes[]): { libc: Koffi.LibraryHandle; argv: unknown[] } {
  const libc = loadKoffi().load(process.platform === "darwin" ? "libSystem.B.dylib" : "libc.so.6");
  const fcntl = libc.func("int fcntl(int, int, ...)");
  const signal = libc.func("intptr_t signal(int, intptr_t)");
  const strdup = libc.func("void *strdup(const void *)");
  const argv: unknown[] = [program, ...args].map((arg): unknown => strdup(toBuffer(`${arg}\0`)));
  for (const descriptor of inheritedDescriptors()) fcntl(descriptor, F_SETFD, "int", 0);
  for (const ignoredByNode of [constants.signals.SIGPIPE, constants.signals.SIGXFSZ]) signal(ignoredByNode, SIG_DFL);
  return { libc, argv: [...argv, null] };
}

/**
 * Replaces this process, so that the program gets its id, signals, descriptors and environment, and arguments that
 * are not UTF-8. Returns only where that cannot be done.
 */
export function tryExec(program: Bytes, args: readonly Bytes[]): void {
  if (process.platform === "win32") return;
  try {
    const { libc, argv } = prepare(program, args);
    libc.func("int execvp(void *, void **)")(argv[0], argv);
  } catch {
    // koffi has no binary for this platform.
  }
}

export interface Child {
  kill(signal: NodeJS.Signals): void;
  readonly ended: Promise<[status: number | null, signal: NodeJS.Signals | null]>;
}

/** Starts a child with all that `tryExec` gives but the id, which Node's `spawn` cannot. Undefined on any failure. */
export function trySpawn(program: Bytes, args: readonly Bytes[]): Child | undefined {
  if (process.platform === "win32") return undefined;
  const [pid, status] = [new Int32Array(1), new Int32Array(1)];
  let hasEnded: () => boolean;
  try {
    const { libc, argv } = prepare(program, args);
    const waitpid = libc.func("int waitpid(int, int *, int)");
    hasEnded = () => waitpid(pid[0], status, WNOHANG) !== 0;
    // The C library's own copy of this symbol is not the one in use.
    const variables: unknown = loadKoffi().decode(loadKoffi().load(null).symbol("environ", "void *"), "void *");
    const spawn = libc.func("int posix_spawn(int *, void *, void *, void *, void **, void *)");
    if (!variables || spawn(pid, argv[0], null, null, argv, variables) !== 0) return undefined;
  } catch {
    return undefined;
  }
  let isRunning = true;
  const ended: Child["ended"] = new Promise((resolve) => {
    // A listener for a signal does not keep Node running.
    const keepAlive = setInterval(() => {}, 2 ** 30);
    const look = (): void => {
      if (!isRunning || !hasEnded()) return;
      isRunning = false;
      clearInterval(keepAlive);
      const killer = status[0]! & 0x7f;
      const [name = null] = Object.entries(constants.signals).find(([, number]) => number === killer) ?? [];
      resolve([killer ? 128 + killer : status[0]! >> 8, name as NodeJS.Signals | null]);
    };
    process.on("SIGCHLD", look);
    look();
  });
  return { ended, kill: (signal) => isRunning && process.kill(pid[0]!, signal) };
}
