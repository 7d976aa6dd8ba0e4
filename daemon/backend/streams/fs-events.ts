import { TgitError } from "../../../protocol/errors.ts";
import { type CoreServices, loadCoreServices, type Pointer, type RawEvent } from "../../system/core-services.ts";
import type { EventSource, EventStream, StreamEvent, StreamListener } from "./event-stream.ts";

const UTF8 = 0x08000100;
const SINCE_NOW = 0xffffffffffffffffn;
/** As in Git's daemon, whose authors saw events dropped with 0.1 and none with this. */
const LATENCY_SECONDS = 0.001;

/** `kFSEventStreamCreateFlag...` */
const CREATE = { NoDefer: 0x2, WatchRoot: 0x4, FileEvents: 0x10 } as const;

/** `kFSEventStreamEventFlag...`. One event may carry the flags of several changes to its path. */
const FLAG = {
  MustScanSubDirs: 0x1,
  UserDropped: 0x2,
  KernelDropped: 0x4,
  RootChanged: 0x20,
  Mount: 0x40,
  Unmount: 0x80,
  ItemCreated: 0x100,
  ItemRemoved: 0x200,
  ItemRenamed: 0x800,
  ItemIsFile: 0x10000,
  ItemIsDir: 0x20000,
  ItemIsSymlink: 0x40000,
  ItemCloned: 0x400000,
} as const;

const LOST = FLAG.MustScanSubDirs | FLAG.UserDropped | FLAG.KernelDropped;
const REPLACED = FLAG.ItemCreated | FLAG.ItemRemoved | FLAG.ItemRenamed | FLAG.ItemCloned | FLAG.Mount | FLAG.Unmount;

function describe({ path, flags }: RawEvent): StreamEvent {
  const isFile = (flags & (FLAG.ItemIsFile | FLAG.ItemIsSymlink)) !== 0 && (flags & FLAG.ItemIsDir) === 0;
  return { path, inPlace: flags !== 0 && (flags & REPLACED) === 0, isFile };
}

/** FSEvents on one tree. It calls back on a thread of its own, which then waits for the main one. */
class FsEventsStream implements EventStream {
  readonly #calls: CoreServices;
  readonly #directory: string;
  readonly #listener: StreamListener;
  /** How to give back each thing that was taken, in the order of taking. */
  readonly #undo: (() => Promise<void> | void)[] = [];
  #isOpen = true;

  constructor(calls: CoreServices, directory: string, listener: StreamListener) {
    this.#calls = calls;
    this.#directory = directory;
    this.#listener = listener;
  }

  /** After a failure, the stream must still be closed. */
  start(): void {
    const calls = this.#calls;
    const refusal = (): TgitError => new TgitError("START_FAILED", `FSEvents refuses to watch '${this.#directory}'`);
    const take = (taken: Pointer | null, giveBack: (taken: Pointer) => Promise<void> | void): Pointer => {
      if (taken === null) throw refusal();
      this.#undo.push(() => giveBack(taken));
      return taken;
    };
    // The array does not retain the name, so both are kept for as long as the stream.
    const name = take(calls.createString(null, this.#directory, UTF8), calls.releaseObject);
    const paths = take(calls.createArray(null, [name], 1, null), calls.releaseObject);
    // The events are dealt with after the callback, so that FSEvents' thread waits only for their copying.
    const receive = (events: RawEvent[]): void => void setImmediate(() => this.#deliver(events));
    const callback = take(calls.registerCallback(receive), calls.unregisterCallback);
    const queue = take(calls.createQueue("tgit.fsevents", null), calls.releaseQueue);
    const flags = CREATE.NoDefer | CREATE.WatchRoot | CREATE.FileEvents;
    const created = calls.createStream(null, callback, null, paths, SINCE_NOW, LATENCY_SECONDS, flags);
    const stream = take(created, calls.releaseStream);
    calls.setQueue(stream, queue);
    this.#undo.push(async () => {
      await calls.invalidate(stream);
      // A callback may still be under way. The queue is serial, so this comes after it.
      await calls.runOnQueue(queue, null, () => {});
    });
    take(calls.start(stream) === 0 ? null : stream, calls.stop);
  }

  async close(): Promise<void> {
    this.#isOpen = false;
    for (const giveBack of this.#undo.splice(0).toReversed()) await giveBack();
  }

  #deliver(events: readonly RawEvent[]): void {
    if (!this.#isOpen) return;
    if (events.some(({ flags }) => flags & FLAG.RootChanged)) {
      // If the daemon finds its repository still in place, it needs a new stream and a rescan.
      this.#listener.batch([{ path: this.#directory, inPlace: true }]);
      return this.#listener.failed("backend-error");
    }
    const heard = events.filter(({ flags }) => (flags & LOST) === 0);
    if (heard.length < events.length) this.#listener.overflowed();
    this.#listener.batch(heard.map(describe));
  }
}

/** One stream, straight from the system. */
export function fsEventsSource(load: () => CoreServices = loadCoreServices): EventSource {
  let calls: CoreServices | undefined;
  const open = async (directory: string, _unwanted: readonly string[], listener: StreamListener) => {
    const stream = new FsEventsStream((calls ??= load()), directory, listener);
    try {
      stream.start();
    } catch (error) {
      await stream.close();
      throw error;
    }
    return stream;
  };
  return { name: "fsevents", streams: [open], provesFreshness: true, isBatched: false, mustCloseBeforeExit: true };
}
