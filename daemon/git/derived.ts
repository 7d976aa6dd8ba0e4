import type { Bytes } from "../../protocol/bytes.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { HandOff } from "../hand-off.ts";
import { FileSet, stampOf } from "./file-stamp.ts";

/** Each round can only uncover one more level of includes or symbolic refs; Git allows ten. */
const MAX_ROUNDS = 12;

export interface Derivation<T> {
  readonly value: T;
  /** Every file that the value depends on, existing or not. */
  readonly sources: readonly Bytes[];
}

/** A value that is slow to work out, kept until one of the files that it came from changes. */
export class Derived<T> {
  /** How often the value has been worked out. */
  runs = 0;
  readonly #files = new FileSet();
  readonly #derive: () => Promise<Derivation<T>>;
  readonly #likelySources: () => readonly Bytes[];
  #current: Promise<T> | undefined;
  #running = false;
  #forgotten = false;

  /** `likelySources` is asked before each run, and spares a second round when it is right. */
  constructor(derive: () => Promise<Derivation<T>>, likelySources: () => readonly Bytes[]) {
    this.#derive = derive;
    this.#likelySources = likelySources;
  }

  /** The value as of some moment after this call. A failure is not kept. */
  get(): Promise<T> {
    const again = (): Promise<T> => this.get();
    if (this.#running) return this.#current!.then(again, again);
    const current = this.#forgotten ? undefined : this.#current;
    this.#forgotten = false;
    // If the check throws halfway, changes that it has already consumed must not be forgotten.
    this.#current = undefined;
    this.#current = this.#files.changed() || !current ? this.#run() : current;
    return this.#current;
  }

  /** Whether `get` would have to work the value out. */
  isStale(): boolean {
    if (this.#running || this.#forgotten || !this.#current) return true;
    try {
      this.#forgotten = this.#files.changed();
    } catch (error) {
      noteIfFault(error);
      this.#forgotten = true;
    }
    return this.#forgotten;
  }

  get sources(): Bytes[] {
    return this.#files.paths;
  }

  /** For a cause that no source file shows. */
  forget(): void {
    this.#forgotten = true;
  }

  async #run(): Promise<T> {
    this.#running = true;
    this.runs++;
    try {
      this.#files.follow([...this.sources, ...this.#likelySources()]);
      for (let round = 0; round < MAX_ROUNDS; round++) {
        // A source counts only if it was stamped before the work began.
        const known = this.sources;
        const stamp = stampOf(known);
        this.#files.changed();
        const { value, sources } = await this.#derive();
        if (this.#files.follow(sources)) continue;
        // The value was right at some moment of the work, but need not go with the contents that were noted.
        if (stamp !== stampOf(known)) this.forget();
        return value;
      }
      throw new HandOff("keeps-changing", "Git's files keep changing");
    } catch (error) {
      this.#current = undefined;
      throw error;
    } finally {
      this.#running = false;
    }
  }
}
