import type { Socket } from "node:net";
import type { ChangeFilter } from "../../protocol/wire/calls.ts";
import { messageOf, TgitError } from "../../protocol/errors.ts";
import { fromLosslessText, toLosslessText } from "../../protocol/lossless-text.ts";
import {
  type ChangesEvent,
  DELIMITER,
  encodeFrame,
  type EventRescanReason,
  MAX_SUBSCRIBE_BYTES,
  parseSubscribe,
} from "../../protocol/wire/subscription.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import type { ChangeFeed } from "../monitor/change-feed.ts";

/** About 20,000 paths. A subscriber that is further behind is better off scanning. */
const MAX_QUEUED_BYTES = 1024 * 1024;
/** A peer that never subscribes, or does not take its failure, must not keep its place. */
const SILENCE_MS = 10_000;
/** Between questions while events keep coming, so that a build costs hundreds of cookies a second, not thousands. */
const REST_MS = 4;

/** One connection to the channel: its request, its place in the journal, and what is queued for it. */
export class Subscriber {
  readonly #socket: Socket;
  readonly #write: (frame: string) => void;
  readonly #feed: ChangeFeed;
  #request = "";
  #receivedBytes = 0;
  /** Set from the request on. */
  #stopListening: (() => void) | undefined;
  #token: string | undefined;
  /** Why the next event must be a rescan, whatever the feed says. */
  #pendingRescan: EventRescanReason | undefined;
  #greeted = false;
  #stale = false;
  #delivering = false;

  constructor(socket: Socket, write: (frame: string) => void, feed: ChangeFeed) {
    this.#socket = socket;
    this.#write = write;
    this.#feed = feed;
    socket.setTimeout(SILENCE_MS).on("timeout", () => socket.destroy());
    socket.once("close", () => this.#stopListening?.());
  }

  get subscribed(): boolean {
    return this.#stopListening !== undefined;
  }

  receive(chunk: Buffer): void {
    if (!this.#socket.writable) return;
    try {
      this.#receivedBytes += chunk.length;
      if (this.#receivedBytes > MAX_SUBSCRIBE_BYTES) {
        throw new TgitError("PROTOCOL", `a request may have ${MAX_SUBSCRIBE_BYTES} bytes at most`);
      }
      // node-ipc never cuts a chunk inside a character.
      const text = chunk.toString();
      const end = text.indexOf(DELIMITER);
      if (this.subscribed || (end >= 0 && end < text.length - 1)) {
        throw new TgitError("PROTOCOL", "a connection carries one request; open another for a second subscription");
      }
      this.#request += text;
      if (end >= 0) this.#subscribe(this.#request.slice(0, -1));
    } catch (error) {
      this.fail(error);
    }
  }

  /** Tells the peer why, and hangs up. */
  fail(error: unknown): void {
    noteIfFault(error);
    if (!this.#socket.writable) return;
    const code = error instanceof TgitError ? error.code : "PROTOCOL";
    this.#write(encodeFrame({ type: "failure", data: { code, message: messageOf(error) } }));
    this.#socket.pause().setTimeout(SILENCE_MS).destroySoon();
  }

  #subscribe(frame: string): void {
    const { token, prefix = "", pathspecs = [], git } = parseSubscribe(frame);
    const filter = { prefix: fromLosslessText(prefix), pathspecs: pathspecs.map(fromLosslessText) };
    this.#request = "";
    this.#token = token;
    if (token === undefined) this.#pendingRescan = "no-token";
    this.#socket.setTimeout(0);
    // Listen before the first question, so that no change falls between the two.
    this.#stopListening = this.#feed.onActivity((source) => {
      if (source === "worktree") void this.#deliver(filter);
      else if (git) this.#hintAtGit();
    });
    void this.#deliver(filter);
  }

  #hintAtGit(): void {
    if (!this.#greeted || !this.#socket.writable) return;
    // Whoever has this much unread looks at the repository after reading it anyway.
    if (!this.#socket.writableNeedDrain) this.#write(encodeFrame({ type: "git", data: {} }));
  }

  /** One question at a time; whatever happens meanwhile is covered by the next. */
  async #deliver(filter: ChangeFilter): Promise<void> {
    this.#stale = true;
    if (this.#delivering) return;
    this.#delivering = true;
    try {
      while (this.#stale && this.#socket.writable) {
        this.#stale = false;
        const event = await this.#ask(filter);
        if (event && this.#socket.writable) await this.#send(event);
        if (this.#stale) await new Promise((resolve) => setTimeout(resolve, REST_MS));
      }
    } catch (error) {
      this.fail(error);
    } finally {
      this.#delivering = false;
    }
  }

  async #ask(filter: ChangeFilter): Promise<ChangesEvent | undefined> {
    const pending = this.#pendingRescan;
    const changes = await this.#feed.changesSince(pending ? undefined : this.#token, filter);
    const { token } = changes;
    this.#token = token;
    this.#pendingRescan = undefined;
    if (pending) return { token, paths: [], rescan: true, reason: pending };
    if (changes.kind === "everything") return { token, paths: [], rescan: true, reason: changes.reason };
    if (changes.paths.length === 0 && this.#greeted) return undefined;
    return { token, paths: changes.paths.map(toLosslessText), rescan: false };
  }

  async #send(event: ChangesEvent): Promise<void> {
    const frame = encodeFrame({ type: "changes", data: event });
    const socket = this.#socket;
    if (socket.writableLength + Buffer.byteLength(frame) <= MAX_QUEUED_BYTES) {
      this.#greeted = true;
      return this.#write(frame);
    }
    this.#pendingRescan = socket.writableNeedDrain ? "slow-subscriber" : "too-many-paths";
    this.#stale = true;
    // Until it has read what is queued, a slow subscriber costs no work and no more memory.
    if (socket.writableNeedDrain) await drained(socket);
  }
}

function drained(socket: Socket): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      socket.off("drain", done).off("close", done);
      resolve();
    };
    socket.on("drain", done).on("close", done);
  });
}
