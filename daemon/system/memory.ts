import { cFunction } from "./libc.ts";

/** After this long with no activity, memory from large updates is given back. */
const TIDY_DELAY_MS = 1000;
/** Another thread frees the buffers that a collection has found dead. */
const SWEEP_MS = 50;

let timer: NodeJS.Timeout | undefined;
let tidiedAt = 0;
let hasGarbage = false;

/** Gives memory back once nothing has happened for a while. */
export function tidyLater(): void {
  (timer ??= setTimeout(tidy, TIDY_DELAY_MS)).refresh();
}

/** Much that was in use has been let go of, which no growth would show. */
export function expectGarbage(): void {
  hasGarbage = true;
  tidyLater();
}

export function collectGarbage(): void {
  globalThis.gc?.();
}

function inUse(): number {
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

function tidy(): void {
  const collects = hasGarbage || inUse() >= tidiedAt * 1.25;
  hasGarbage = false;
  // The engine keeps the text in which an expression last matched.
  /^/.test("");
  if (collects) collectGarbage();
  setTimeout(() => {
    if (collects) tidiedAt = inUse();
    trimHeap();
  }, SWEEP_MS);
}

let trim: ((keptBytes: number) => unknown) | undefined;

/** glibc keeps the pages of an outdated index for itself, unless it is asked for them. */
function trimHeap(): void {
  try {
    trim ??= process.platform === "linux" ? cFunction<[number]>("int malloc_trim(size_t)") : () => {};
  } catch {
    trim = () => {};
  }
  trim(0);
}
