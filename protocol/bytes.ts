/**
 * A byte string: one character per byte (latin1). Names need not be UTF-8, and V8 stores, hashes and
 * orders such strings exactly as Git orders paths.
 */
export type Bytes = string;

/** Bytes relative to the work tree, with `/` between names. The root is `""`. */
export type RepoPath = Bytes;

const NON_ASCII = /[\x80-\uffff]/;

export function isAscii(text: string): boolean {
  return !NON_ASCII.test(text);
}

export function toBuffer(bytes: Bytes): Buffer {
  return Buffer.from(bytes, "latin1");
}

export function fromText(text: string): Bytes {
  return isAscii(text) ? text : Buffer.from(text, "utf8").toString("latin1");
}

/** For messages only: bytes that are not UTF-8 become U+FFFD. */
export function toText(bytes: Bytes): string {
  return isAscii(bytes) ? bytes : toBuffer(bytes).toString("utf8");
}

export function isUtf8(bytes: Bytes): boolean {
  return fromText(toText(bytes)) === bytes;
}

/** The form of a path that `node:fs` passes to the system unchanged. */
export function fsPath(path: Bytes): string | Buffer {
  return isAscii(path) ? path : toBuffer(path);
}

/** Splits NUL-terminated records. An unterminated tail is dropped. */
export function splitRecords(records: Bytes): Bytes[] {
  return records.split("\0").slice(0, -1);
}

export function joinRecords(records: readonly Bytes[]): Bytes {
  return records.length === 0 ? "" : `${records.join("\0")}\0`;
}
