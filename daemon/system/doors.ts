import { isReady, POLLIN } from "./poll.ts";

/** The descriptors of the sockets that the daemon listens on. Named pipes have none. */
export const doors = new Set<number>();

/** Whether a client waits to be accepted. Code that keeps the event loop from running can learn it no other way. */
export function isClientAtTheDoor(): boolean {
  return [...doors].some((descriptor) => isReady(descriptor, POLLIN, 0));
}
