import fs from "node:fs";
import { constants } from "node:os";
import { type Bytes, toBuffer } from "../../protocol/bytes.ts";
import { loadKoffi } from "../../protocol/koffi.ts";

const F_SETFD = 2;
const SIG_DFL = 0;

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

/**
 * Replaces this process, so that the program gets its id, signals, descriptors and environment, and arguments that
 * are not UTF-8. Returns only where that cannot be done.
 */
export function tryExec(program: Bytes, args: readonly Bytes[]): void {
  if (process.platform === "win32") return;
  try {
    const libc = loadKoffi().load(process.platform === "darwin" ? "libSystem.B.dylib" : "libc.so.6");
    const fcntl = libc.func("int fcntl(int, int, ...)");
    const signal = libc.func("intptr_t signal(int, intptr_t)");
    const strdup = libc.func("void *strdup(const void *)");
    const execvp = libc.func("int execvp(void *, void **)");
    const argv: unknown[] = [program, ...args].map((arg): unknown => strdup(toBuffer(`${arg}\0`)));
    for (const descriptor of inheritedDescriptors()) fcntl(descriptor, F_SETFD, "int", 0);
    for (const ignoredByNode of [constants.signals.SIGPIPE, constants.signals.SIGXFSZ]) signal(ignoredByNode, SIG_DFL);
    execvp(argv[0], [...argv, null]);
  } catch {
    // koffi has no binary for this platform.
  }
}
