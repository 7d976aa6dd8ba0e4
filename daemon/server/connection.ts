import fs from "node:fs";
import net from "node:net";
import { noteIfFault } from "../diagnostics/faults.ts";
import { isReady, POLLIN } from "../system/poll.ts";

/** What Node makes of a connection before it wraps it in a stream. */
interface Handle {
  readonly fd: number;
  close(): void;
}

export function descriptorOf(socket: net.Socket | net.Server): number {
  return (socket as unknown as { _handle: Handle })._handle.fd;
}

/** How long a client that is silent may hold up the others. */
const SEND_WAIT_MS = 1;

const scratch = Buffer.allocUnsafeSlow(16 * 1024);

/**
 * A client's connection. Most requests come at once and whole, and most replies fit the kernel's
 * buffer, so the stream, which costs a third of a whole answer, is made only for a client that must be waited for.
 */
export class Connection {
  #end: Handle | net.Socket;

  private constructor(end: Handle | net.Socket) {
    this.#end = end;
  }

  /** `server` must be listening. Should Node stop calling its handle this way, connections still come as streams. */
  static acceptFrom(server: net.Server, accept: (connection: Connection) => void): void {
    server.on("connection", (socket) => accept(new Connection(socket)));
    if (process.platform === "win32") return;
    const { _handle: listening } = server as unknown as { _handle: object };
    const onconnection = (error: number, handle: Handle): void => {
      if (!error) accept(new Connection(handle));
    };
    Object.assign(listening, { onconnection });
  }

  get descriptor(): number {
    return this.#end instanceof net.Socket ? descriptorOf(this.#end) : this.#end.fd;
  }

  /** From here on, the stream alone reads and writes. */
  stream(): net.Socket {
    if (!(this.#end instanceof net.Socket)) {
      const options = { handle: this.#end, allowHalfOpen: true, readable: true, writable: true };
      this.#end = new net.Socket(options);
    }
    return this.#end;
  }

  /** What can be read with no stream. A client's `connect` often wakes the daemon before the client has sent a byte. */
  readSoon(): Buffer {
    const hasCome = !(this.#end instanceof net.Socket) && isReady(this.#end.fd, POLLIN, SEND_WAIT_MS);
    return Buffer.from(scratch.subarray(0, hasCome ? this.#directly(fs.readSync, scratch) : 0));
  }

  /** Returns how much could be written with no stream and no wait. */
  writeNow(data: Buffer): number {
    return this.#directly(fs.writeSync, data);
  }

  close(): void {
    if (this.#end instanceof net.Socket) this.#end.destroy();
    else this.#end.close();
  }

  #directly(transfer: (descriptor: number, data: Buffer) => number, data: Buffer): number {
    try {
      return this.#end instanceof net.Socket ? 0 : transfer(this.#end.fd, data);
    } catch (error) {
      // The stream waits, or meets the same error.
      noteIfFault(error);
      return 0;
    }
  }
}
