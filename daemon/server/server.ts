import { MAX_REQUEST_BYTES } from "../../protocol/wire/messages.ts";
import { encodeMessage, MessageParser, messagePieces } from "../../protocol/wire/pkt-line.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { type Peer, peerOf } from "../system/peer.ts";
import type { Connection } from "./connection.ts";

/** Below the usual limit of 1,024 descriptors. At the limit, the client that has stalled longest makes room. */
const MAX_CONNECTIONS = 512;
/** Half-read requests and unread replies together. One reply may be larger on its own. */
const MAX_BUFFERED_BYTES = 64 * 1024 * 1024;
/** How long a client may take to send its request, or to read its reply. */
const STALL_TIMEOUT_MS = 30_000;
/** From here on, fresh memory for a copy costs more than writing in pieces. */
const MIN_UNCOPIED_BYTES = 64 * 1024;

/** Turns a request into a reply. A rejection closes the connection. */
export type Handler = (request: Buffer, peer: Peer | undefined) => Promise<Buffer>;

interface Account {
  bytes: number;
  /** Set while the daemon waits for the client. */
  stallTimer: NodeJS.Timeout | undefined;
}

/** One request and one reply per connection, in Git's simple-IPC framing, in bounded memory. */
export class Server {
  readonly #accounts = new Map<Connection, Account>();
  #bytes = 0;

  accept(connection: Connection, handle: Handler): void {
    const account: Account = { bytes: 0, stallTimer: undefined };
    const parser = new MessageParser(MAX_REQUEST_BYTES);
    const drop = (): void => this.#drop(connection);
    const fail = (error: unknown): void => {
      noteIfFault(error);
      drop();
    };
    let isWaiting = true;
    const receive = (chunk: Buffer): void => {
      if (!isWaiting) return drop();
      try {
        const request = parser.push(chunk);
        this.#charge(connection, chunk.length);
        if (!request || !this.#accounts.has(connection)) return;
        isWaiting = false;
        clearTimeout(account.stallTimer);
        account.stallTimer = undefined;
        handle(request, peerOf(connection.descriptor)).then((reply) => this.#send(connection, reply), fail);
      } catch (error) {
        fail(error);
      }
    };
    this.#accounts.set(connection, account);
    receive(connection.readSoon());
    if (!isWaiting || !this.#accounts.has(connection)) return;
    account.stallTimer = setTimeout(drop, STALL_TIMEOUT_MS);
    const stream = connection.stream().on("error", drop).on("data", receive);
    stream.on("end", () => isWaiting && drop());
  }

  #send(connection: Connection, reply: Buffer): void {
    const account = this.#accounts.get(connection);
    if (!account) return;
    const drop = (): void => this.#drop(connection);
    const pieces = reply.length < MIN_UNCOPIED_BYTES ? [encodeMessage(reply)] : messagePieces(reply);
    if (pieces.length === 1) pieces[0] = pieces[0]!.subarray(connection.writeNow(pieces[0]!));
    if (pieces[0]!.length === 0) return drop();
    const stream = connection.stream().on("error", drop);
    stream.cork();
    for (const piece of pieces) stream.write(piece, piece === pieces.at(-1) ? drop : undefined);
    stream.uncork();
    if (stream.writableLength === 0) return;
    account.stallTimer = setTimeout(drop, STALL_TIMEOUT_MS);
    this.#charge(connection, reply.length);
  }

  #charge(connection: Connection, bytes: number): void {
    const account = this.#accounts.get(connection);
    if (!account) return;
    account.bytes += bytes;
    this.#bytes += bytes;
    const isOver = (): boolean => this.#accounts.size > MAX_CONNECTIONS || this.#bytes > MAX_BUFFERED_BYTES;
    if (!isOver()) return;
    for (const [other, { stallTimer }] of this.#accounts)
      if (other !== connection && stallTimer && isOver()) this.#drop(other);
    if (isOver() && this.#accounts.size > 1 && account.bytes <= MAX_REQUEST_BYTES) this.#drop(connection);
  }

  #drop(connection: Connection): void {
    const account = this.#accounts.get(connection);
    if (!account) return;
    clearTimeout(account.stallTimer);
    this.#bytes -= account.bytes;
    this.#accounts.delete(connection);
    connection.close();
  }
}
