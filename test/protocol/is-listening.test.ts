import { once } from "node:events";
import net from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { isListening } from "../../protocol/place/is-listening.ts";
import { Sandbox } from "../support/sandbox.ts";

const FROZEN_SERVER = `require("net").createServer().listen({ path: "socket", backlog: 1 }, () => {
  require("fs").writeSync(1, "ready");
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
})`;

test.runIf(process.platform === "linux")("a full backlog is a listener, and a killed one's file is none", async () => {
  const sandbox = new Sandbox();
  const socket = `${sandbox.root}/socket`;
  expect(await isListening(socket)).toBe(false);
  const server = sandbox.start(process.execPath, ["-e", FROZEN_SERVER]);
  onTestFinished(() => void server.child.kill("SIGKILL"));
  await once(server.child.stdout, "data");
  for (let round = 0; round < 4; round++) expect(await isListening(socket)).toBe(true);
  await expect(once(net.connect(socket), "connect")).rejects.toMatchObject({ code: "EAGAIN" });
  server.child.kill("SIGKILL");
  await server;
  expect(await isListening(socket)).toBe(false);
});
