import path from "node:path";
import { Sandbox } from "./sandbox.ts";

/** A recent Git, for what the system's may lack: reftables, and a client for the daemon's socket. */
export const PEER_GIT = process.env.PEER_GIT;

export function sandboxWithPeer() {
  const sandbox = new Sandbox();
  sandbox.env.PATH = `${path.dirname(PEER_GIT)}${path.delimiter}${sandbox.env.PATH}`;
  return sandbox;
}
