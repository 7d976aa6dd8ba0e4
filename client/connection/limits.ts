// Shared by the Node client and the native launcher, which is compiled with these values.
import { CLIENT_DEADLINE_MS } from "../../protocol/wire/deadline.ts";

/** Far above a healthy daemon's usual answer, and too short for anyone to notice. */
export const SHORT_WAIT_MS = 50;

export const LONG_WAIT_MS = CLIENT_DEADLINE_MS;

/** The launcher waits this long for a daemon that it has started, which is below any `fsmonitor.startTimeout` but 0. */
export const START_WAIT_MS = 900;

/** A start that has not served by now is taken to have failed. It also spaces out starts that keep failing. */
export const STARTING_STALE_SECONDS = 5;

/** Holds the status of several million paths. Git gives a longer one itself. */
export const MAX_REPLY_BYTES = 512 * 1024 * 1024;

/** How much of the gate, and of each config file that it depends on, a client reads. */
export const MAX_GATE_READ_BYTES = 256 * 1024;
