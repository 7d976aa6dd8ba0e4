// The calls of macOS that make an FSEvents stream, as FSEvents.h, CFString.h, CFArray.h and dispatch/queue.h declare them.
import { type Koffi, loadKoffi } from "../../protocol/koffi.ts";

const FRAMEWORKS = "/System/Library/Frameworks";

/** An address. */
export type Pointer = bigint;

/** A call that may wait for the thread on which events are delivered. That thread waits for the main one. */
type OffThread<Args extends unknown[]> = (...args: Args) => Promise<void>;

export interface RawEvent {
  readonly path: string;
  readonly flags: number;
}

export interface CoreServices {
  createString(allocator: null, text: string, encoding: number): Pointer | null;
  createArray(allocator: null, values: Pointer[], count: number, callbacks: null): Pointer | null;
  releaseObject: (object: Pointer) => void;
  createQueue(label: string, attributes: null): Pointer;
  releaseQueue: (queue: Pointer) => void;
  /** Runs `work` once all that is on the queue has run. */
  runOnQueue: OffThread<[queue: Pointer, context: null, work: () => void]>;
  createStream(
    allocator: null,
    callback: Pointer,
    context: null,
    paths: Pointer,
    sinceWhen: bigint,
    latencySeconds: number,
    flags: number,
  ): Pointer | null;
  setQueue(stream: Pointer, queue: Pointer): void;
  /** Returns 0 on failure. */
  start(stream: Pointer): number;
  stop: OffThread<[stream: Pointer]>;
  invalidate: OffThread<[stream: Pointer]>;
  releaseStream: OffThread<[stream: Pointer]>;
  /** Makes an `FSEventStreamCallback`. `receive` runs on the main thread, while the stream's thread waits. */
  registerCallback(receive: (events: RawEvent[]) => void): Pointer;
  unregisterCallback: (callback: Pointer) => void;
}

function offThread(call: ReturnType<Koffi.LibraryHandle["func"]>): OffThread<unknown[]> {
  return (...args) =>
    new Promise((resolve, reject) => call.async(...args, (error: unknown) => (error ? reject(error) : resolve())));
}

/** `open` loads a library by its path. Throws if a library or a function is missing. */
export function loadCoreServices(open = (file: string): Koffi.LibraryHandle => loadKoffi().load(file)): CoreServices {
  const koffi = loadKoffi();
  const services = open(`${FRAMEWORKS}/CoreServices.framework/CoreServices`);
  const foundation = open(`${FRAMEWORKS}/CoreFoundation.framework/CoreFoundation`);
  const system = open("/usr/lib/libSystem.B.dylib");
  const work = koffi.pointer(koffi.proto("void", ["void *"]));
  // The stream, the context's `info`, the number of events, and arrays of their paths, flags and ids.
  const callback = koffi.pointer(koffi.proto("void", ["void *", "void *", "size_t", "void *", "void *", "void *"]));
  const decode = (count: number, paths: Pointer, flags: Pointer): RawEvent[] => {
    if (count === 0) return [];
    const words = koffi.decode(flags, "uint32_t", count) as Uint32Array;
    return (koffi.decode(paths, "const char *", count) as string[]).map((path, at) => ({ path, flags: words[at]! }));
  };
  return {
    createString: foundation.func("void *CFStringCreateWithCString(void *, const char *, uint32_t)"),
    createArray: foundation.func("void *CFArrayCreate(void *, const void **, long, void *)"),
    releaseObject: foundation.func("void CFRelease(void *)"),
    createQueue: system.func("void *dispatch_queue_create(const char *, void *)"),
    releaseQueue: system.func("void dispatch_release(void *)"),
    runOnQueue: offThread(system.func("dispatch_sync_f", "void", ["void *", "void *", work])),
    createStream: services.func(
      "void *FSEventStreamCreate(void *, void *, void *, void *, uint64_t, double, uint32_t)",
    ),
    setQueue: services.func("void FSEventStreamSetDispatchQueue(void *, void *)"),
    start: services.func("uint8_t FSEventStreamStart(void *)"),
    stop: offThread(services.func("void FSEventStreamStop(void *)")),
    invalidate: offThread(services.func("void FSEventStreamInvalidate(void *)")),
    releaseStream: offThread(services.func("void FSEventStreamRelease(void *)")),
    registerCallback: (receive) =>
      koffi.register(
        (_stream: Pointer, _info: null, count: number, paths: Pointer, flags: Pointer) =>
          receive(decode(count, paths, flags)),
        callback,
      ),
    unregisterCallback: (registered) => koffi.unregister(registered),
  };
}
