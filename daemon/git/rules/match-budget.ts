import { HandOff } from "../../hand-off.ts";
import type { Turns } from "../../system/turns.ts";

/** With so few items, Git's time goes on other things than matching. */
export const FEW_ITEMS = 8;
/** A few milliseconds' worth. */
const FREE_TRIES = 20_000;
/** Git tries each item on every entry, two or three times as fast. What is lost on this share is under a tenth of that. */
const SHARE_OF_ENTRIES = 1 / 32;

/** Limits the matching of one question's pathspecs. */
export class MatchBudget {
  /** Undefined outside the question's turn. */
  #turns: Turns | undefined;
  #paths = 0;
  #tries = 0;

  async during<T>(turns: Turns, entries: number, answer: () => Promise<T>): Promise<T> {
    [this.#turns, this.#paths] = [turns, entries * SHARE_OF_ENTRIES];
    try {
      return await answer();
    } finally {
      this.#turns = undefined;
    }
  }

  /** For each try of one of `items` items on a path. Hands off once it is clear that Git would try them all sooner. */
  noteTry(items: number): void {
    if (!this.#turns) return;
    this.#turns.checkpoint();
    if (items > FEW_ITEMS && ++this.#tries > FREE_TRIES + items * this.#paths)
      throw new HandOff("git-is-faster", "there are many pathspecs to try on many paths");
  }
}
