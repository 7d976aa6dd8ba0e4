import fs from "node:fs";
import { tryLock } from "../system/file-lock.ts";
import { messageOf, TgitError } from "../../protocol/errors.ts";

/** macOS removes the files in /tmp that nobody has touched for three days, even locked ones. */
const TOUCH_EVERY_MS = 60 * 60_000;

/** Makes a daemon the only one at its endpoint. The system lets go of the lock however the daemon ends. */
export class EndpointLock {
  readonly #file: string;
  readonly #descriptor: number;

  private constructor(file: string, descriptor: number) {
    this.#file = file;
    this.#descriptor = descriptor;
  }

  /** Undefined if another daemon has it. On Windows the named pipe is the lock, and must be bound first. */
  static claim(file: string): EndpointLock | undefined {
    for (;;) {
      const lock = new EndpointLock(file, fs.openSync(file, fs.constants.O_RDWR | fs.constants.O_CREAT, 0o600));
      const locked = lock.#lock();
      // The last holder may have removed the file between our opening and locking it.
      if (locked && lock.isIntact()) {
        fs.ftruncateSync(lock.#descriptor);
        fs.writeSync(lock.#descriptor, `${process.pid}\n`);
        if (process.platform === "darwin") setInterval(() => lock.#touch(), TOUCH_EVERY_MS).unref();
        return lock;
      }
      fs.closeSync(lock.#descriptor);
      if (!locked) return undefined;
    }
  }

  /** False once the file was removed, after which another daemon can start. */
  isIntact(): boolean {
    return fs.statSync(this.#file, { throwIfNoEntry: false })?.ino === fs.fstatSync(this.#descriptor).ino;
  }

  release(): void {
    if (this.isIntact()) fs.rmSync(this.#file, { force: true });
  }

  #touch(): void {
    const now = new Date();
    fs.futimes(this.#descriptor, now, now, () => {});
  }

  #lock(): boolean {
    if (process.platform === "win32") return true;
    try {
      return tryLock(this.#descriptor);
    } catch (cause) {
      const message = `cannot lock '${this.#file}' (${messageOf(cause)}); set TGIT_RUNTIME_DIR to a local directory`;
      throw new TgitError("START_FAILED", message, { cause });
    }
  }
}
