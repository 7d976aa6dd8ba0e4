import { cFunction } from "./libc.ts";

export const POLLIN = 0x1;
export const POLLPRI = 0x2;

/** A `struct pollfd`. */
const request = Buffer.alloc(8);
const [descriptorField, eventsField] = [new Int32Array(request.buffer, 0, 1), new Int16Array(request.buffer, 4, 1)];
let poll: ((...args: [Buffer, number, number]) => number) | undefined;

/** Whether `poll` reports anything for the descriptor. The whole process waits for up to `waitMs`. */
export function isReady(descriptor: number, events: number, waitMs: number): boolean {
  poll ??= cFunction("int poll(void *, unsigned long, int)");
  descriptorField[0] = descriptor;
  eventsField[0] = events;
  return poll(request, 1, waitMs) !== 0;
}
