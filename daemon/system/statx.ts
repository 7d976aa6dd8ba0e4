import fs from "node:fs";
import os from "node:os";
import type { Bytes } from "../../protocol/bytes.ts";
import type { FileStats } from "./disk.ts";
import { cFunction, lastErrno } from "./libc.ts";
import { work } from "../diagnostics/work-counts.ts";

const AT_FDCWD = -100;
const AT_SYMLINK_NOFOLLOW = 0x100;
const BASIC_STATS = 0x7ff;
const PATH_MAX = 4096;

/** Where the low 32 bits of each field of `struct statx` are, in words. The layout is the same on every CPU. */
export const STATX = {
  mask: 0,
  links: 4,
  uid: 5,
  gid: 6,
  mode: 7,
  ino: 8,
  size: 10,
  sizeHigh: 11,
  ctime: 24,
  ctimeNs: 26,
  mtime: 28,
  mtimeNs: 30,
} as const;

type Call = (directory: number, path: Buffer, flags: number, mask: number, result: Buffer) => number;
let call: Call | null | undefined;

function findCall(): Call | null {
  if (process.platform !== "linux" || os.endianness() !== "LE") return null;
  try {
    return cFunction<Parameters<Call>>("int statx(int, const void *, int, uint32_t, void *)");
  } catch {
    // The C library is too old.
    return null;
  }
}

const probe = new Uint32Array(64);
const probeBytes = Buffer.from(probe.buffer);

/** True only if a `stat` of `file`, which ends in NUL, would find the same file with the same times, or none as before. */
export function isSurelyAsBefore(file: Buffer, before: fs.Stats | undefined): boolean {
  if (call === undefined) call = findCall();
  if (call === null) return false;
  if (call(AT_FDCWD, file, 0, BASIC_STATS, probeBytes) !== 0)
    return !before && lastErrno() === os.constants.errno.ENOENT;
  return (
    before !== undefined &&
    (probe[STATX.mask]! & BASIC_STATS) === BASIC_STATS &&
    timeIn(probe, STATX.ctime) === before.ctimeMs &&
    timeIn(probe, STATX.mtime) === before.mtimeMs &&
    wideIn(probe, STATX.ino) === before.ino &&
    wideIn(probe, STATX.size) === before.size
  );
}

function wideIn(fields: Uint32Array, at: number): number {
  return fields[at]! + (fields[at + 1]! | 0) * 2 ** 32;
}

/** In milliseconds. The nanoseconds follow the seconds. */
function timeIn(fields: Uint32Array, at: number): number {
  return wideIn(fields, at) * 1000 + fields[at + 2]! / 1e6;
}

/**
 * An `lstat` below one directory that makes no object, in half of Node's time. It is a short cut for long runs of
 * files: it gives up on any error and on other platforms, and the caller then asks Node.
 */
export class Statx {
  /** The last result, by `STATX`. */
  readonly fields = new Uint32Array(64);
  readonly #result = Buffer.from(this.fields.buffer);
  readonly #path = Buffer.alloc(PATH_MAX);
  readonly #start: number;

  constructor(directory: Bytes) {
    this.#start = this.#path.write(`${directory}/`, "latin1");
  }

  /** Whether `fields` now describes `path`. */
  read(path: Bytes): boolean {
    if (call === undefined) call = findCall();
    const [buffer, start] = [this.#path, this.#start];
    if (call === null || start + path.length >= PATH_MAX) return false;
    for (let at = 0; at < path.length; at++) buffer[start + at] = path.charCodeAt(at);
    buffer[start + path.length] = 0;
    work.lstats++;
    if (call(AT_FDCWD, buffer, AT_SYMLINK_NOFOLLOW, BASIC_STATS, this.#result) !== 0) return false;
    return (this.fields[STATX.mask]! & BASIC_STATS) === BASIC_STATS;
  }

  /** The last result as an object. */
  stats(): FileStats {
    const { fields } = this;
    const mode = fields[STATX.mode]! & 0xffff;
    const is = (type: number) => (): boolean => (mode & fs.constants.S_IFMT) === type;
    return {
      mode,
      isFile: is(fs.constants.S_IFREG),
      isDirectory: is(fs.constants.S_IFDIR),
      isSymbolicLink: is(fs.constants.S_IFLNK),
      size: wideIn(fields, STATX.size),
      // Git records 32 bits, and more than 53 would cost the low ones.
      ino: fields[STATX.ino]!,
      nlink: fields[STATX.links]!,
      uid: fields[STATX.uid]!,
      gid: fields[STATX.gid]!,
      mtimeMs: timeIn(fields, STATX.mtime),
      ctimeMs: timeIn(fields, STATX.ctime),
      birthtimeMs: 0,
    };
  }
}
