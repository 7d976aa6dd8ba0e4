import { setTimeout as delay } from "node:timers/promises";
import type { Bytes } from "../../../protocol/bytes.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";
import type { GitIndex } from "../../git/index/git-index.ts";
import { cachedDirectories, monitorMarks } from "../../git/index/index-extensions.ts";
import { parseGitToken } from "../../monitor/git-token.ts";
import type { Monitor } from "../../monitor/monitor.ts";
import { PrimedCopy } from "./primed-copy.ts";

/** Below this, Git lists the work tree in a few milliseconds, so priming can wait for the command that needs it. */
const MANY_ENTRIES = 5000;
/** In a quick series of commands, a copy would be out of date before it is made. */
const PAUSE_MS = 100;

/** Whether Git lists untracked files for this line, for an editor's template, and then does not store the listing. */
export function listsWithoutStoring([name, ...args]: readonly Bytes[]): boolean {
  const has = (pattern: RegExp): boolean => args.some((arg) => pattern.test(arg));
  const hasMessage = has(/^(-[ansqv]*[mFC]|--(message|file|reuse-message|fixup|no-edit))/);
  return name === "commit" && (!hasMessage || has(/^(-e|--edit)$/)) && !has(/^(-uno|--untracked-files=no|-h|--help)$/);
}

/** Undefined if Git's untracked cache has no valid listing. Finding that out takes milliseconds. */
function bytesOfListings(index: GitIndex): number | undefined {
  return cachedDirectories(index).size > 0 ? index.extensions.get("UNTR")?.length : undefined;
}

/** Says yes the first, second, fourth and eighth time, and so on, for work that may be in vain each time. */
class Backoff {
  #asked = 0;

  allows(): boolean {
    this.#asked++;
    return (this.#asked & (this.#asked - 1)) === 0;
  }

  get isFirst(): boolean {
    return this.#asked === 1;
  }

  reset(): void {
    this.#asked = 0;
  }
}

/** Only `git status` stores the untracked cache, and the daemon answers that. So now and then it runs one itself. */
export class Primer {
  readonly #monitor: Monitor;
  readonly #mayPrime: () => boolean;
  readonly #copy: PrimedCopy;
  readonly #tries = { ahead: new Backoff(), waitedFor: new Backoff() };
  /** The size of the cache when it was last known to have listings. Most of that goes with those that are dropped. */
  #primedBytes: number | undefined;
  #making: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** `mayPrime` tells whether a status would be lent the monitor and the cache now, and would run no program. */
  constructor(monitor: Monitor, mayPrime: () => boolean) {
    this.#monitor = monitor;
    this.#mayPrime = mayPrime;
    this.#copy = new PrimedCopy(monitor);
  }

  /** For a command that is about to write the index. It gets the copy that is ready, or has one made after it. */
  noteWrite(line: readonly Bytes[]): void {
    if (this.#copy.isMade && this.#install()) return;
    // A copy that is being made would be out of date, and take the processor from that command.
    if (this.#making && !listsWithoutStoring(line)) this.#copy.discard();
    const { index } = this.#monitor.files.current();
    if (index.count < MANY_ENTRIES || this.#timer || this.#isPrimed(index) || !this.#tries.ahead.allows()) return;
    this.#makeAfterPause();
  }

  /** For a command that lists untracked files. It costs the scan that this would make, and spares those after it. */
  async primeNow(deadline: number): Promise<void> {
    const { files } = this.#monitor;
    if (this.#isPrimed(files.current().index) || !this.#mayPrime()) return;
    if (!this.#making && !this.#tries.waitedFor.allows()) return;
    // That takes longer than the command's own scan, so the first leaves it to the pause after it.
    if (!this.#making && this.#timer && this.#tries.waitedFor.isFirst) return;
    await Promise.race([this.#make(), delay(deadline - performance.now(), undefined, { ref: false })]);
    if (this.#copy.isMade && this.#install()) await files.refresh();
  }

  dispose(): void {
    clearTimeout(this.#timer);
    this.#copy.discard();
  }

  #makeAfterPause(): void {
    const { files } = this.#monitor;
    this.#timer = setTimeout(async () => {
      if (files.gitAtWork.holdsUp("background") || this.#making) return this.#makeAfterPause();
      try {
        await files.refresh();
        // The cache is put only into an index that has one, as it also concerns a Git that is run directly.
        const { index } = files.current();
        if (index.extensions.has("UNTR") && !this.#isPrimed(index) && this.#mayPrime()) void this.#make();
        else this.#tries.ahead.reset();
      } catch (error) {
        noteIfFault(error);
      }
      this.#timer = undefined;
    }, PAUSE_MS).unref();
  }

  #make(): Promise<void> {
    return (this.#making ??= this.#copy.make().finally(() => (this.#making = undefined)));
  }

  #install(): boolean {
    if (!this.#mayPrime()) this.#copy.discard();
    if (!this.#copy.install()) return false;
    this.#primedBytes = undefined;
    return true;
  }

  #isPrimed(index: GitIndex): boolean {
    const token = parseGitToken(monitorMarks(index).token ?? "");
    if (!token || token.untrackedCacheIsStale || token.position.instance !== this.#monitor.journal.token.instance)
      return false;
    this.#primedBytes ??= bytesOfListings(index);
    if ((index.extensions.get("UNTR")?.length ?? 0) * 2 < (this.#primedBytes ?? Infinity)) return false;
    for (const tries of Object.values(this.#tries)) tries.reset();
    return true;
  }
}
