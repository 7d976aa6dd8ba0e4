// Which bytes of a file came from which memory. That memory never changes, so two files are known to be alike wherever
// they have the same part of it at the same place, with no byte compared.

/** Bytes to write at a position. */
export interface Patch {
  readonly position: number;
  readonly bytes: Buffer;
}

interface Span {
  readonly start: number;
  readonly end: number;
  /** Names the memory and where in the file its first byte would lie, without keeping it alive. */
  readonly origin: string;
}

export type FileLayout = readonly Span[];

const numbers = new WeakMap<ArrayBufferLike, number>();
let count = 0;

export function layoutOf(pieces: readonly Buffer[]): FileLayout {
  let end = 0;
  return pieces.map(({ buffer, byteOffset, length }) => {
    if (!numbers.has(buffer)) numbers.set(buffer, count++);
    const start = end;
    end += length;
    return { start, end, origin: `${numbers.get(buffer)} ${start - byteOffset}` };
  });
}

/** What makes a file with the layout `old` begin with `pieces`. */
export function patchesFor(old: FileLayout, pieces: readonly Buffer[]): Patch[] {
  const patches: Patch[] = [];
  let next = 0;
  for (const [at, { start, end, origin }] of layoutOf(pieces).entries()) {
    for (let position = start, stop; position < end; position = stop) {
      while ((old[next]?.end ?? Infinity) <= position) next++;
      stop = Math.min(end, old[next]?.end ?? end);
      if (old[next]?.origin !== origin)
        patches.push({ position, bytes: pieces[at]!.subarray(position - start, stop - start) });
    }
  }
  return patches;
}
