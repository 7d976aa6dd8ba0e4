import fs from "node:fs";
import { type Bytes, fsPath } from "../../../protocol/bytes.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";

/**
 * Holds a cookie back until every stream of the work tree has caught up with it.
 *
 * A cookie in a git directory elsewhere comes on a stream of its own, which is not ordered against those. It is
 * relayed: the work tree's `.git` file is touched, and that event stands for it. Editors ignore that file.
 */
export class CookieGate {
  readonly #streams: number;
  readonly #cookieDirectory: Bytes;
  readonly #dotGit: Bytes;
  readonly #release: (name: Bytes) => void;
  /** For each cookie, the streams that have shown it. */
  readonly #sightings = new Map<Bytes, Set<number>>();
  /** Touches have no names, so only one is under way at a time. */
  #touch: { readonly cookies: readonly Bytes[]; readonly seenBy: Set<number> } | undefined;
  readonly #awaitingTouch = new Set<Bytes>();

  constructor(streams: number, cookieDirectory: Bytes, dotGit: Bytes, release: (name: Bytes) => void) {
    this.#streams = streams;
    this.#cookieDirectory = cookieDirectory;
    this.#dotGit = dotGit;
    this.#release = release;
  }

  /** A stream of the work tree showed a cookie, and all that came before it has been reported. */
  sawCookie(stream: number, name: Bytes): void {
    if (this.#streams === 1) return this.#release(name);
    for (const held of this.#sightings.keys()) if (!this.#isAwaited(held)) this.#sightings.delete(held);
    if (!this.#isAwaited(name)) return;
    const seenBy = (this.#sightings.get(name) ?? new Set<number>()).add(stream);
    this.#sightings.set(name, seenBy);
    if (seenBy.size < this.#streams) return;
    this.#sightings.delete(name);
    this.#release(name);
  }

  /** Whether a cookie is held back for this stream, which another is ahead of. */
  waitsFor(stream: number): boolean {
    const held = [...this.#sightings.values(), ...(this.#touch ? [this.#touch.seenBy] : [])];
    return held.some((seenBy) => seenBy.size > 0 && !seenBy.has(stream));
  }

  relay(name: Bytes): void {
    if (!this.#isAwaited(name) || this.#touch?.cookies.includes(name)) return;
    this.#awaitingTouch.add(name);
    // Once its cookies have timed out, a touch is taken for lost.
    if (!this.#touch?.cookies.some((held) => this.#isAwaited(held))) this.#startTouch();
  }

  sawTouch(stream: number): void {
    const touch = this.#touch;
    if (!touch || touch.seenBy.add(stream).size < this.#streams) return;
    this.#touch = undefined;
    for (const name of touch.cookies) this.#release(name);
    if (this.#awaitingTouch.size > 0) this.#startTouch();
  }

  #startTouch(): void {
    const cookies = [...this.#awaitingTouch];
    this.#awaitingTouch.clear();
    this.#touch = { cookies, seenBy: new Set() };
    try {
      const now = new Date();
      fs.lutimesSync(fsPath(this.#dotGit), now, now);
    } catch (error) {
      // These cookies time out, which means a rescan.
      noteIfFault(error);
      this.#touch = undefined;
    }
  }

  /** A cookie's file is kept for as long as someone waits for it. */
  #isAwaited(name: Bytes): boolean {
    return fs.existsSync(fsPath(`${this.#cookieDirectory}/${name}`));
  }
}
