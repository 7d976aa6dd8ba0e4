import fs from "node:fs";
import { messageOf } from "../../../protocol/errors.ts";
import type { Backend, Coverage } from "../backend.ts";
import type { StreamBackend } from "./stream-backend.ts";

/** Takes the preferred backend, unless that fails its probe or was running when the last daemon died. */
export class FallbackBackend implements Backend {
  #active: StreamBackend;
  readonly #createSpare: () => StreamBackend;
  /** A crash in native code leaves no word, so this file exists for as long as the preferred backend runs. */
  readonly #marker: string;
  readonly #removeMarker = (): void => fs.rmSync(this.#marker, { force: true });
  #problem: string | undefined;
  #isClosed = false;

  constructor(preferred: StreamBackend, createSpare: () => StreamBackend, marker: string) {
    this.#active = preferred;
    this.#createSpare = createSpare;
    this.#marker = marker;
  }

  get name(): string {
    return this.#active.name;
  }

  get provesFreshness(): boolean {
    return this.#active.provesFreshness;
  }

  async start(): Promise<void> {
    const failure = await this.#tryPreferred();
    if (failure === undefined) return;
    await this.#active.close();
    if (this.#isClosed) return;
    // The next daemon tries again.
    this.#removeMarker();
    const preferred = this.name;
    this.#active = this.#createSpare();
    this.#problem =
      `the slower ${this.name} backend stands in for ${preferred}, because ${failure}; ` +
      "run 'tgit fsmonitor--daemon stop' to have the next daemon try again";
    await this.#active.start();
  }

  /** Returns why it cannot be used. */
  async #tryPreferred(): Promise<string | undefined> {
    if (fs.existsSync(this.#marker)) return "the last daemon crashed or was killed while using that";
    try {
      fs.writeFileSync(this.#marker, "");
      await this.#active.start();
      return this.#active.isProven ? undefined : "that did not report a probe file";
    } catch (error) {
      return `that did not start (${messageOf(error).split("\n")[0]})`;
    }
  }

  drain(): void {
    this.#active.drain();
  }

  cookieDelayMs(): number {
    return this.#active.cookieDelayMs();
  }

  /** Nothing is ever skipped. */
  rescope(): void {}

  rewatchCookies(): Promise<void> {
    return this.#active.rewatchCookies();
  }

  coverage(): Coverage {
    const coverage = this.#active.coverage();
    return this.#problem === undefined ? coverage : { ...coverage, problems: [this.#problem, ...coverage.problems] };
  }

  close(): Promise<void> {
    this.#end();
    return this.#active.close();
  }

  prepareExit(): Promise<void> {
    this.#end();
    return this.#active.prepareExit();
  }

  /** The marker goes at once: a successor may start as soon as this daemon has given up its endpoint. */
  #end(): void {
    if (!this.#isClosed) this.#removeMarker();
    this.#isClosed = true;
  }
}
