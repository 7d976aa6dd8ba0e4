import fs from "node:fs";
import os from "node:os";
import { type Bytes, toBuffer } from "../../../protocol/bytes.ts";
import { TgitError } from "../../../protocol/errors.ts";
import { cFunction, lastError, whenReadable } from "../../system/libc.ts";

/** From inotify(7). */
export const IN = {
  MODIFY: 0x2,
  ATTRIB: 0x4,
  CLOSE_WRITE: 0x8,
  MOVED_FROM: 0x40,
  MOVED_TO: 0x80,
  CREATE: 0x100,
  DELETE: 0x200,
  DELETE_SELF: 0x400,
  MOVE_SELF: 0x800,
  Q_OVERFLOW: 0x4000,
  IGNORED: 0x8000,
  ONLYDIR: 0x1000000,
  DONT_FOLLOW: 0x2000000,
  MASK_ADD: 0x20000000,
  ISDIR: 0x40000000,
} as const;

const O_CLOEXEC = 0o2000000;
const LENGTH_OFFSET = 12;
const HEADER_BYTES = 16;
const MAX_EVENT_BYTES = HEADER_BYTES + 256;
const READ_BYTES = 64 * 1024;
const LITTLE_ENDIAN = os.endianness() === "LE";

/** In a flood, waking for each event would take a core from the writer. The kernel queues 16,384 by default. */
const FLOOD_WAKES = 8;
const FLOOD_PAUSE_MS = 2;

export type InotifyListener = (watch: number, mask: number, name: Bytes) => void;

/** The inotify system calls and their record format. */
export class InotifyInstance {
  readonly #addWatch = cFunction<[number, Buffer, number]>("int inotify_add_watch(int, const void *, uint32_t)");
  readonly #removeWatch = cFunction<[number, number]>("int inotify_rm_watch(int, int)");
  readonly #read = cFunction<[number, Buffer, number]>("intptr_t read(int, void *, size_t)");
  readonly #buffer = Buffer.allocUnsafeSlow(READ_BYTES);
  readonly #view = new DataView(this.#buffer.buffer);
  readonly #descriptor: number;
  readonly #poll: ReturnType<typeof whenReadable>;
  #pause: NodeJS.Timeout | undefined;

  constructor(onReadable: () => void) {
    this.#descriptor = cFunction<[number]>("int inotify_init1(int)")(fs.constants.O_NONBLOCK | O_CLOEXEC);
    if (this.#descriptor < 0) {
      const error = lastError();
      const cure = error === "EMFILE" ? "; stop some daemons, or raise the sysctl fs.inotify.max_user_instances" : "";
      throw new TgitError("START_FAILED", `cannot create an inotify instance (${error})${cure}`);
    }
    let [wakes, lastWake] = [0, 0];
    const wake = (): void => {
      const now = performance.now();
      [wakes, lastWake] = [now - lastWake < 2 * FLOOD_PAUSE_MS ? wakes + 1 : 0, now];
      if (wakes > FLOOD_WAKES) {
        this.#poll.stop();
        this.#pause = setTimeout(() => this.#poll.start({ readable: true }, wake), FLOOD_PAUSE_MS);
      }
      onReadable();
    };
    this.#poll = whenReadable(this.#descriptor, wake);
  }

  /** The watch's number, which is the same for every path to one inode, or the name of the error. */
  add(path: Bytes, mask: number): number | string {
    const watch = this.#addWatch(this.#descriptor, toBuffer(`${path}\0`), mask | IN.DONT_FOLLOW | IN.MASK_ADD);
    return watch >= 0 ? watch : lastError();
  }

  remove(watch: number): void {
    this.#removeWatch(this.#descriptor, watch);
  }

  /** Delivers one buffer of queued events. Returns whether more may have been queued at that time. */
  read(listener: InotifyListener): boolean {
    const length = this.#read(this.#descriptor, this.#buffer, READ_BYTES);
    let [name, lastAt] = ["", -1];
    for (let at = 0; at < length;) {
      const nameAt = at + HEADER_BYTES;
      const nameBytes = this.#view.getUint32(at + LENGTH_OFFSET, LITTLE_ENDIAN);
      if (nameBytes === 0) name = "";
      else if (lastAt < 0 || !this.#haveOneName(lastAt, at, nameBytes))
        name = this.#buffer.toString("latin1", nameAt, this.#buffer.indexOf(0, nameAt));
      listener(this.#view.getInt32(at, LITTLE_ENDIAN), this.#view.getUint32(at + 4, LITTLE_ENDIAN), name);
      lastAt = at;
      at = nameAt + nameBytes;
    }
    return length > READ_BYTES - MAX_EVENT_BYTES;
  }

  /** Writing a file raises three events, and comparing their padded names is cheaper than making strings of them. */
  #haveOneName(first: number, second: number, nameBytes: number): boolean {
    for (let offset = LENGTH_OFFSET; offset < HEADER_BYTES + nameBytes; offset += 4) {
      if (this.#view.getInt32(first + offset) !== this.#view.getInt32(second + offset)) return false;
    }
    return true;
  }

  close(): void {
    clearTimeout(this.#pause);
    this.#poll.close();
    fs.closeSync(this.#descriptor);
  }
}
