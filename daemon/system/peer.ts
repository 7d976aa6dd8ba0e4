import { cFunction } from "./libc.ts";

/** The process at the other end of a connection, as the kernel names it. */
export interface Peer {
  /** 0 for a process outside the daemon's PID namespace. */
  readonly pid: number;
  readonly uid: number;
}

const SOL_SOCKET = 1;
const SO_PEERCRED = process.arch.startsWith("ppc") ? 21 : 17;

/** A `struct ucred`, and its length. */
const credentials = new Uint32Array(3);
const length = new Uint32Array([credentials.byteLength]);
const [credentialBytes, lengthBytes] = [Buffer.from(credentials.buffer), Buffer.from(length.buffer)];
let getsockopt: ((...args: [number, number, number, Buffer, Buffer]) => number) | undefined;

/** Undefined on platforms where tgit cannot ask. */
export function peerOf(descriptor: number): Peer | undefined {
  if (process.platform !== "linux") return undefined;
  getsockopt ??= cFunction("int getsockopt(int, int, int, void *, void *)");
  const isKnown = getsockopt(descriptor, SOL_SOCKET, SO_PEERCRED, credentialBytes, lengthBytes) === 0;
  return isKnown ? { pid: credentials[0]!, uid: credentials[1]! } : { pid: 0, uid: -1 };
}
