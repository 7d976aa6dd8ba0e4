import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { foldCase } from "../../repo-path.ts";
import { compileGlob, literalLength } from "./glob.ts";

const BYTE_ORDER_MARK = /^\xef\xbb\xbf/;

export interface PatternDialect {
  readonly ignoreCase: boolean;
  /** An older Git lets a `**` straight after a pattern's literal start span directories, even in mid-name. */
  readonly looseDoubleStar: boolean;
}

/** A pattern in an ignore, attributes or sparse-checkout file. */
export interface PathPattern {
  readonly negated: boolean;
  /** The byte that every match ends in, or -1. */
  readonly lastByte: number;
  /** `path` is relative to the directory of the pattern's file; `name` is its last part. */
  matches(path: RepoPath, name: Bytes, isDirectory: boolean): boolean;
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
    lastByte: !ignoreCase && /[^*?\]\\/]$/.test(glob) ? glob.charCodeAt(glob.length - 1) : -1,
    matches: (path, name, isDirectory) => (isDirectory || !directoryOnly) && test(anchored ? path : name),
  };
}

/** The lines of a rule file as Git sees them: no UTF-8 byte-order mark, no CR before LF, and nothing past a NUL. */
export function ruleLines(text: Bytes): Bytes[] {
  return text
    .replace(BYTE_ORDER_MARK, "")
    .split("\n")
    .map((line) => (line.includes("\0") ? line.slice(0, line.indexOf("\0")) : line.replace(/\r$/, "")));
}

function parseLines(text: Bytes, dialect: PatternDialect): ListedPattern[] {
  const written = text.replace(BYTE_ORDER_MARK, "").split("\n");
  return ruleLines(text).flatMap((line, at) => {
    // A line of spaces, or a lone CR, is an empty pattern. `check-ignore` matches it with a path that ends in `/`.
    if (written[at] === "" || line.startsWith("#")) return [];
    const source = trimUnescapedSpaces(line);
    return [{ ...parsePathPattern(source, dialect), text: source, line: at + 1 }];
  });
}

function trimUnescapedSpaces(line: Bytes): Bytes {
  let end = line.length;
  while (line[end - 1] === " ") end--;
  let backslashes = 0;
  while (line[end - 1 - backslashes] === "\\") backslashes++;
  return line.slice(0, end + (backslashes % 2));
}

/** A file in the syntax of `.gitignore`. */
export class PatternList {
  /** Each in the file's order. Most patterns can be turned down by a name's last byte, without a look at them. */
  readonly #byLastByte = new Map<number, ListedPattern[]>();

  constructor(text: Bytes, dialect: PatternDialect) {
    for (const pattern of parseLines(text, dialect)) {
      const group = this.#byLastByte.get(pattern.lastByte);
      if (group) group.push(pattern);
      else this.#byLastByte.set(pattern.lastByte, [pattern]);
    }
  }

  /** The last pattern that matches, which is the one that counts. */
  lastMatch(path: RepoPath, name: Bytes, isDirectory: boolean): ListedPattern | undefined {
    const byEnding = this.#lastMatchIn(name.charCodeAt(name.length - 1), 0, path, name, isDirectory);
    return this.#lastMatchIn(-1, byEnding?.line ?? 0, path, name, isDirectory) ?? byEnding;
  }

  #lastMatchIn(
    key: number,
    afterLine: number,
    path: RepoPath,
    name: Bytes,
    isDirectory: boolean,
  ): ListedPattern | undefined {
    const group = this.#byLastByte.get(key);
    for (let at = (group?.length ?? 0) - 1; at >= 0 && group![at]!.line > afterLine; at--) {
      if (group![at]!.matches(path, name, isDirectory)) return group![at];
    }
    return undefined;
  }
}
