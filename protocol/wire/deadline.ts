/**
 * After this long a client gives up on a reply, and thinks the daemon frozen. It leaves Git time to scan within the three
 * seconds that a frozen daemon may cost.
 */
export const CLIENT_DEADLINE_MS = 2000;

/** By now no Git of the daemon's may hold `index.lock`, as the client's own is about to start. */
export const LOCK_DEADLINE_MS = CLIENT_DEADLINE_MS * 0.8;

/** A daemon that has no answer by now says that it is busy, before the client gives up. */
export const ANSWER_DEADLINE_MS = CLIENT_DEADLINE_MS * 0.75;
