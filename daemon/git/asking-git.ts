import { AsyncLocalStorage } from "node:async_hooks";
import type { InstalledGit } from "./installed-git.ts";

/** It slows every promise down once it is used, so it is made only for the first client with a second Git. */
let storage: AsyncLocalStorage<InstalledGit | undefined> | undefined;

/** The Git of the client that this code works for, unless that is the daemon's own. */
export function secondGit(): InstalledGit | undefined {
  return storage?.getStore();
}

/** Runs `task`, and all that it awaits, for a client with this second Git, or with the daemon's own. */
export function withSecondGit<T>(git: InstalledGit | undefined, task: () => T): T {
  if (git) storage ??= new AsyncLocalStorage();
  return storage ? storage.run(git, task) : task();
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
