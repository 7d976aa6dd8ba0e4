// An index's bytes lie at the start of a larger buffer. A splice puts its new entries after them, and so the versions of
// an index share one buffer. The system gives memory only to the pages that have been written to.

const MIN_ROOM_BYTES = 64 * 1024;
const ROOM_SHARE = 1 / 16;

/** How much of each such buffer is taken. */
const taken = new WeakMap<ArrayBufferLike, number>();

/** `size` bytes to fill, with room after them. */
export function bufferWithRoom(size: number): Buffer {
  const whole = Buffer.allocUnsafeSlow(size + Math.ceil(size * ROOM_SHARE) + MIN_ROOM_BYTES);
  taken.set(whole.buffer, size);
  return whole.subarray(0, size);
}

/** Returns `data` extended by `bytes`, and where those begin. Undefined, with nothing changed, if there is no room. */
export function appendInRoom(data: Buffer, bytes: Buffer): { data: Buffer; start: number } | undefined {
  const start = taken.get(data.buffer);
  if (start === undefined || start + bytes.length > data.buffer.byteLength) return undefined;
  taken.set(data.buffer, start + bytes.length);
  const longer = Buffer.from(data.buffer, 0, start + bytes.length);
  longer.set(bytes, start);
  return { data: longer, start };
}

/** The first `size` bytes of `whole`, with the rest as their room. */
export function withRestAsRoom(whole: Buffer, size: number): Buffer {
  // A small buffer may be a piece of one that Node shares out.
  if (whole.length === whole.buffer.byteLength) taken.set(whole.buffer, size);
  return whole.subarray(0, size);
}
