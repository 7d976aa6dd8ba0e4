import path from "node:path";
import { FORMS } from "./forms.ts";
import { MEDDLINGS, MOMENTS } from "./meddling.ts";
import { SETTINGS } from "./settings.ts";

/** How to tell each special state of a repository. */
const SPECIAL = {
  "intent-to-add": (state) => state.intended.length > 0,
  "assume-unchanged": (state) => state.assumed.length > 0,
  "skip-worktree": (state) => state.skipped.length > 0,
  conflicts: (state) => state.unmerged.length > 0,
  "partial clone": (_, variant) => variant.clone === "partial",
  "shallow clone": (state) => state.isShallow,
  grafts: (state) => state.hasGrafts,
  "replace refs": (state) => state.hasReplacements,
  "a former sparse checkout": (state) => state.hasSparseFile,
};
const FOLDINGS = ["no directory to fold", "one directory to fold", "most directories to fold"];

/** Each state, with the forms that it concerns. */
const CONCERNS = {
  ...Object.fromEntries([...Object.keys(SPECIAL), ...FOLDINGS].map((name) => [name, Object.keys(FORMS)])),
  ...Object.fromEntries(Object.keys(MEDDLINGS).map((name) => [name, Object.keys(MOMENTS)])),
  ...SETTINGS,
};

export function specialStatesOf(state, variant) {
  return Object.keys(SPECIAL).filter((name) => SPECIAL[name](state, variant));
}

/** By the model's own reckoning, a directory can be folded if it has no `changed` path, and the same entries after a command as before. */
export function foldingOf(before, after, changed) {
  const [old, now] = [before, after].map((entries) => new Map(entries.map(({ name, id }) => [name, id])));
  const indexed = [...old.keys()];
  const touched = [...changed, ...[...indexed, ...now.keys()].filter((name) => old.get(name) !== now.get(name))];
  const parentsOf = (names) =>
    new Set(names.flatMap((name) => [...name.matchAll(/\//g)].map(({ index }) => name.slice(0, index))));
  const [all, open] = [parentsOf(indexed), parentsOf(touched).add(".")];
  const closed = [...all].filter((name) => !open.has(name));
  const folded = closed.filter((name) => open.has(path.posix.dirname(name)));
  return FOLDINGS[folded.length < 2 ? folded.length : closed.length > all.size / 2 ? 2 : -1];
}

/** How often each form has been played in each state, on a private index and in another way. */
export class Pairs {
  #counts = new Map();

  add({ form, states, isPrivate }) {
    for (const state of states) {
      const counts = this.#of(form, state);
      counts[isPrivate ? "onPrivate" : "handedOff"]++;
      this.#counts.set(`${form}\0${state}`, counts);
    }
  }

  #of(form, state) {
    return this.#counts.get(`${form}\0${state}`) ?? { onPrivate: 0, handedOff: 0 };
  }

  times(form, state) {
    const { onPrivate, handedOff } = this.#of(form, state);
    return onPrivate + handedOff;
  }

  /** With `inFull`, each pair is named. */
  report({ inFull }) {
    const ways = { "on a private index": 0, "only handed off": 0, "not reached": 0 };
    const lines = Object.entries(CONCERNS).flatMap(([state, forms]) => {
      const wayOf = (form) => (this.#of(form, state).onPrivate > 0 ? 0 : this.times(form, state) > 0 ? 1 : 2);
      const listed = Object.keys(ways).flatMap((way, at) => {
        const found = forms.filter((form) => wayOf(form) === at);
        ways[way] += found.length;
        return found.length > 0 ? `    ${way}: ${found.join(" | ")}` : [];
      });
      return [`  ${state}`, ...listed];
    });
    const totals = Object.entries(ways).map(([way, count]) => `${count} ${way}`);
    return [...(inFull ? lines : []), `Pairs of command and state: ${totals.join(", ")}`].join("\n");
  }
}
