import net from "node:net";
import { type Bytes, toText } from "../../protocol/bytes.ts";
import { withSocketAddress } from "../../protocol/place/endpoint.ts";
import { codeOf, messageOf, TgitError } from "../../protocol/errors.ts";
import { encodeMessage, MessageParser } from "../../protocol/wire/pkt-line.ts";
import { MAX_REPLY_BYTES, SHORT_WAIT_MS } from "./limits.ts";

export interface Patience {
  readonly timeoutMs: number;
  /** Asked once, if a short wait brought no byte. True ends the wait there. */
  readonly giveUpEarly?: () => boolean;
}

const NOBODY_LISTENS = new Set(["ENOENT", "ENOTDIR", "ECONNREFUSED", "ENOTSOCK"]);

const CUT_SHORT = "the daemon's reply was cut short";

/** Whether a round trip failed as it does with a daemon that is dying, and still accepted the connection. */
export function wasCutShort(error: unknown): boolean {
  if (!(error instanceof TgitError)) return false;
  return error.message === CUT_SHORT || ["ECONNRESET", "EPIPE"].includes(codeOf(error.cause) ?? "");
}

function describe(cause: unknown, socket: Bytes): TgitError {
  if (cause instanceof TgitError) return cause;
  const code = codeOf(cause) ?? "";
  if (NOBODY_LISTENS.has(code)) return new TgitError("NOT_RUNNING", "the daemon is not running", { cause });
  // The queue of a daemon that accepts nobody has filled up.
  if (code === "EAGAIN") return new TgitError("TIMEOUT", "the daemon does not answer", { cause });
  return new TgitError("PROTOCOL", `cannot talk to the daemon at '${toText(socket)}': ${messageOf(cause)}`, { cause });
}

/** Sends one framed message and reads one back. Throws `NOT_RUNNING`, `TIMEOUT` or `PROTOCOL`. */
export async function roundTrip(socket: Bytes, payload: Buffer, patience: Patience): Promise<Buffer> {
  const parser = new MessageParser(MAX_REPLY_BYTES);
  const connection = new net.Socket();
  const timers: NodeJS.Timeout[] = [];
  try {
    return await new Promise<Buffer>((resolve, reject) => {
      const timeOut = () => reject(new TgitError("TIMEOUT", "the daemon does not answer"));
      const hasLostHope = () => connection.bytesRead === 0 && patience.giveUpEarly?.();
      timers.push(setTimeout(timeOut, Math.min(patience.timeoutMs, 2 ** 31 - 1)));
      // A busy client's timer fires before it reads a reply that is already there, hence the extra round.
      timers.push(setTimeout(() => setImmediate(() => hasLostHope() && timeOut()), SHORT_WAIT_MS));
      connection.on("error", reject);
      connection.on("close", () => reject(new TgitError("PROTOCOL", CUT_SHORT)));
      connection.on("data", (chunk) => {
        try {
          const reply = parser.push(chunk);
          if (reply) resolve(reply);
        } catch (error) {
          reject(error);
        }
      });
      withSocketAddress(socket, (address) => connection.connect(address)).write(encodeMessage(payload));
    });
  } catch (error) {
    throw describe(error, socket);
  } finally {
    timers.forEach(clearTimeout);
    connection.destroy();
  }
}
