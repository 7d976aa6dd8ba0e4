import fs from "node:fs";
import type { Socket } from "node:net";
import { fromText } from "../../protocol/bytes.ts";
import { withSocketAddress } from "../../protocol/place/endpoint.ts";
import { messageOf, TgitError } from "../../protocol/errors.ts";
import { createNodeIpc, type NodeIpc } from "../../protocol/wire/subscription.ts";
import { noteIfFault, orElse } from "../diagnostics/faults.ts";
import type { ChangeFeed } from "../monitor/change-feed.ts";
import { peerOf } from "../system/peer.ts";
import { judgeView } from "./client-view.ts";
import { descriptorOf } from "./connection.ts";
import { refuseRemoteClients } from "../system/local-pipe.ts";
import { Subscriber } from "./subscriber.ts";

/** Each may have a megabyte queued, and costs a question whenever something changes. */
const MAX_SUBSCRIBERS = 64;
const PIPE_PREFIX = "\\\\.\\pipe\\";

/** The subscription channel. It costs nothing, not even loading node-ipc, until it is opened. */
export class Subscriptions {
  readonly #address: string;
  readonly #feed: ChangeFeed;
  readonly #subscribers = new Map<Socket, Subscriber>();
  #opening: Promise<NodeIpc["server"]> | undefined;

  /** The caller holds the endpoint's lock, so whatever is at `address` is stale. */
  constructor(address: string, feed: ChangeFeed) {
    this.#address = address;
    this.#feed = feed;
  }

  get count(): number {
    return [...this.#subscribers.values()].filter((subscriber) => subscriber.subscribed).length;
  }

  /** Listens, also again after someone has deleted the socket, and returns the address. */
  async open(): Promise<string> {
    const opened = this.#opening;
    await opened?.catch(noteIfFault);
    const isGone = process.platform !== "win32" && !fs.existsSync(this.#address);
    // The earlier server keeps its subscribers. Closing it would remove the new socket, which has the same name.
    if (isGone && this.#opening === opened) this.#opening = undefined;
    this.#opening ??= this.#listen().catch((cause: unknown) => {
      this.#opening = undefined;
      const message = `cannot open the subscription channel at '${this.#address}': ${messageOf(cause)}`;
      throw new TgitError("START_FAILED", message, { cause });
    });
    await this.#opening;
    return this.#address;
  }

  async close(): Promise<void> {
    const channel = await this.#opening?.catch(orElse(undefined));
    if (!channel) return;
    this.#opening = undefined;
    const closed = new Promise<void>((resolve) => channel.server.close(resolve));
    this.#removeSocket();
    for (const socket of this.#subscribers.keys()) socket.destroy();
    this.#subscribers.clear();
    await closed;
  }

  #listen(): Promise<NodeIpc["server"]> {
    return new Promise((resolve, reject) => {
      const ipc = createNodeIpc();
      // The extra connections are for telling a subscriber that there is no room.
      ipc.config.maxConnections = 2 * MAX_SUBSCRIBERS;
      this.#removeSocket();
      withSocketAddress(fromText(this.#address), (address) => {
        // On Windows node-ipc adds the prefix, whether or not it is there.
        ipc.serve(address.startsWith(PIPE_PREFIX) ? address.slice(PIPE_PREFIX.length) : address);
        const channel = ipc.server;
        channel.on("start", () => {
          refuseRemoteClients(address);
          resolve(channel);
        });
        // Later errors are those of single connections, which close by themselves.
        channel.on("error", reject);
        channel.on("connect", (socket) => this.#accept(socket, (frame) => channel.emit(socket, frame)));
        channel.on("data", (chunk, socket) => this.#receive(chunk, this.#subscribers.get(socket)));
        channel.start();
      });
    });
  }

  #accept(socket: Socket, write: (frame: string) => void): void {
    const subscriber = new Subscriber(socket, write, this.#feed);
    const peer = peerOf(descriptorOf(socket));
    const view = peer && judgeView(peer);
    if (view) subscriber.fail(new TgitError("UNSUPPORTED", `the daemon refused: ${view.difference}`));
    this.#subscribers.set(socket, subscriber);
    socket.once("close", () => this.#subscribers.delete(socket));
  }

  /** A peer that is turned away before it has written would fail on its write, and never read why. */
  #receive(chunk: Buffer, subscriber: Subscriber | undefined): void {
    if (subscriber?.subscribed || this.count < MAX_SUBSCRIBERS) return subscriber?.receive(chunk);
    subscriber?.fail(new TgitError("UNSUPPORTED", `the daemon has its ${MAX_SUBSCRIBERS} subscribers; end one first`));
  }

  #removeSocket(): void {
    if (process.platform !== "win32") fs.rmSync(this.#address, { force: true });
  }
}
