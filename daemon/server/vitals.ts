import { fromText } from "../../protocol/bytes.ts";
import { keyOf, OWN_SETTINGS, parseSetting } from "../../protocol/git/own-settings.ts";
import { DAEMON_BUNDLE } from "../../protocol/installation.ts";
import type { DaemonInfo } from "../../protocol/wire/calls.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { stat } from "../system/disk.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";

/** Node's timers hold 32 bits. */
const MAX_TIMER_MS = 2 ** 31 - 1;
const BUNDLE = fromText(DAEMON_BUNDLE);

/** The reasons for a daemon to end by itself. */
export class Vitals {
  readonly #files: RepositoryFiles;
  readonly #bundle = stat(BUNDLE);
  #lastClientAt = performance.now();
  #idleTimer: NodeJS.Timeout | undefined;
  #idleLimitMs: number | undefined;
  readonly #onIdle: () => void;

  constructor(files: RepositoryFiles, onIdle: () => void) {
    this.#files = files;
    this.#onIdle = onIdle;
  }

  /** Whether the repository is still where it was. */
  repositoryIsInPlace(): boolean {
    try {
      return this.#files.isInPlace();
    } catch (error) {
      noteIfFault(error);
      return false;
    }
  }

  /** Whether tgit or Git was upgraded or removed under the running daemon. */
  isOutdated(): boolean {
    const now = stat(BUNDLE);
    return now?.ino !== this.#bundle?.ino || now?.mtimeMs !== this.#bundle?.mtimeMs || this.#files.ownGit.wasReplaced();
  }

  /** By this a daemon of the global set-up is chosen to make room for another. */
  describeUse(subscribers: number): Pick<DaemonInfo, "idleSeconds" | "subscribers"> {
    return { idleSeconds: Math.floor((performance.now() - this.#lastClientAt) / 1000), subscribers };
  }

  noteClient(): void {
    this.#lastClientAt = performance.now();
    this.followIdleTimeout();
  }

  /** Takes up the current `tgit.idleTimeout`. The one timer is set anew only when that changes, or when it fires early. */
  followIdleTimeout(): void {
    const setting = this.#files.snapshot?.config.raw(keyOf("idleTimeout"));
    const limitMs = (parseSetting("idleTimeout", setting) ?? OWN_SETTINGS.idleTimeout.fallback) * 1000;
    if (limitMs === this.#idleLimitMs) return;
    this.#idleLimitMs = limitMs;
    this.#setTimer(limitMs);
  }

  #setTimer(limitMs: number): void {
    clearTimeout(this.#idleTimer);
    if (limitMs === 0) return;
    const left = (): number => this.#lastClientAt + limitMs - performance.now();
    const check = (): void => {
      if (left() <= 0) this.#onIdle();
      this.#setTimer(limitMs);
    };
    this.#idleTimer = setTimeout(check, Math.min(Math.max(left(), 1), MAX_TIMER_MS));
  }
}
