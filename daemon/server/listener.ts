import fs from "node:fs";
import net from "node:net";
import { type Bytes, fsPath, toText } from "../../protocol/bytes.ts";
import { withSocketAddress } from "../../protocol/place/endpoint.ts";
import { lstat } from "../system/disk.ts";
import { refuseRemoteClients } from "../system/local-pipe.ts";
import { Connection, descriptorOf } from "./connection.ts";
import { doors } from "../system/doors.ts";

/** A named pipe is no file: nothing is left behind, and nobody can delete it. */
const IS_FILE = process.platform !== "win32";

/** One bound socket that only its owner can reach. */
export class Listener {
  readonly path: Bytes;
  readonly #server: net.Server;
  readonly #inode: number | undefined;

  private constructor(path: Bytes, server: net.Server) {
    this.path = path;
    this.#server = server;
    this.#inode = IS_FILE ? lstat(path)?.ino : undefined;
    if (IS_FILE) doors.add(descriptorOf(server));
  }

  /** Replaces whatever is at `path`, so the caller must know that to be stale. */
  static bind(path: Bytes, accept: (connection: Connection) => void): Promise<Listener> {
    return new Promise((resolve, reject) => {
      const server = net.createServer({ allowHalfOpen: true });
      // Later errors are those of single connections that could not be accepted.
      server.on("error", reject).once("listening", () => {
        Connection.acceptFrom(server, accept);
        refuseRemoteClients(toText(path));
        resolve(new Listener(path, server));
      });
      if (IS_FILE) fs.rmSync(fsPath(path), { force: true });
      withSocketAddress(path, (address) => {
        const umask = process.umask(0o177);
        try {
          server.listen(address);
        } finally {
          process.umask(umask);
        }
      });
    });
  }

  isIntact(): boolean {
    return !IS_FILE || lstat(this.path)?.ino === this.#inode;
  }

  close(): void {
    if (IS_FILE && this.#server.listening) doors.delete(descriptorOf(this.#server));
    if (IS_FILE && this.isIntact()) fs.rmSync(fsPath(this.path), { force: true });
    // Closing removes whatever is at the path by then, which must not be a successor's socket.
    if (!IS_FILE || !lstat(this.path)) this.#server.close();
    else this.#server.unref();
  }
}
