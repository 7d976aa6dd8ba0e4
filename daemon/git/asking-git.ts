import { AsyncLocalStorage } from "node:async_hooks";
import type { InstalledGit } from "./installed-git.ts";

/**
 * Whose Git one work tree's code is working for. The work for several clients overlaps, outside their turns, so this follows
 * each one's chain of promises.
 */
export class AskingGit {
  /** It slows every promise down once it is used, so it is made only for the first client with a second Git. */
  #storage: AsyncLocalStorage<InstalledGit | undefined> | undefined;

  /** The client's Git, unless that is the daemon's own. */
  get second(): InstalledGit | undefined {
    return this.#storage?.getStore();
  }

  /** Runs `task`, and all that it awaits, for a client with this second Git, or with the daemon's own. */
  run<T>(git: InstalledGit | undefined, task: () => T): T {
    if (git) this.#storage ??= new AsyncLocalStorage();
    return this.#storage ? this.#storage.run(git, task) : task();
  }
}

/** Something that each Git is asked once. A failure is not kept. */
export class PerGit<T> {
  readonly #known = new WeakMap<InstalledGit, { readonly value: T }>();
  readonly #ask: (git: InstalledGit) => Promise<T>;

  constructor(ask: (git: InstalledGit) => Promise<T>) {
    this.#ask = ask;
  }

  async of(git: InstalledGit): Promise<T> {
    if (!this.#known.has(git)) this.#known.set(git, { value: await this.#ask(git) });
    return this.#known.get(git)!.value;
  }
}
