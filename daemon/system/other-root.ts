import fs from "node:fs";
import { type Bytes, toBuffer } from "../../protocol/bytes.ts";
import { cFunction, lastErrno } from "./libc.ts";

const SYS_OPENAT2 = 437;
const [O_PATH, O_CLOEXEC] = [0o10000000, 0o2000000];
const [RESOLVE_NO_SYMLINKS, RESOLVE_IN_ROOT] = [0x04, 0x10];
const [ENOENT, ENOTDIR] = [2, 20];

let openat2: ((...args: [number, number, Buffer, Buffer, number]) => number) | undefined;

/** The files as another process finds them, also by way of absolute links. It needs Linux 5.6. */
export class OtherRoot {
  readonly #root: number;

  constructor(pid: number) {
    this.#root = fs.openSync(`/proc/${pid}/root`, O_PATH);
  }

  /** Undefined if nothing is there, and null if that cannot be told. With `isReal`, a link on the way is such a case. */
  stat(path: Bytes, isReal = false): fs.BigIntStats | undefined | null {
    openat2 ??= cFunction("long syscall(long, long, void *, void *, size_t)");
    const how = BigUint64Array.from(
      [O_PATH | O_CLOEXEC, 0, RESOLVE_IN_ROOT | (isReal ? RESOLVE_NO_SYMLINKS : 0)],
      BigInt,
    );
    const descriptor = openat2(SYS_OPENAT2, this.#root, toBuffer(`${path}\0`), Buffer.from(how.buffer), how.byteLength);
    if (descriptor < 0) return [ENOENT, ENOTDIR].includes(lastErrno()) ? undefined : null;
    try {
      return fs.fstatSync(descriptor, { bigint: true });
    } finally {
      fs.closeSync(descriptor);
    }
  }

  close(): void {
    fs.closeSync(this.#root);
  }
}
