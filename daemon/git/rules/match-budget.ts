import { HandOff } from "../../hand-off.ts";
import { checkpoint } from "../../system/turn.ts";

/** With so few items, Git's time goes on other things than matching. */
export const FEW_ITEMS = 8;
/** A few milliseconds' worth. */
const FREE_TRIES = 20_000;
/** Git tries each item on every entry, two or three times as fast. What is lost on this share is under a tenth of that. */
const SHARE_OF_ENTRIES = 1 / 32;

let budget: { readonly owner: object; readonly paths: number; tries: number } | undefined;

/** Runs a question, and limits the matching of the pathspecs that have `owner` as their context. */
export async function withMatchBudget<T>(owner: object, entries: number, answer: () => Promise<T>): Promise<T> {
  budget = { owner, paths: entries * SHARE_OF_ENTRIES, tries: 0 };
  try {
    return await answer();
  } finally {
    budget = undefined;
  }
}

/** For each try of one of `items` items on a path. Hands off once it is clear that Git would try them all sooner. */
export function noteTry(owner: object, items: number): void {
  if (budget?.owner !== owner) return;
  checkpoint();
  if (items > FEW_ITEMS && ++budget.tries > FREE_TRIES + items * budget.paths)
    throw new HandOff("git-is-faster", "there are many pathspecs to try on many paths");
}
