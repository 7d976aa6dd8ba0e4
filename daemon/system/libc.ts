import { type Koffi, loadKoffi } from "../../protocol/koffi.ts";

let libc: Koffi.LibraryHandle | undefined;

/** A function of the C library, on Linux or macOS. Buffers are passed as pointers, without a copy. */
export function cFunction<Args extends (number | Buffer)[]>(prototype: string): (...args: Args) => number {
  // With no name, symbols are found in the running process, whichever C library it has.
  libc ??= loadKoffi().load(null);
  return libc.func(prototype) as (...args: Args) => number;
}

export function lastErrno(): number {
  return loadKoffi().errno();
}

/** The name of the error of the last C call, such as `ENOSPC`. */
export function lastError(): string {
  const errno = lastErrno();
  return Object.entries(loadKoffi().os.errno).find(([, value]) => value === errno)?.[0] ?? `errno ${errno}`;
}

/** The handle goes deaf once it is garbage-collected, so the caller must keep it. */
export function whenReadable(descriptor: number, callback: () => void): Koffi.node.PollHandle {
  return loadKoffi().node.poll(descriptor, { readable: true }, callback);
}
