import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import type { Turns } from "../system/turns.ts";

const NEEDS_ESCAPE = /[\x00-\x1f"\\\x7f]/g;
const NEEDS_ESCAPE_OR_HIGH = /[\x00-\x1f"\\\x7f-\xff]/g;
const ESCAPES: Record<string, string> = {
  "\x07": "a",
  "\b": "b",
  "\t": "t",
  "\n": "n",
  "\v": "v",
  "\f": "f",
  "\r": "r",
  '"': '"',
  "\\": "\\",
};

/** How paths are shown: relative to `prefix`, and with `core.quotePath`. */
export interface PathStyle {
  readonly prefix: RepoPath;
  readonly quoteHighBytes: boolean;
  /** A long listing makes way for other questions. */
  readonly turns: Turns;
}

/** In C's quotes, if it has a byte that needs them. */
export function quoted(path: Bytes, quoteHighBytes: boolean): Bytes {
  const special = quoteHighBytes ? NEEDS_ESCAPE_OR_HIGH : NEEDS_ESCAPE;
  if (path.search(special) < 0) return path;
  return `"${path.replace(special, (byte) => `\\${ESCAPES[byte] ?? byte.charCodeAt(0).toString(8).padStart(3, "0")}`)}"`;
}

/** `path` as seen from `prefix`, which is `""` or ends in `/`. */
export function relativePath(path: RepoPath, prefix: RepoPath): Bytes {
  if (prefix === "") return path;
  let [shared, ups] = [prefix, ""];
  while (!`${path}/`.startsWith(shared)) {
    shared = shared.slice(0, shared.lastIndexOf("/", shared.length - 2) + 1);
    ups += "../";
  }
  return ups + path.slice(shared.length) || "./";
}

export function displayPath(path: RepoPath, { prefix, quoteHighBytes, turns }: PathStyle): Bytes {
  turns.checkpoint();
  return quoted(relativePath(path, prefix), quoteHighBytes);
}
