import type { Bytes } from "../../../protocol/bytes.ts";
import type { GitIndex } from "../../git/index/git-index.ts";
import { cachedDirectories, monitorMarks } from "../../git/index/index-extensions.ts";
import { parseGitToken } from "../../monitor/git-token.ts";
import type { Monitor } from "../../monitor/monitor.ts";
import { storeStatus } from "../refresh/store-status.ts";

/** Where priming does not last or does not finish, only one command in this many pays for another try. */
const RETRY_EVERY = 16;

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

/** Only `git status` stores the untracked cache, and the daemon answers that. So now and then it runs one itself. */
export class Primer {
  readonly #monitor: Monitor;
  /** The size of the cache when it was last known to have listings. Most of that goes with those that are dropped. */
  #primedBytes: number | undefined;
  #unprimedCommands = 0;

  constructor(monitor: Monitor) {
    this.#monitor = monitor;
  }

  /** It costs the scan that the waiting command would otherwise make, and spares those after it. */
  async primeIfNeeded(setting: Bytes | undefined, deadline: number): Promise<void> {
    const { files, journal } = this.#monitor;
    const { index } = files.current();
    const token = parseGitToken(monitorMarks(index).token ?? "");
    const isCurrent = token && !token.untrackedCacheIsStale && token.position.instance === journal.token.instance;
    this.#primedBytes ??= bytesOfListings(index);
    const hasListings = (index.extensions.get("UNTR")?.length ?? 0) * 2 >= (this.#primedBytes ?? Infinity);
    if (isCurrent && hasListings) return void (this.#unprimedCommands = 0);
    if (this.#unprimedCommands++ % RETRY_EVERY !== 0) return;
    // A first token marks the untracked cache as stale, so it is fetched by a run that lists nothing.
    if (!token && !(await storeStatus(files, { setting, args: ["-uno"], deadline }))) return;
    if (await storeStatus(files, { setting, args: [], deadline }))
      this.#primedBytes = bytesOfListings(files.latestIndex(index));
  }
}
