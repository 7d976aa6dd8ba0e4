import net from "node:net";
import { encodeMessage, MessageParser } from "../../protocol/wire/pkt-line.ts";

/** One request in Git's protocol. Resolves with the new token and the paths. */
export function askSocket(socket, request) {
  return new Promise((resolve, reject) => {
    const parser = new MessageParser();
    const connection = net.connect(socket).on("error", reject);
    connection.on("close", () => reject(new Error("closed without a reply")));
    connection.on("data", (chunk) => {
      const [token, ...paths] = parser.push(chunk)?.toString("latin1").split("\0") ?? [];
      if (token !== undefined) resolve({ token, paths: paths.slice(0, -1) });
    });
    connection.write(encodeMessage(Buffer.from(request)));
  });
}
