import type { RescanReason } from "../../../protocol/wire/calls.ts";

export interface StreamEvent {
  /** Absolute, in the platform's spelling. */
  readonly path: string;
  /** The entry was written to or its attributes changed, but it was not made, removed or replaced. */
  readonly inPlace: boolean;
  /** The system says that the entry neither is nor was a directory. */
  readonly isFile?: boolean;
}

export interface StreamListener {
  /** Batches come in order. The events within one do not. */
  batch(events: readonly StreamEvent[]): void;
  /** Events were lost, but the stream goes on. */
  overflowed(): void;
  /** Events were lost, and the stream may have ended. */
  failed(reason: RescanReason): void;
}

export interface EventStream {
  /** Delivers what the system has queued, without waiting for the event loop. Libraries cannot. */
  drain?(): void;
  close(): Promise<void>;
}

/** Starts a recursive watch. `unwanted` are directories that it may leave out. */
export type OpenStream = (
  directory: string,
  unwanted: readonly string[],
  listener: StreamListener,
) => Promise<EventStream>;

/** The streams that together tell of one work tree. */
export interface EventSource {
  /** The value of `tgit.backend`. */
  readonly name: string;
  /** A cookie counts once each of them has shown it. The last is the most prompt. */
  readonly streams: readonly OpenStream[];
  /** Whether no event is lost without a word. */
  readonly provesFreshness: boolean;
  /** Whether the first stream is @parcel/watcher's, which holds events back. */
  readonly isBatched: boolean;
  /** Whether a stream that is open when the process exits would crash it. */
  readonly mustCloseBeforeExit?: boolean;
}
