import net from "node:net";
import type { Bytes } from "../bytes.ts";
import { codeOf } from "../errors.ts";
import { withSocketAddress } from "./endpoint.ts";

/** Whether a process listens at `socket`. One whose backlog is full does, though it accepts nobody at the moment. */
export function isListening(socket: Bytes): Promise<boolean> {
  return new Promise<boolean>((resolve) => {
    const connection = withSocketAddress(socket, (address) => net.connect(address));
    connection.on("error", (error) => resolve(codeOf(error) === "EAGAIN"));
    connection.on("connect", () => {
      connection.destroy();
      resolve(true);
    });
  }).catch(() => false);
}
