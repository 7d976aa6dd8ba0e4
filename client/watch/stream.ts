import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import type { SubscribeRequest } from "../../protocol/wire/subscription.ts";
import { follow, type FollowedEvent } from "../library/follow.ts";
import { dieBy } from "../process/output.ts";
import type { MatchingFiles } from "./matching-files.ts";

const SIGNALS: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP"];

/** The events of one run of `tgit watch`, and what ends them. */
export interface Stream {
  readonly signal: AbortSignal;
  readonly events: () => AsyncGenerator<FollowedEvent, void>;
  /** Ends the events with an error, from work that runs beside them. */
  readonly fail: (error: unknown) => void;
  readonly interruption: () => NodeJS.Signals | undefined;
}

export interface StreamOptions {
  /** Whether the mode has work to do between a signal and the end. */
  readonly cleansUp?: boolean;
  /** Runs beside the events, from the first on. It gives advice, so its failure ends nothing. */
  readonly onListening?: () => Promise<void>;
  /** Leaves out the directories that hold nothing for the pathspecs. */
  readonly matching?: MatchingFiles;
}

/** Runs `mode` until a signal or an error ends it, and then ends the same way. */
export async function runStream(
  location: RepositoryLocation,
  request: SubscribeRequest,
  mode: (stream: Stream) => Promise<void>,
  { cleansUp = false, onListening, matching }: StreamOptions = {},
): Promise<number> {
  const controller = new AbortController();
  const { signal } = controller;
  let interruption: NodeJS.Signals | undefined;
  const fail = (error: unknown): void => controller.abort(error);
  const interrupt = (name: NodeJS.Signals): void => {
    interruption = name;
    // A second signal ends the process, however stuck its command is.
    for (const each of SIGNALS) process.off(each, interrupt);
    controller.abort();
  };
  // A handler cannot run while a write blocks, so only a mode that must clean up has any.
  if (cleansUp) for (const name of SIGNALS) process.on(name, interrupt);
  async function* events(): AsyncGenerator<FollowedEvent, void> {
    let advice: Promise<void> | undefined;
    const followed = follow(location, request, signal);
    for await (const event of matching?.sift(followed) ?? followed) {
      advice ??= onListening?.().catch(() => {});
      yield event;
    }
  }
  await mode({ signal, events, fail, interruption: () => interruption }).catch(fail);
  if (interruption) dieBy(interruption);
  throw signal.reason;
}
