import type { Bytes } from "../../../protocol/bytes.ts";
import { collectGarbage, expectGarbage } from "../../system/memory.ts";

/** A smaller file is parsed again in no time. */
const MIN_SHARED_BYTES = 32 * 1024;
/** From here on, clearing away the earlier versions first takes a small part of the parse's time, and bounds the peak. */
const MIN_COLLECTED_BYTES = 2 * 1024 * 1024;

interface Parse {
  readonly text: Bytes;
}

/** Weak, so that a parse goes with its last user. */
let parses: { readonly kind: string; readonly length: number; readonly parse: WeakRef<Parse> }[] = [];

/** A pattern whose first wildcard is a `**` in the middle of a name. */
const LOOSE_DOUBLE_STAR = /^(?!#)[^\n*?[]*[^\n*?[/!]\*\*/m;
let metLooseDoubleStar = false;

/** Whether any rule file so far has had a pattern that versions of Git read differently. */
export function hasMetLooseDoubleStar(): boolean {
  return metLooseDoubleStar;
}

/** The watch scope, the caches and the audit each read the rule files. They share what a large one is parsed into. */
export function sharedParse<Parsed extends Parse>(kind: string, text: Bytes, parse: () => Parsed): Parsed {
  metLooseDoubleStar ||= text.includes("**") && LOOSE_DOUBLE_STAR.test(text);
  if (text.length < MIN_SHARED_BYTES) return parse();
  // Looking at a parse keeps it from the next collection, so the length rules most of them out first.
  const alike = parses.filter((each) => each.kind === kind && each.length === text.length);
  const known = alike.map((each) => each.parse.deref()).find((each) => each?.text === text);
  if (known) return known as Parsed;
  makeRoomForRules(text.length);
  const parsed = parse();
  noteRulesDropped();
  parses.push({ kind, length: text.length, parse: new WeakRef(parsed) });
  return parsed;
}

/** To be called before a rule file of this size is read or parsed. */
export function makeRoomForRules(bytes: number): void {
  if (bytes >= MIN_COLLECTED_BYTES) collectGarbage();
}

/** Has the memory of large rule files given back soon, if they are among those that are no longer used. */
export function noteRulesDropped(): void {
  if (parses.length === 0) return;
  parses = parses.filter(({ parse }) => parse.deref());
  expectGarbage();
}
