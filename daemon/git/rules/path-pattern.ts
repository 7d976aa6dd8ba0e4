import type { Bytes } from "../../../protocol/bytes.ts";
import { foldCase } from "../../repo-path.ts";
import { compileGlob, literalLength } from "./glob.ts";
import { type PathPattern, PatternIndex } from "./pattern-index.ts";
import { sharedParse } from "./shared-parses.ts";

const BYTE_ORDER_MARK = "\xef\xbb\xbf";

export interface PatternDialect {
  readonly ignoreCase: boolean;
  /** An older Git lets a `**` straight after a pattern's literal start span directories, even in mid-name. */
  readonly looseDoubleStar: boolean;
}

/** A pattern with its place in a file. */
export interface ListedPattern extends PathPattern {
  readonly text: Bytes;
  /** From 1. */
  readonly line: number;
}

export function parsePathPattern(source: Bytes, { ignoreCase, looseDoubleStar }: PatternDialect): PathPattern {
  const negated = source.startsWith("!");
  const directoryOnly = source.endsWith("/");
  const body = source.slice(negated ? 1 : 0, directoryOnly ? -1 : undefined);
  const anchored = body.includes("/");
  const glob = body.startsWith("/") ? body.slice(1) : body;

  const literal = anchored && looseDoubleStar ? glob.slice(0, literalLength(glob)) : "";
  const fold = ignoreCase ? foldCase : (text: Bytes) => text;
  const start = fold(literal);
  const rest = compileGlob(glob.slice(start.length), { pathname: anchored, ignoreCase });
  const test = start === "" ? rest : (text: Bytes) => fold(text).startsWith(start) && rest(text.slice(start.length));
  return {
    negated,
    matches: (path, name, isDirectory) => (isDirectory || !directoryOnly) && test(anchored ? path : name),
  };
}

export function countLines(text: Bytes): number {
  let count = 1;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

/**
 * Calls `visit` with the bounds and number of each line that is not empty or a comment. They are as Git sees them: no
 * UTF-8 byte-order mark, no CR before LF, and nothing past a NUL.
 */
export function forEachRuleLine(text: Bytes, visit: (start: number, end: number, line: number) => void): void {
  let nul = text.indexOf("\0");
  let start = text.startsWith(BYTE_ORDER_MARK) ? BYTE_ORDER_MARK.length : 0;
  for (let line = 1; start < text.length; line++) {
    const feed = text.indexOf("\n", start);
    const stop = feed < 0 ? text.length : feed;
    if (nul >= 0 && nul < start) nul = text.indexOf("\0", start);
    if (stop > start && text[start] !== "#")
      visit(start, nul >= 0 && nul < stop ? nul : text[stop - 1] === "\r" ? stop - 1 : stop, line);
    start = stop + 1;
  }
}

function endWithoutSpaces(text: Bytes, start: number, lineEnd: number): number {
  let end = lineEnd;
  while (end > start && text[end - 1] === " ") end--;
  if (end === lineEnd) return end;
  let backslashes = 0;
  while (end - backslashes > start && text[end - 1 - backslashes] === "\\") backslashes++;
  return end + (backslashes % 2);
}

/** A file in the syntax of `.gitignore`. The last pattern that matches is the one that counts. */
export type PatternList = PatternIndex<ListedPattern> & { readonly text: Bytes };

export function parsePatternList(text: Bytes, dialect: PatternDialect): PatternList {
  const { ignoreCase, looseDoubleStar } = dialect;
  return sharedParse(`ignore ${ignoreCase} ${looseDoubleStar}`, text, () =>
    indexLines(text, { ignoreCase, looseDoubleStar }),
  );
}

function indexLines(text: Bytes, dialect: PatternDialect): PatternList {
  const capacity = countLines(text);
  const [starts, ends, lines] = [new Uint32Array(capacity), new Uint32Array(capacity), new Uint32Array(capacity)];
  const index = new PatternIndex(capacity, (at) => {
    const source = text.slice(starts[at], ends[at]);
    return { ...parsePathPattern(source, dialect), text: source, line: lines[at]! };
  });
  let count = 0;
  // A line of spaces, or a lone CR, is an empty pattern. `check-ignore` matches it with a path that ends in `/`.
  forEachRuleLine(text, (start, lineEnd, line) => {
    const end = endWithoutSpaces(text, start, lineEnd);
    starts[count] = start;
    ends[count] = end;
    lines[count++] = line;
    index.add(text, start, end);
  });
  return Object.assign(index, { text });
}
