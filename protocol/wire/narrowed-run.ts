import { type Bytes, joinRecords } from "../bytes.ts";
import { TgitError } from "../errors.ts";

/** Above what shells and Node use for themselves, and within the 64 descriptors that a process has room for at first. */
export const FIRST_PRIVATE_DESCRIPTOR = 40;

/** Where a process finds its own descriptors by name. */
export const DESCRIPTOR_DIRECTORY = process.platform === "linux" ? "/proc/self/fd" : "/dev/fd";

/**
 * On Linux a private file is given this name. Git locks a file beside the target of its link, and the `/` puts that
 * in a directory which does not exist, so Git can never write a narrowed index back.
 */
export const PRIVATE_FILE_NAME = "tgit/private";

/** The command line `<this> <ticket>` is answered with `print` if the output of a provisional run may be shown. */
export const CONFIRM_COMMAND = "narrowed--confirm";

/** A run of Git on files that have no name, and so vanish with the process however it ends. */
export interface NarrowedRun<File = Bytes> {
  /** The files' modification time in seconds. It is the real index's, which decides which entries are racy. */
  readonly timestamp: number;
  /** `NAME=value` entries to set. */
  readonly env: readonly Bytes[];
  readonly args: readonly Bytes[];
  /** To be held open on the descriptors from `FIRST_PRIVATE_DESCRIPTOR` on. The first is the index. */
  readonly files: readonly File[];
  /** For a provisional run. It travels in place of the reply's reason. */
  readonly ticket?: string | undefined;
}

export function privatePath(file: number): Bytes {
  return `${DESCRIPTOR_DIRECTORY}/${FIRST_PRIVATE_DESCRIPTOR + file}`;
}

export function encodeNarrowedRun({ timestamp, env, args, files }: NarrowedRun): Bytes {
  const head = joinRecords([String(timestamp), String(env.length), ...env, String(args.length), ...args]);
  return head + files.map((file) => `${file.length}\0${file}`).join("");
}

export function parseNarrowedRun(body: Buffer): NarrowedRun<Buffer> {
  const malformed = (): TgitError => new TgitError("PROTOCOL", "malformed reply from the daemon");
  let at = 0;
  const field = (): Bytes => {
    const end = body.indexOf(0, at);
    if (end < 0) throw malformed();
    return body.toString("latin1", at, (at = end + 1) - 1);
  };
  const number = (limit: number): number => {
    const digits = field();
    if (!/^\d+$/.test(digits) || Number(digits) > limit) throw malformed();
    return Number(digits);
  };
  const list = (): Bytes[] => Array.from({ length: number(body.length) }, field);
  const [timestamp, env, args, files] = [number(Infinity), list(), list(), [] as Buffer[]];
  while (at < body.length) {
    const size = number(body.length);
    files.push(body.subarray(at, (at += size)));
  }
  if (at > body.length || files.length === 0 || !env.every((entry) => entry.indexOf("=") > 0)) throw malformed();
  return { timestamp, env, args, files };
}
