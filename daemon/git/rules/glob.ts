import type { Bytes } from "../../../protocol/bytes.ts";

export interface GlobOptions {
  /** Wildcards stop at `/`, and `**` between slashes spans directories. */
  readonly pathname: boolean;
  readonly ignoreCase: boolean;
}

type Step =
  | { readonly kind: "byte"; readonly code: number }
  | { readonly kind: "set"; readonly accepts: Uint8Array }
  /** `name` is any bytes but `/`; `directories` is nothing, or anything that ends in `/`. */
  | { readonly kind: "name" | "anything" | "directories" };

const SLASH = 0x2f;
const CLASSES: Record<string, RegExp> = {
  alnum: /[\dA-Za-z]/,
  alpha: /[A-Za-z]/,
  blank: /[ \t]/,
  cntrl: /[\x00-\x1f\x7f]/,
  digit: /\d/,
  graph: /[!-~]/,
  lower: /[a-z]/,
  print: /[ -~]/,
  punct: /[!-/:-@[-`{-~]/,
  space: /[ \t\n\r]/,
  upper: /[A-Z]/,
  xdigit: /[\dA-Fa-f]/,
};
const ANY_BYTE = new Uint8Array(256).fill(1);
const ANY_BUT_SLASH = ANY_BYTE.with(SLASH, 0);
/** Shared by all patterns, which would otherwise hold an object for each of their bytes. */
const BYTE_STEPS = Array.from({ length: 256 }, (_, code): Step => ({ kind: "byte", code }));

/** The length of the start of a pattern that has no wildcard or escape. */
export function literalLength(pattern: Bytes): number {
  const special = pattern.search(/[*?[\\]/);
  return special < 0 ? pattern.length : special;
}

/** Compiles a pattern of Git's. A match takes time in proportion to pattern times text, with no backtracking. */
export function compileGlob(pattern: Bytes, options: GlobOptions): (text: Bytes) => boolean {
  const steps = parseSteps(pattern, options);
  if (!steps) return () => false;
  const fixed = steps.filter(isFixed).length;
  const needed = options.ignoreCase ? "" : longestLiteral(steps);
  const codeAt = options.ignoreCase ? lowerAt : (text: Bytes, at: number) => text.charCodeAt(at);
  // The steps from `first` to before `last` begin and end with a star. Those around them take one byte each.
  const first = fixed === steps.length ? fixed : steps.findIndex((step) => !isFixed(step));
  const last = Math.max(steps.findLastIndex((step) => !isFixed(step)) + 1, first);
  const onlyStar = last === first + 1 ? steps[first]!.kind : undefined;
  return (text) => {
    if (text.length < fixed) return false;
    // Most patterns are decided by their ends, which need no search.
    const start = first;
    const end = text.length - (steps.length - last);
    for (let at = 0; at < first; at++) if (!takes(steps[at]!, codeAt(text, at))) return false;
    for (let at = last; at < steps.length; at++) if (!takes(steps[at]!, codeAt(text, end + at - last))) return false;
    if (first === last) return start === end;
    if (onlyStar === "anything") return true;
    if (!text.includes(needed)) return false;

    // reached[n]: the steps so far can use up exactly n bytes.
    const reached = new Uint8Array(end - start + 1);
    reached[0] = 1;
    for (let at = first; at < last; at++) {
      const step = steps[at]!;
      if (isFixed(step)) {
        for (let n = end - start; n > 0; n--) reached[n] = reached[n - 1]! && +takes(step, codeAt(text, start + n - 1));
        reached[0] = 0;
        continue;
      }
      for (let n = 1, open = reached[0] === 1; n < reached.length; n++) {
        const afterSlash = text.charCodeAt(start + n - 1) === SLASH;
        if (step.kind === "name" && afterSlash) open = false;
        const entered = reached[n] === 1;
        if (open && (step.kind !== "directories" || afterSlash)) reached[n] = 1;
        open ||= entered;
      }
    }
    return reached[end - start] === 1;
  };
}

/** The longest run of plain bytes, which every match holds. */
function longestLiteral(steps: readonly Step[]): Bytes {
  const runs = steps.map((step) => (step.kind === "byte" ? String.fromCharCode(step.code) : "\u0100")).join("");
  return runs.split("\u0100").reduce((longest, run) => (run.length > longest.length ? run : longest));
}

function isFixed(step: Step): boolean {
  return step.kind === "byte" || step.kind === "set";
}

function takes(step: Step, code: number): boolean {
  return step.kind === "byte" ? step.code === code : step.kind === "set" && step.accepts[code] === 1;
}

function lowerAt(text: Bytes, at: number): number {
  const code = text.charCodeAt(at);
  return code >= 0x41 && code <= 0x5a ? code + 0x20 : code;
}

/** Undefined for a malformed pattern, which matches nothing. */
function parseSteps(pattern: Bytes, options: GlobOptions): Step[] | undefined {
  const steps: Step[] = [];
  for (let at = 0; at < pattern.length;) {
    const start = at;
    const char = pattern[at++];
    if (char === "*") {
      while (pattern[at] === "*") at++;
      const double = at - start > 1 && (start === 0 || pattern[start - 1] === "/");
      if (!options.pathname || (double && (at === pattern.length || pattern.startsWith("\\/", at)))) {
        steps.push({ kind: "anything" });
      } else if (double && pattern[at] === "/") {
        if (steps.at(-1)?.kind !== "directories") steps.push({ kind: "directories" });
        at++;
      } else steps.push({ kind: "name" });
    } else if (char === "?") {
      steps.push({ kind: "set", accepts: options.pathname ? ANY_BUT_SLASH : ANY_BYTE });
    } else if (char === "[") {
      const set = parseSet(pattern, at, options);
      if (!set) return undefined;
      steps.push({ kind: "set", accepts: set.accepts });
      at = set.end;
    } else if (char === "\\") {
      // Git does not fold an escaped letter, so an escaped capital never matches when case is ignored.
      if (at === pattern.length) return undefined;
      steps.push(BYTE_STEPS[pattern.charCodeAt(at++)]!);
    } else {
      steps.push(BYTE_STEPS[options.ignoreCase ? lowerAt(pattern, start) : pattern.charCodeAt(start)]!);
    }
  }
  return steps;
}

/** Parses a bracket expression from just after its `[`. */
function parseSet(
  pattern: Bytes,
  start: number,
  options: GlobOptions,
): { accepts: Uint8Array; end: number } | undefined {
  const negated = pattern[start] === "!" || pattern[start] === "^";
  const first = negated ? start + 1 : start;
  const accepts = new Uint8Array(256);
  // The text is folded to lower case, so only ranges and classes need their capitals folded; Git leaves the rest.
  const addAll = (test: (code: number) => boolean): void => {
    for (let code = 0; code < 256; code++) {
      if (test(code) || (options.ignoreCase && code >= 0x61 && code <= 0x7a && test(code - 0x20))) accepts[code] = 1;
    }
  };
  let at = first;
  const nextByte = (): number => pattern.charCodeAt(pattern[at] === "\\" ? (at += 2) - 1 : at++);
  for (let low = -1; at === first || pattern[at] !== "]";) {
    if (at >= pattern.length) return undefined;
    const close = pattern.startsWith("[:", at) ? pattern.indexOf("]", at + 2) : -1;
    if (close > at + 2 && pattern[close - 1] === ":") {
      const name = pattern.slice(at + 2, close - 1);
      if (!Object.hasOwn(CLASSES, name)) return undefined;
      addAll((code) => CLASSES[name]!.test(String.fromCharCode(code)));
      [at, low] = [close + 1, -1];
    } else if (pattern[at] === "-" && low >= 0 && at + 1 < pattern.length && pattern[at + 1] !== "]") {
      at++;
      const [from, to] = [low, nextByte()];
      addAll((code) => code >= from && code <= to);
      low = -1;
    } else {
      low = nextByte();
      accepts[low] = 1;
    }
  }
  if (negated) for (let code = 0; code < 256; code++) accepts[code]! ^= 1;
  if (options.pathname) accepts[SLASH] = 0;
  return { accepts, end: at + 1 };
}
