// Node starts a program by `fork`. That copies the daemon's page tables, which takes longer than Git's whole run, and then
// costs a page fault for each page that the daemon writes to. `posix_spawn` copies nothing.
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import { type Bytes, joinRecords, toBuffer } from "../../protocol/bytes.ts";
import { loadKoffi } from "../../protocol/koffi.ts";
import { cFunction } from "./libc.ts";

const O_CLOEXEC = 0o2000000;
const RESETS_SIGNALS = 0x4 | 0x8;
const WNOHANG = 1;
/** Larger than any C library's `posix_spawnattr_t`, `posix_spawn_file_actions_t` or `sigset_t`. */
const OPAQUE_BYTES = 512;

export interface Launch {
  readonly program: Bytes;
  readonly argv: readonly Bytes[];
  /** `NAME=value` entries. */
  readonly env: readonly Bytes[];
  readonly cwd: Bytes;
  readonly input: Bytes | undefined;
}

export interface Child {
  /** Null stands for an end by a signal. */
  readonly ended: Promise<{ status: number | null; stdout: Bytes; stderr: Bytes }>;
  /** Sends SIGTERM, unless it has ended. */
  readonly terminate: () => void;
}

function declareCalls() {
  return {
    pipe: cFunction<[Buffer, number]>("int pipe2(void *, int)"),
    initActions: cFunction<[Buffer]>("int posix_spawn_file_actions_init(void *)"),
    freeActions: cFunction<[Buffer]>("int posix_spawn_file_actions_destroy(void *)"),
    addDup: cFunction<[Buffer, number, number]>("int posix_spawn_file_actions_adddup2(void *, int, int)"),
    addChdir: cFunction<[Buffer, Buffer]>("int posix_spawn_file_actions_addchdir_np(void *, const void *)"),
    spawn: cFunction<Buffer[]>("int posix_spawn(void *, const void *, void *, void *, void *, void *)"),
    wait: cFunction<[number, Buffer, number]>("int waitpid(int, void *, int)"),
    attributes: defaultSignals(),
  };
}

/** Node ignores SIGPIPE, and a child would inherit that. */
function defaultSignals(): Buffer {
  const [attributes, signals] = [Buffer.alloc(OPAQUE_BYTES), Buffer.alloc(OPAQUE_BYTES)];
  cFunction("int posix_spawnattr_init(void *)")(attributes);
  cFunction("int posix_spawnattr_setsigmask(void *, void *)")(attributes, signals);
  cFunction("int sigfillset(void *)")(signals);
  cFunction("int posix_spawnattr_setsigdefault(void *, void *)")(attributes, signals);
  cFunction("int posix_spawnattr_setflags(void *, short)")(attributes, RESETS_SIGNALS);
  return attributes;
}

type Calls = ReturnType<typeof declareCalls>;
let calls: Calls | null | undefined;
/** By process id, what is told of each child's end. */
const running = new Map<number, (status: number | null) => void>();

function findCalls(): Calls | null {
  if (process.platform !== "linux" || !process.arch.endsWith("64") || os.endianness() !== "LE") return null;
  try {
    const found = declareCalls();
    process.on("SIGCHLD", () => reap(found));
    return found;
  } catch {
    // The C library is too old.
    return null;
  }
}

/** Undefined if the program was not started, on other platforms too. The caller then asks Node, which tells why. */
export function spawnLightly(launch: Launch): Child | undefined {
  if (calls === undefined) calls = findCalls();
  const c = calls;
  if (!c) return undefined;
  const pipes = [0, 1, 2].flatMap(() => {
    const ends = new Int32Array(2);
    return c.pipe(Buffer.from(ends.buffer), O_CLOEXEC) === 0 ? [...ends] : [];
  });
  const [theirs, ours] = [[0, 3, 5].map((at) => pipes[at]!), [1, 2, 4].map((at) => pipes[at]!)];
  const pid = pipes.length === 6 ? start(c, launch, theirs) : undefined;
  for (const descriptor of pid === undefined ? pipes : theirs) fs.closeSync(descriptor);
  if (pid === undefined) return undefined;
  const exited = new Promise<number | null>((resolve) => running.set(pid, resolve));
  feed(ours[0]!, launch.input);
  const ended = Promise.all([exited, collect(ours[1]!), collect(ours[2]!)]);
  return {
    ended: ended.then(([status, stdout, stderr]) => ({ status, stdout, stderr })),
    terminate: () => {
      if (running.has(pid)) process.kill(pid, "SIGTERM");
    },
  };
}

function start(c: Calls, { program, argv, env, cwd }: Launch, descriptors: readonly number[]): number | undefined {
  if ([program, cwd, ...argv, ...env].some((text) => text.includes("\0"))) return undefined;
  const [actions, pid] = [Buffer.alloc(OPAQUE_BYTES), Buffer.alloc(4)];
  if (c.initActions(actions) !== 0) return undefined;
  const hasFailed =
    descriptors.some((descriptor, at) => c.addDup(actions, descriptor, at) !== 0) ||
    c.addChdir(actions, toBuffer(`${cwd}\0`)) !== 0 ||
    c.spawn(pid, toBuffer(`${program}\0`), actions, c.attributes, stringArray(argv), stringArray(env)) !== 0;
  c.freeActions(actions);
  return hasFailed ? undefined : pid.readInt32LE();
}

/** A `char *[]` that ends in NULL. The strings follow it in the same buffer, and so live as long as it does. */
function stringArray(strings: readonly Bytes[]): Buffer {
  const [text, first] = [joinRecords(strings), 8 * (strings.length + 1)];
  const array = Buffer.allocUnsafeSlow(first + text.length).fill(0, 0, first);
  array.write(text, first, "latin1");
  let address = loadKoffi().address(array) + BigInt(first);
  for (const [at, each] of strings.entries()) {
    array.writeBigUInt64LE(address, 8 * at);
    address += BigInt(each.length + 1);
  }
  return array;
}

function reap(c: Calls): void {
  const status = Buffer.alloc(4);
  for (const [pid, resolve] of running) {
    const found = c.wait(pid, status, WNOHANG);
    if (found === 0) continue;
    running.delete(pid);
    resolve(found === pid && (status[0]! & 0x7f) === 0 ? status[1]! : null);
  }
}

function feed(descriptor: number, input: Bytes | undefined): void {
  if (!input) return fs.closeSync(descriptor);
  const socket = new net.Socket({ fd: descriptor, readable: false });
  // A program that exits without reading its input tells why in its status.
  socket.on("error", () => {}).write(input, "latin1", () => socket.destroy());
}

function collect(descriptor: number): Promise<Bytes> {
  return new Promise((resolve, reject) => {
    let text = "";
    const socket = new net.Socket({ fd: descriptor, writable: false }).setEncoding("latin1");
    socket.on("data", (chunk: string) => (text += chunk));
    socket.on("error", reject).on("close", () => resolve(text));
  });
}
